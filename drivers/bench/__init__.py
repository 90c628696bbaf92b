"""What all simulators share: the world they sense, their faults, and the wires they sit behind."""
