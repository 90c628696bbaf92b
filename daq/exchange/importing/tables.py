"""Loads a `[tables.NAME]`: a log of airflow or climate, or visit means. Every row is checked before any is stored."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from daq.analysis.means import LONGEST_S
from daq.config.load import Configuration
from daq.config.names import match_name
from daq.config.times import local_time
from daq.errors import InputError
from daq.exchange.importing.outcome import Outcome
from daq.exchange.importing.settings import record_configuration
from daq.exchange.tables import NUMBER, TEXT, TIME, Column, Row, TableOptions, read_table
from daq.records.events import Event
from daq.records.spans import DAY_S, TICK_S, Span, merged
from daq.records.visits import Visit
from daq.store import events, recording, tabled, visits
from daq.store.schema.base import to_ms
from daq.store.store import Store
from drivers.core.quantities import MOLE_FRACTION
from drivers.core.records import Reading, Severity

_TIME = Column("time", TIME, aliases=("date/time", "timestamp", "date"), gaps=True)
_POINT = Column("point", TEXT, aliases=("section", "line"), gaps=True)
_POINT_IF_ANY = replace(_POINT, optional=True)
_READINGS_AT_ONCE = 10_000
_WRITES_AT_ONCE = 100


class _Value(NamedTuple):
    reading: Reading
    row: Row
    point: str | None


@dataclass
class TableImport:
    store: Store
    configuration: Configuration
    name: str
    now: float
    replacing: bool = False
    """Whether a value that is stored with another figure is superseded."""
    point: str | None = None
    """The point of all rows, for a table of visits that has no such column."""

    def __post_init__(self) -> None:
        self._table = self.configuration.trailer.tables[self.name]
        self._outcome = Outcome()
        if self.point is not None and not self._table.gases:
            raise InputError(f'--point is for a table of visit means, and "{self.name}" has no gases. Leave it out')

    def run(self, paths: Sequence[Path], options: TableOptions, progress: Callable[[float], None]) -> Outcome:
        options = replace(options, timezone=options.timezone or self.configuration.trailer.station.timezone)
        values = _distinct(value for path in _files(paths) for value in self._read(path, options))
        new, differing = self._against_store(values)
        new_visits = self._new_visits(values) if self._table.gases else []
        outcome = self._outcome
        outcome.read, outcome.spans = len(values), self._stretches(values, new_visits)
        with self.store.write() as tx:  # First, so that a running daemon derives nothing with other settings.
            record_configuration(tx, self.configuration, outcome.spans, self.now)
        for first in range(0, len(new_visits), _WRITES_AT_ONCE):
            with self.store.write() as tx:
                for visit in new_visits[first : first + _WRITES_AT_ONCE]:
                    visits.save(tx, visit)
        outcome.added = self._store(new, _READINGS_AT_ONCE, progress, revises=False)
        outcome.replaced = self._store(differing, _WRITES_AT_ONCE, progress, revises=True)
        if kept := len(differing) - outcome.replaced:
            outcome.notes.append(f"{kept} values were superseded before, and do not come back.")
        if outcome.added or outcome.replaced:
            files = ", ".join(map(str, paths))
            message = f"imported {outcome.added} new and {outcome.replaced} replacing values, from {files}"
            with self.store.write() as tx:
                events.add(tx, Event(self.now, Severity.INFO, self.name, message))
        return outcome

    def _read(self, path: Path, options: TableOptions) -> Iterable[_Value]:
        units = {
            Column(name, NUMBER, aliases=(f"{name} {unit}",), gaps=True): unit
            for name, unit in self._table.units.items()
        }
        keys = [_TIME, _POINT if self.point is None else _POINT_IF_ANY] if self._table.gases else [_TIME]
        table = read_table(path, [*keys, *units], options)
        self._outcome.notes += table.notes
        for row in table.rows:
            for column, unit in units.items():
                if (value := row.get(column)) is None:
                    continue
                if column.name in self._table.gases and abs(value) * MOLE_FRACTION.factor(unit) > 1:
                    raise row.error(f"{value:g} {unit} of {column.name} is over 100 %. Check its unit in trailer.toml")
                reading = Reading(round(row[_TIME].timestamp(), 3), column.name, value, unit)
                yield _Value(reading, row, self._point_of(row) if self._table.gases else None)

    def _point_of(self, row: Row) -> str:
        points = self.configuration.trailer.points
        try:
            point = match_name(row[_POINT] if self.point is None else self.point, points, "point")
        except ValueError as error:
            raise (row.error(str(error)) if self.point is None else InputError(f"--point: {error}")) from None
        named = row.get(_POINT_IF_ANY) or point
        if named.casefold() != point.casefold() and named.casefold() in map(str.casefold, points):
            raise row.error(f'this row is of "{named}", not of "{point}". Leave --point out')
        return point

    def _against_store(self, values: Sequence[_Value]) -> tuple[list[Reading], list[Reading]]:
        """Return the readings that are new, and those that are to supersede stored ones."""
        with self.store.read() as tx:
            stored = tabled.values_at(tx, self.name, sorted({to_ms(value.reading.time) for value in values}))
        new, differing = [], []
        for reading, row, _ in values:
            value, unit = stored.get((to_ms(reading.time), reading.channel), (None, reading.unit))
            if unit != reading.unit:
                raise row.error(f"{reading.channel} is stored in {unit}. Use that unit, or give the table a new name")
            if value is None:
                new.append(reading)
            elif value != reading.value:
                if not self.replacing:
                    raise row.error(
                        f"{reading.channel} is stored as {value:.12g} for this time. --replace supersedes it"
                    )
                differing.append(reading)
        return new, differing

    def _new_visits(self, values: Sequence[_Value]) -> list[Visit]:
        """Lay a visit of the sequence's dwell around each row, unless the store has its visit already."""
        if not values:
            return []
        sequence = self.configuration.sequence
        half_s = (sequence.dwell_s - sequence.flush_s) / 2
        with self.store.read() as tx:
            known = visits.overlapping(tx, values[0].reading.time - LONGEST_S, values[-1].reading.time + LONGEST_S)
        new = []
        for (time, point), row in {(value.reading.time, value.point): value.row for value in values}.items():
            assert point is not None
            start, end = round(time + half_s - sequence.dwell_s, 3), round(time + half_s, 3)
            at = bisect_left(known, start, key=lambda visit: visit.start)
            near = known[max(at - 1, 0) : at + 2]
            if any(other.point == point and other.start <= time < other.end for other in near):
                continue
            visit = Visit(start, end, point, self.configuration.trailer.points[point].position, sequence.dwell_s)
            # Visits may overlap a little, as real times are not evenly spaced. None may hold another's values.
            if overlapped := [other for other in near if min(other.end, end) - max(other.start, start) >= half_s]:
                other = overlapped[0]
                when = local_time(other.start, self.configuration.trailer.station.timezone)
                raise row.error(
                    f'this visit overlaps that to "{other.point}" from {when}. Check time and point, and that dwell '
                    "and flush in sequence.toml are those of the measurement"
                )
            known.insert(at, visit)
            new.append(visit)
        return new

    def _stretches(self, values: Sequence[_Value], new_visits: Sequence[Visit]) -> list[Span]:
        """Join the days that have data, by the table's clock and by ours."""
        times = {value.reading.time - shift_s for value in values for shift_s in (0, self._table.clock_offset_s)}
        times |= {edge for visit in new_visits for edge in (visit.start, visit.end)}
        joined = merged((time, time + DAY_S) for time in times)
        return [(round(start, 3), round(end - DAY_S + TICK_S, 3)) for start, end in joined]

    def _store(self, found: Sequence[Reading], size: int, progress: Callable[[float], None], *, revises: bool) -> int:
        count = 0
        for first in range(0, len(found), size):
            with self.store.write() as tx:
                count += recording.add(tx, self.name, found[first : first + size], self.now, revises=revises)
            progress(min((first + size) / len(found), 1.0))
        return count


def _files(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for its files, less the hidden ones and the locks that spreadsheets leave."""
    return [
        file
        for path in paths
        for file in (sorted(path.glob("[!.~]*")) if path.is_dir() else [path])
        if file == path or file.is_file()
    ]


def _distinct(values: Iterable[_Value]) -> list[_Value]:
    """Return the values in order of time. Logs that overlap may repeat a row, but not contradict it."""
    found: dict[tuple[float, str], _Value] = {}
    for value in values:
        first = found.setdefault((value.reading.time, value.reading.channel), value)
        if (first.reading, first.point) != (value.reading, value.point):
            what = value.reading.channel if first.point == value.point else "point"
            raise value.row.error(f"{first.row.where} has the same time and another {what}. Correct or remove one")
    return [found[key] for key in sorted(found)]
