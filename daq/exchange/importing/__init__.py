"""Brings instruments' files, logs in tables, and logbook entries into the store. Doing it again changes nothing."""
