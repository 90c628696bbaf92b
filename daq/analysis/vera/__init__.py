"""Statistics of the VERA test protocol for livestock housing (version 3, sections 7.3 to 8), from daily emissions."""
