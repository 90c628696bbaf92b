"""Loads an instrument's files and captures into the store."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from daq.config.load import Configuration
from daq.exchange.importing.outcome import Outcome
from daq.exchange.importing.settings import record_configuration
from daq.exchange.importing.sources import Remarks, byte_counter, find_sources, replay
from daq.records.events import Event
from daq.records.spans import HOUR_S, TICK_S, Span, merged
from daq.store import events, readings, recording
from daq.store.schema.base import to_ms
from daq.store.store import Store
from drivers.core.capture import Header
from drivers.core.errors import FormatError
from drivers.core.make import ReadOptions
from drivers.core.records import Reading, Record, Severity, Wind
from drivers.registry import make_named

_RECORDS_AT_ONCE = 10_000
_REVISIONS_AT_ONCE = 100
_JOINED_WITHIN_S = 5.0
"""Stored readings are looked up this far around each given one, so that a stream takes one query."""


@dataclass
class InstrumentImport:
    store: Store
    configuration: Configuration
    instrument: str
    now: float
    replacing: bool = False
    """Whether a reading that is stored with another value is superseded."""

    def __post_init__(self) -> None:
        self._settings = self.configuration.trailer.instruments[self.instrument]
        self._make = make_named(self._settings.driver)
        self._outcome = Outcome()
        self._hours: dict[float, Span] = {}  # the first and last time in each hour that has data

    def run(self, paths: Sequence[Path], options: ReadOptions, progress: Callable[[float], None]) -> Outcome:
        sources = find_sources(paths, self._refusal)
        self._outcome.problems = sources.problems
        options = replace(options, progress=byte_counter(sources.size_bytes, progress))
        if sources.files:
            self._load_files(sources.files, options)
        for series in sources.capture_series():
            try:
                self._load(replay(self._make, self._settings, series, options), compare=True)
            except FormatError as error:
                self._outcome.problems.append(str(error))
        self._outcome.spans = self._stretches()
        self._record(paths)
        return self._outcome

    def _refusal(self, header: Header) -> str | None:
        other = header.instrument != self.instrument and header.instrument in self.configuration.trailer.instruments
        if other or header.settings["driver"] != self._settings.driver:
            return f'this is a capture of "{header.instrument}" ({header.settings["driver"]}). Import it as that'
        if header.settings.get("simulate") and not self.store.station.bench:
            return "this is a capture of a simulator, which never mixes with campaign data. Add --bench"
        return None

    def _load_files(self, paths: Sequence[Path], options: ReadOptions) -> None:
        """Read the files together, since a make checks them against each other. If that fails, drop the bad ones."""
        try:
            self._load(self._read(paths, options))
        except FormatError as error:
            good = [path for path in paths if self._is_readable(path, options)] if len(paths) > 1 else paths
            if len(good) == len(paths):
                self._outcome.problems.append(str(error))
            elif good:
                self._outcome.read, self._outcome.remarks = 0, Remarks()
                self._load_files(good, options)

    def _read(self, paths: Sequence[Path], options: ReadOptions) -> Iterator[Record]:
        if self._make.read_files is None:
            raise FormatError(f"{paths[0]}: not a capture, and {self._settings.driver} has no files of its own")
        return self._make.read_files(self._settings, paths, options)

    def _is_readable(self, path: Path, options: ReadOptions) -> bool:
        try:
            for _ in self._read([path], replace(options, progress=lambda size: None)):
                pass
        except FormatError as error:
            self._outcome.problems.append(str(error))
            return False
        return True

    def _load(self, records: Iterable[Record], *, compare: bool = False) -> None:
        batch: list[Reading | Wind] = []
        try:
            for record in records:
                if not isinstance(record, Reading | Wind):
                    self._outcome.remarks.note(record)
                    continue
                batch.append(record)
                if len(batch) == _RECORDS_AT_ONCE:
                    self._store(batch, compare)
                    batch = []
        except FormatError:
            self._store(batch, compare)  # These are of the files before the bad one.
            raise
        self._store(batch, compare)

    def _store(self, batch: Sequence[Reading | Wind], compare: bool) -> None:
        self._outcome.read += len(batch)
        for time in {record.time for record in batch}:
            first, last = self._hours.get(time // HOUR_S, (time, time))
            self._hours[time // HOUR_S] = min(first, time), max(last, time)
        with self.store.write() as tx:
            self._outcome.added += recording.add(tx, self.instrument, batch, self.now)
        revising = self.replacing or self._make.driver.revises
        differing = self._differing(batch) if revising or compare else iter(())
        while revisions := list(islice(differing, _REVISIONS_AT_ONCE)):
            if revising:
                with self.store.write() as tx:
                    self._outcome.replaced += recording.add(tx, self.instrument, revisions, self.now, revises=True)
            else:
                self._outcome.differing += len(revisions)

    def _differing(self, batch: Sequence[Reading | Wind]) -> Iterator[Reading]:
        """Return the readings whose value the store has never had.

        Flags do not count: the daemon knew things, such as a doubtful clock, that the files do not show.
        A superseded value counts as known, so that an old copy of a report does not undo its reprocessing.
        """
        given = [record for record in batch if isinstance(record, Reading)]
        spans = merged(
            (time - _JOINED_WITHIN_S, time + _JOINED_WITHIN_S) for time in {reading.time for reading in given}
        )
        with self.store.read() as tx:
            known = {value for span in spans for value in readings.known_values(tx, *span, self.instrument)}
        return (each for each in given if (to_ms(each.time), each.channel, each.value) not in known)

    def _stretches(self) -> list[Span]:
        """Join the hours that have data. The visits are as far off as the instrument's clock, so cover both."""
        ahead_s = self._settings.clock_offset_s or 0.0
        reaching = [
            (first - shift, last - shift + HOUR_S) for first, last in self._hours.values() for shift in {0, ahead_s}
        ]
        return [(round(start, 3), round(end - HOUR_S + TICK_S, 3)) for start, end in merged(reaching)]

    def _record(self, paths: Sequence[Path]) -> None:
        outcome = self._outcome
        with self.store.write() as tx:
            recorded = record_configuration(tx, self.configuration, outcome.spans, self.now)
            if not (recorded or outcome.added or outcome.replaced):
                return
            recording.add(tx, self.instrument, outcome.remarks.sample, self.now)
            message = (
                f"imported {outcome.added} new and {outcome.replaced} replacing values, with "
                f"{outcome.remarks.unreadable} unreadable lines, from {', '.join(map(str, paths))}"
            )
            for text in [message, *outcome.remarks.notices]:
                events.add(tx, Event(self.now, Severity.INFO, self.instrument, text))
