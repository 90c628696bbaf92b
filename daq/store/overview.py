"""The dashboard's queries, which leave as much as they can to the database."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, Select, case, event, func, inspect, literal_column, select, union

from daq.records.emissions import Method
from daq.records.events import Event
from daq.store.schema.base import stations, to_ms
from daq.store.schema.derived import means, wind_minutes
from daq.store.schema.emissions import daily, emissions
from daq.store.schema.raw import events
from daq.store.store import Store, transaction
from daq.store.transaction import Transaction
from drivers.core.gases import Gas
from drivers.core.records import Severity

SECTORS = 16
_DAY_S = 86400.0


class WindBin(NamedTuple):
    """In m/s."""

    time: float
    u: float
    v: float
    speed: float
    gust: float | None


class OneSeries(Store):
    """A store whose means and emissions are only those of one gas and method, so that no others are decoded."""

    def __init__(self, store: Store, gas: Gas, method: Method | None = None) -> None:
        super().__init__(store.engine, store.station)
        self._only = {"gas": gas.value} | ({"method": method.value} if method else {})

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with super().read() as tx:
            # On the connection, which every query passes, however it was built.
            event.listen(tx.connection, "before_execute", self._narrow, retval=True)
            yield tx

    def _narrow(self, _: Connection, query: Any, many: Any, values: Any, _options: Any) -> tuple[Any, Any, Any]:
        for table in (means, emissions, daily):
            if isinstance(query, Select) and table in query.columns_clause_froms:
                query = query.where(*(table.c[name] == value for name, value in self._only.items() if name in table.c))
        return query, many, values


def series_in(tx: Transaction, start: float, end: float) -> set[tuple[Method, Gas]]:
    """Return what has a daily value or an emission that overlaps a span."""
    queries = (
        select(table.c.method, table.c.gas).where(tx.within(table, since, end), table.c.end_ms > to_ms(start))
        for table, since in ((daily, start - 2 * _DAY_S), (emissions, max(start, end - 31 * _DAY_S)))
    )
    return {(Method(method), Gas(gas)) for method, gas in tx.connection.execute(union(*queries))}


def station_names(engine: Engine) -> list[str]:
    """Return campaigns before benches."""
    with transaction(engine) as connection:
        if not inspect(connection).has_table(stations.name):
            return []
        return list(connection.scalars(select(stations.c.name).order_by(stations.c.bench, stations.c.name)))


def wind_bins(tx: Transaction, start: float, end: float, instrument: str, length_s: float) -> list[WindBin]:
    """Average the minutes over bins of whole minutes. A bin's time is its start."""
    c = wind_minutes.c
    bin_ms = c.time_ms - c.time_ms % literal_column(str(to_ms(length_s)))
    query = select(bin_ms, func.avg(c.u), func.avg(c.v), func.avg(c.scalar_speed), func.max(c.gust)).where(
        tx.within(wind_minutes, start, end), c.instrument == instrument, c.scalar_speed.is_not(None)
    )
    rows = tx.connection.execute(query.group_by(bin_ms).order_by(bin_ms))
    return [WindBin(time_ms / 1000, *rest) for time_ms, *rest in rows]


def wind_rose(
    tx: Transaction, start: float, end: float, instrument: str, edges_m_s: Collection[float]
) -> dict[tuple[int, int], int]:
    """Count minutes by sector, clockwise from north, and by how many of the rising edges their speed reaches."""
    c = wind_minutes.c
    sector = func.round(func.coalesce(c.direction, 0.0) / (360 / SECTORS)).label("sector")
    level = case(*((c.scalar_speed < edge, n) for n, edge in enumerate(edges_m_s)), else_=len(edges_m_s)).label("level")
    minutes = select(sector, level).where(
        tx.within(wind_minutes, start, end), c.instrument == instrument, c.scalar_speed.is_not(None)
    )
    found = minutes.subquery()
    counts: dict[tuple[int, int], int] = {}
    for turn, speed, count in tx.connection.execute(select(found, func.count()).group_by(*found.c)):
        key = int(turn) % SECTORS, speed
        counts[key] = counts.get(key, 0) + count
    return counts


def newest_events(
    tx: Transaction, start: float, end: float, severities: Collection[Severity], skip: int, count: int
) -> list[Event]:
    query = tx.select(events, start, end).where(events.c.severity.in_([str(each) for each in severities]))
    newest = query.order_by(None).order_by(events.c.time_ms.desc(), events.c.serial.desc()).offset(skip).limit(count)
    return [
        Event(row.time_ms / 1000, Severity(row.severity), row.source, row.message)
        for row in tx.connection.execute(newest)
    ]
