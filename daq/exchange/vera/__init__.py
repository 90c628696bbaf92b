"""The two ends of `daq vera`: tables of daily emissions in, and the statistics out."""
