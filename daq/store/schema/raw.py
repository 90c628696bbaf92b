"""What was measured, done and said. None of it can be recomputed."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text

from daq.store.schema.base import key, required, timed_table

readings = timed_table("readings", key("channel_id", Integer), Column("value", Double), required("flags", Text))

superseded = timed_table(
    "superseded",
    key("channel_id", Integer),
    key("serial", Integer),
    required("superseded_ms", BigInteger),
    Column("value", Double),
    required("flags", Text),
)

# Small integers take two bytes each; as floats, wind alone would use up a day's storage budget.
wind = timed_table(
    "wind",
    key("channel_id", Integer),
    Column("u_mm_s", Integer),
    Column("v_mm_s", Integer),
    Column("w_mm_s", Integer),
    Column("temperature_cdeg", Integer),
    required("flags", Text),
)

visits = timed_table(
    "visits",
    required("end_ms", BigInteger),
    required("point", Text),
    required("position", Integer),
    required("planned_s", Double),
    required("closed", Boolean),
    required("followed", Boolean),  # derived from an analyser's position channel, not confirmed by the sequencer
    required("flags", Text),
    derived=True,
)

events = timed_table(
    "events", key("serial", Integer), required("severity", Text), required("source", Text), required("message", Text)
)

unreadable = timed_table(
    "unreadable",
    key("serial", Integer),
    required("instrument", Text),
    required("reason", Text),
    required("data", LargeBinary),
)

configurations = timed_table(
    "configurations",
    key("serial", Integer),
    required("origin", Text),
    required("start_ms", BigInteger),
    required("end_ms", BigInteger),
    required("trailer", Text),
    required("sequence", Text),
    required("software", Text),
)

# The daemon's latest status, as JSON. Its one row has the time 0, so that each replaces the last.
status = timed_table("status", required("document", Text))
