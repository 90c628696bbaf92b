"""Emissions, and the logbook that they follow."""
