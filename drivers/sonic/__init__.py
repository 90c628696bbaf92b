"""What the anemometers share: axes, telegram streams, logger files and the base of their simulators."""
