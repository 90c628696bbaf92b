"""For queries that run all the time, where building one anew would take longer than running it."""

from typing import Any

from sqlalchemy import ColumnElement, Select, Table, bindparam, select

from daq.store.schema.base import to_ms
from daq.store.transaction import Transaction


def in_span(table: Table) -> ColumnElement[bool]:
    """Return `Transaction.within` with its values left open, for `span_values` to give."""
    time_ms = table.c.time_ms
    return (table.c.station_id == bindparam("station")) & (time_ms >= bindparam("start")) & (time_ms < bindparam("end"))


def select_span(table: Table) -> Select[*tuple[Any, ...]]:
    """Return `Transaction.select` with its values left open."""
    return select(table).where(in_span(table)).order_by(*table.primary_key)


def span_values(tx: Transaction, start: float, end: float) -> dict[str, int]:
    return {"station": tx.station_id, "start": to_ms(start), "end": to_ms(end)}
