"""Loads an instrument's files and captures into the store. Doing it again changes nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from daq.config.history import History, Origin
from daq.config.load import Configuration
from daq.exchange.corrections import differences
from daq.exchange.sources import Remarks, counting, replay, sort_out
from daq.records.events import Event
from daq.records.logbook import Entry, FluxSample
from daq.records.spans import TICK_S, Span, merged
from daq.store import configurations, events, readings, recording, visits
from daq.store.store import Store
from daq.store.transaction import Transaction
from drivers.core.capture import Header
from drivers.core.errors import FormatError
from drivers.core.make import ReadOptions
from drivers.core.records import Reading, Record, Severity, Wind
from drivers.registry import make_named

_RECORDS_AT_ONCE = 10_000
_REVISIONS_AT_ONCE = 100
_HOUR_S = 3600.0


@dataclass
class Outcome:
    read: int = 0
    added: int = 0
    replaced: int = 0
    differing: int = 0
    """Readings of captures that are stored with another value, and were left so."""
    spans: list[Span] = field(default_factory=list)
    """When the data is from. Time between its stretches, which may belong to another import, is left out."""
    remarks: Remarks = field(default_factory=Remarks)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Import:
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
        self._hours: dict[float, Span] = {}

    def run(self, paths: Sequence[Path], options: ReadOptions, progress: Callable[[float], None]) -> Outcome:
        sources = sort_out(paths, self._refusal)
        self._outcome.problems = sources.problems
        options = replace(options, progress=counting(sources.size_bytes, progress))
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
            first, last = self._hours.get(time // _HOUR_S, (time, time))
            self._hours[time // _HOUR_S] = min(first, time), max(last, time)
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
        """Flags do not count: the daemon knew things, such as a doubtful clock, that the files do not show.

        Nor does a value that was superseded, lest an old copy of a report undo its reprocessing.
        """
        given = [record for record in batch if isinstance(record, Reading)]
        spans = merged((time - 5, time + 5) for time in {reading.time for reading in given})
        with self.store.read() as tx:
            known = {value for span in spans for value in readings.known_values(tx, *span, self.instrument)}
        return (each for each in given if (round(each.time * 1000), each.channel, each.value) not in known)

    def _stretches(self) -> list[Span]:
        """Join the hours that have data. The visits are as far off as the instrument's clock, so cover both."""
        ahead_s = self._settings.clock_offset_s or 0.0
        reaching = [
            (first - shift, last - shift + _HOUR_S) for first, last in self._hours.values() for shift in {0, ahead_s}
        ]
        return [(round(start, 3), round(end - _HOUR_S + TICK_S, 3)) for start, end in merged(reaching)]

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


def record_configuration(tx: Transaction, configuration: Configuration, spans: Sequence[Span], now: float) -> bool:
    """Record it for those of an import's spans for which no import has, and say whether there were any."""
    imports = History(period for period in configurations.history(tx).periods if period.origin is Origin.IMPORT)

    def holds(span: Span) -> bool:
        return bool(imports) and all(
            period.start <= start and end <= period.end and not differences(period.configuration, configuration)
            for start, end, period in imports.spans(*span)
        )

    new = [span for span in spans if not holds(span)]
    for start, end in new:
        configurations.add(tx, configuration, Origin.IMPORT, start, end, now)
    return bool(new)


def record_where_unmeasured(store: Store, configuration: Configuration, entries: Sequence[Entry], now: float) -> None:
    """Give a configuration to a store that has none, and to flux samplers of a time without instruments' data."""
    spans = [entry.span for entry in entries if isinstance(entry, FluxSample)]
    with store.write() as tx:
        if spans:
            whole = min(start for start, _ in spans), max(end for _, end in spans)
            if readings.data_span(tx, *whole) is None:
                record_configuration(tx, configuration, [whole], now)
        if not configurations.history(tx):
            record_configuration(tx, configuration, [(entries[0].start, entries[0].start + TICK_S)], now)


def advice(store: Store, configuration: Configuration, instrument: str, spans: Sequence[Span]) -> list[str]:
    """Say why imported data may not give the results that its user expects."""
    with store.read() as tx:
        history = configurations.history(tx)
        has_visits = any(visits.overlapping(tx, start, min(end, start + 24 * _HOUR_S)) for start, end in spans)
    held = [period for span in spans for _, _, period in history.spans(*span)]
    others = {each.key for period in held for each in differences(period.configuration, configuration)}
    lines = []
    if others:
        lines.append(
            "The settings of a run or a reprocessing hold for this period, and stay in force. They differ in "
            f'{", ".join(sorted(others))}. "daq reprocess" applies the present ones.'
        )
    settings = configuration.trailer.instruments.get(instrument)
    if spans and not has_visits and settings and settings.measures():
        lines.append(
            "This period has no visits, and so no means. If a Picarro drove the valve, name it as the selector "
            "in [sampling], give its positions in [points], and import its log."
        )
    return lines
