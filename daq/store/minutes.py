"""Minute summaries of every channel."""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Select, case, func, literal_column, select

from daq.records.summaries import Minute
from daq.store.readings import channels_of, excluded
from daq.store.schema.derived import minutes
from daq.store.schema.raw import readings
from daq.store.transaction import Transaction
from drivers.core.records import CLOCK_OFFSET

_VALUE = case((excluded(readings), None), else_=readings.c.value)
_MINUTE_MS = readings.c.time_ms - readings.c.time_ms % literal_column("60000")
_SUMMARIES = select(
    _MINUTE_MS.label("time_ms"),
    readings.c.channel_id,
    func.avg(_VALUE).label("mean"),
    func.min(_VALUE).label("min"),
    func.max(_VALUE).label("max"),
    func.count(_VALUE).label("n"),
).group_by(_MINUTE_MS, readings.c.channel_id)


def summarise(tx: Transaction, start: float, end: float) -> list[dict[str, Any]]:
    """Work out the summaries of whole minutes, as rows for `replace`."""
    return [row._asdict() for row in tx.connection.execute(_SUMMARIES.where(tx.within(readings, start, end)))]


def replace(tx: Transaction, start: float, end: float, rows: Iterable[dict[str, Any]]) -> None:
    tx.replace(minutes, start, end, rows)


def between(
    tx: Transaction, start: float, end: float, instrument: str | None = None, channels: Collection[str] | None = None
) -> list[Minute]:
    wanted = channels_of(tx, None if instrument is None else [instrument], channels)
    rows = tx.connection.execute(tx.select(minutes, start, end).where(minutes.c.channel_id.in_(wanted)))
    return [Minute(row.time_ms / 1000, *wanted[row.channel_id], row.mean, row.min, row.max, row.n) for row in rows]


def clocked_instruments(tx: Transaction) -> set[str]:
    """Return the instruments whose clock has ever been compared with ours."""
    return {channel.instrument for channel in channels_of(tx, names=[CLOCK_OFFSET]).values()}


def first_offsets(
    tx: Transaction, instrument: str, start: float, end: float, count: int | None = None
) -> list[tuple[float, float]]:
    """Return the time and clock offset of a span's first minutes that have one."""
    query = _offsets(tx, instrument, start, end).order_by(minutes.c.time_ms).limit(count)
    return [(time_ms / 1000, mean) for time_ms, mean in tx.connection.execute(query)]


def last_offsets(tx: Transaction, instrument: str, start: float, end: float, count: int) -> list[tuple[float, float]]:
    query = _offsets(tx, instrument, start, end).order_by(minutes.c.time_ms.desc()).limit(count)
    return sorted((time_ms / 1000, mean) for time_ms, mean in tx.connection.execute(query))


def _offsets(tx: Transaction, instrument: str, start: float, end: float) -> Select[*tuple[Any, ...]]:
    ours = minutes.c.channel_id.in_(channels_of(tx, [instrument], [CLOCK_OFFSET]))
    return select(minutes.c.time_ms, minutes.c.mean).where(tx.within(minutes, start, end), ours, minutes.c.n > 0)
