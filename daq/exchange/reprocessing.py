"""Applies corrected settings to a past period."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from daq.config.history import Origin
from daq.config.load import Configuration
from daq.errors import InputError
from daq.exchange.corrections import Difference, corrected, differences, is_under, keys_of
from daq.records.events import Event
from daq.records.spans import Span
from daq.store import configurations, events, readings
from daq.store.store import Store
from drivers.core.clock import iso_utc
from drivers.core.records import Severity
from drivers.core.settings import suggest


class Part(NamedTuple):
    """A stretch of time that had one configuration, and the one that it is to have."""

    start: float
    end: float
    old: Configuration
    new: Configuration

    @property
    def differences(self) -> list[Difference]:
        return differences(self.old, self.new)


def plan(store: Store, present: Configuration, span: Span, now: float, only: Collection[str]) -> list[Part]:
    """Cut the period, as far as it has data and is past, into its parts. With `only`, just those keys change."""
    with store.read() as tx:
        history, with_data = configurations.history(tx), readings.data_span(tx, span[0], min(span[1], now))
    if with_data is None or not history:
        raise InputError("there is no data in this period. Check --from and --to")
    parts: list[Part] = []
    for start, end, period in history.spans(*with_data):
        if parts and not differences(parts[-1].old, period.configuration):
            parts[-1] = parts[-1]._replace(end=end)
        else:
            parts.append(Part(start, end, period.configuration, present))
    known = [key for configuration in (present, *(part.old for part in parts)) for key in keys_of(configuration)]
    for chosen in only:
        if not any(is_under(key, chosen) for key in known):
            raise InputError(f'--only: no setting "{chosen}", now or in this period. {suggest(chosen, known)}')
    return [_with_only(part, only) for part in parts] if only else parts


def _with_only(part: Part, only: Collection[str]) -> Part:
    try:
        return part._replace(new=corrected(part.old, part.new, only))
    except InputError as error:
        raise InputError(
            f"--only does not fit the settings from {iso_utc(part.start)} on. Name more keys, or another period. "
            f"The mixture gives: {error}"
        ) from None


def apply(store: Store, parts: Sequence[Part], reason: str | None, now: float) -> None:
    """Record the new settings, and an event for each part. What is derived follows with the next refresh."""
    with store.write() as tx:
        for part in parts:
            configurations.add(tx, part.new, Origin.REPROCESS, part.start, part.end, now)
            changed = "; ".join(map(str, part.differences)) or "no setting changed"
            message = f"reprocessed {iso_utc(part.start)} to {iso_utc(part.end)}{f' ({reason})' if reason else ''}"
            events.add(tx, Event(now, Severity.INFO, "reprocess", f"{message}: {changed}"))
