"""Decides what a person must be told, and tells them."""
