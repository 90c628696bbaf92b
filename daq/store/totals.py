"""Counts and means over a span, for the report."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Table, func, select

from daq.store.schema.derived import means, minutes, wind_minutes
from daq.store.schema.emissions import emissions
from daq.store.transaction import Transaction
from drivers.core.flags import Flags, split_flags


class MeanWind(NamedTuple):
    """In m/s and °C."""

    u: float
    v: float
    speed: float
    temperature: float | None


def mean_flags(tx: Transaction, start: float, end: float) -> dict[Flags, int]:
    """Count the visit means that bear each set of flags."""
    return _by_flags(tx, means, start, end)


def emission_flags(tx: Transaction, start: float, end: float) -> dict[Flags, int]:
    return _by_flags(tx, emissions, start, end)


def _by_flags(tx: Transaction, table: Table, start: float, end: float) -> dict[Flags, int]:
    query = select(table.c.flags, func.count()).where(tx.within(table, start, end)).group_by(table.c.flags)
    return {split_flags(flags): count for flags, count in tx.connection.execute(query)}


def usable_minutes(tx: Transaction, start: float, end: float, channel_ids: Collection[int]) -> list[tuple[int, float]]:
    """Return channel and time of the minutes that have a usable reading, in order."""
    c = minutes.c
    query = select(c.channel_id, c.time_ms).where(
        tx.within(minutes, start, end), c.channel_id.in_(channel_ids), c.n > 0
    )
    rows = tx.connection.execute(query.order_by(c.time_ms)).all()
    return [(channel_id, time_ms / 1000) for channel_id, time_ms in rows]


def usable_wind_minutes(tx: Transaction, start: float, end: float) -> list[tuple[str, float]]:
    c = wind_minutes.c
    query = select(c.instrument, c.time_ms).where(tx.within(wind_minutes, start, end), c.n > 0)
    rows = tx.connection.execute(query.order_by(c.time_ms)).all()
    return [(instrument, time_ms / 1000) for instrument, time_ms in rows]


def channel_means(tx: Transaction, start: float, end: float, channel_ids: Collection[int]) -> dict[int, float]:
    """Return the mean of each channel's minutes."""
    c = minutes.c
    query = select(c.channel_id, func.avg(c.mean)).where(
        tx.within(minutes, start, end), c.channel_id.in_(channel_ids), c.n > 0
    )
    return dict(tx.connection.execute(query.group_by(c.channel_id)).all()) if channel_ids else {}


def wind_means(tx: Transaction, start: float, end: float) -> dict[str, MeanWind]:
    c = wind_minutes.c
    query = select(c.instrument, *map(func.avg, (c.u, c.v, c.scalar_speed, c.temperature))).where(
        tx.within(wind_minutes, start, end), c.scalar_speed.is_not(None)
    )
    return {name: MeanWind(*rest) for name, *rest in tx.connection.execute(query.group_by(c.instrument))}
