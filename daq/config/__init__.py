"""Reads and validates `trailer.toml` and `sequence.toml`."""
