"""The barn model, and its wiring to the simulators of the instruments."""
