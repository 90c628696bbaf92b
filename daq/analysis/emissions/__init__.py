"""From visit means to emissions: calibration, background, the methods, daily values and their uncertainty."""
