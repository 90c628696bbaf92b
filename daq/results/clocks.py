"""Relates the times that instruments stamp to the times of visits."""

from collections.abc import Collection

from daq.analysis.offsets import NEGLIGIBLE_S, NEIGHBOURS, Offset, estimate
from daq.config.history import History
from daq.config.trailer import Trailer
from daq.records.spans import TICK_S, Span, merged
from daq.records.visits import Visit
from daq.store import minutes, visits
from daq.store.transaction import Transaction

REACH_S = 86400.0
"""How far a measured offset serves, for readings that were fetched from files after the daemon was down."""
_RECENT_S = 600.0


def offset_at(tx: Transaction, trailer: Trailer, instrument: str, time: float) -> Offset:
    """Return how far an instrument's clock is ahead of ours."""
    settings = trailer.instruments[instrument]
    if settings.clock_offset_s is not None:
        return Offset(settings.clock_offset_s)
    if instrument not in minutes.clocked_instruments(tx):
        return Offset()
    stream = not any(channel.injected for channel in settings.measures().values())
    before, after = _neighbours(tx, instrument, time, time)
    return estimate(before + after, time, stream=stream)


def shift_at(tx: Transaction, trailer: Trailer, instrument: str, time: float) -> Offset:
    """Return how far an instrument's clock is ahead of the one that times the visits, when that one shows `time`."""
    if instrument == trailer.followed or instrument not in trailer.instruments:
        return Offset()
    timer = offset_at(tx, trailer, trailer.followed, time) if trailer.followed else Offset()
    return offset_at(tx, trailer, instrument, time - timer.seconds).relative_to(timer)


def offset_from_visit(tx: Transaction, trailer: Trailer, instrument: str, visit: Visit) -> Offset:
    return shift_at(tx, trailer, instrument, (visit.start + visit.end) / 2)


def visits_reached(
    tx: Transaction, history: History, span: Span, now: float, only: Collection[str] | None = None
) -> list[Span]:
    """Return spans with the starts of all closed visits to which data stamped in `span` may belong."""
    start, end = span
    trailers = [period.configuration.trailer for _, _, period in history.spans(start - REACH_S, end + REACH_S)]
    timers = {trailer.followed for trailer in trailers}
    clocked = {name for name in minutes.clocked_instruments(tx) if only is None or name in only or name in timers}
    offsets: dict[str | None, set[float]] = {name: _measured(tx, name, span, now) for name in clocked}
    for trailer in trailers:
        for name, settings in trailer.instruments.items():
            offsets.setdefault(name, set()).add(settings.clock_offset_s or 0.0)
    behind = {0.0}.union(*(offsets.get(timer, ()) for timer in timers))
    shifts = {ahead - timer for ahead in set().union(*offsets.values()) for timer in behind}
    found = []
    for first, last in merged((start - shift - NEGLIGIBLE_S, end - shift + NEGLIGIBLE_S) for shift in shifts):
        if closed := [visit for visit in visits.overlapping(tx, first, last) if visit.closed]:
            found.append((closed[0].start, closed[-1].start + TICK_S))
    return found


def unsettled_by(tx: Transaction, span: Span, instruments: Collection[str]) -> list[Span]:
    """Return the times whose offsets may be estimated otherwise, now that those measured in `span` are known."""
    found = []
    for instrument in instruments:
        before, after = _neighbours(tx, instrument, *span)
        offsets = [offset for _, offset in [*before, *minutes.first_offsets(tx, instrument, *span), *after]]
        if len(before) < NEIGHBOURS:
            offsets.append(0.0)  # which is what a clock is taken to be off by, until it is measured
        if max(offsets) - min(offsets) > NEGLIGIBLE_S:
            first = before[0][0] if len(before) == NEIGHBOURS else span[0] - REACH_S
            last = after[-1][0] if len(after) == NEIGHBOURS else span[1] + REACH_S
            # In follow mode the visits' own times are off by as much.
            found.append((first + min(0.0, *offsets) - _RECENT_S, last + max(0.0, *offsets)))
    return found


def _neighbours(
    tx: Transaction, instrument: str, start: float, end: float
) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    return (
        minutes.last_offsets(tx, instrument, start - REACH_S, start, NEIGHBOURS),
        minutes.first_offsets(tx, instrument, end, end + REACH_S, NEIGHBOURS),
    )


def _measured(tx: Transaction, instrument: str, span: Span, now: float) -> set[float]:
    """Return the offsets measured around a span, and lately: a clock that is years off stamps far from them."""
    start, end = span
    pairs = minutes.last_offsets(tx, instrument, now - REACH_S, now, NEIGHBOURS)
    if not now - _RECENT_S < start < now + _RECENT_S:
        before, after = _neighbours(tx, instrument, start, end)
        pairs += [*before, *minutes.first_offsets(tx, instrument, start, end), *after]
    return {round(offset) for _, offset in pairs}
