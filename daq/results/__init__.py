"""Keeps the derived data in the store up to date, by feeding stored data to the analysis."""
