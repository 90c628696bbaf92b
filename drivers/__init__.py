"""Instrument drivers and their simulators. Nothing here depends on `daq`."""
