"""The daemon: it supervises the drivers, sequences, doses, records and raises alarms."""
