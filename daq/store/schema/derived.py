"""Summaries of the readings."""

from sqlalchemy import BigInteger, Column, Double, Integer, Text

from daq.store.schema.base import key, required, timed_table

means = timed_table(
    "means",
    key("gas", Text),
    required("end_ms", BigInteger),
    required("point", Text),
    required("instrument", Text),
    required("middle_ms", BigInteger),
    Column("mean", Double),
    Column("sd", Double),
    required("n", Integer),
    required("unit", Text),
    required("flags", Text),
    derived=True,
)
