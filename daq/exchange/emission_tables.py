"""The old place of two tables of `daq.exchange.export.emissions`, which one test still imports."""

from daq.exchange.export.emissions import CALIBRATIONS, COMPARISON

__all__ = ["CALIBRATIONS", "COMPARISON"]
