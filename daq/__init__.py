"""barn-daq: emissions of livestock housing, from the instruments to the report."""
