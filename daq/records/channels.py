"""The channels that the daemon itself records, beside those that drivers name."""

# Of each controller, in FLOW_UNIT, at every poll.
FLOW = "flow"
SETPOINT = "setpoint"
TARGET = "target"  # what the sequence, an operator or automatic dosing asks for
FULL_SCALE = "full_scale"
FLOW_UNIT = "mln/min"

UNREADABLE = "unreadable"  # of any instrument: the number of bad frames since the last such reading
