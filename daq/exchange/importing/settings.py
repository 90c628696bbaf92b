"""Records the configuration that imported data is worked out with, and says where another one holds."""

from collections.abc import Sequence

from daq.config.history import History, Origin
from daq.config.load import Configuration
from daq.exchange.corrections import differences
from daq.records.logbook import Entry, FluxSample
from daq.records.spans import DAY_S, TICK_S, Span
from daq.store import configurations, readings, visits
from daq.store.store import Store
from daq.store.transaction import Transaction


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
        has_visits = any(visits.overlapping(tx, start, min(end, start + DAY_S)) for start, end in spans)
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
