"""Pure functions from readings to emissions and statistics. No input, output or clock."""
