"""Keeps the visits of follow mode in step with the analyser's position channel."""

from dataclasses import replace

from daq.analysis.visits import CONTEXT_S, LONGEST_GAP_S, find_visits
from daq.config.history import History
from daq.records.spans import TICK_S, Span
from daq.records.visits import Visit
from daq.results.backlog import Job
from daq.results.batch import Batch
from daq.results.clocks import offset_at
from daq.store import readings, visits
from daq.store.transaction import Transaction
from drivers.core.records import Reading


def is_following(history: History, span: Span) -> bool:
    return any(period.configuration.trailer.followed for _, _, period in history.spans(*span))


def update_visits(batch: Batch, span: Span) -> None:
    start, end = span[0] - CONTEXT_S, span[1] + CONTEXT_S
    history = batch.history
    with batch.store.read() as tx:
        rows = _positions(tx, history, start, end)
        stored = visits.overlapping(tx, start - TICK_S, end)
        followed = visits.followed_starts(tx, stored[0].start, end) if stored else set()
        found = find_visits(rows, [visit for visit in stored if visit.start in followed], history.at)
        # What the sequencer has confirmed stands, whatever is configured later.
        confirmed = [visit for visit in stored if visit.start not in followed]
        found = [visit for visit in found if not any(_overlap(visit, other) for other in confirmed)]
        if batch.patient and found and found[-1].end >= rows[-1].time and _goes_on(tx, history, found[-1], batch.now):
            found[-1] = replace(found[-1], closed=False)
            batch.backlog.put_off(Job.FOLLOW, (found[-1].end, found[-1].end + TICK_S))
    with batch.store.write() as tx:
        changed = visits.replace_followed(tx, min([start, *(visit.start for visit in found)]), end, found)
    for job in (Job.MEANS, Job.WIND_VISITS):
        batch.backlog.add(job, *((time_ms / 1000, time_ms / 1000 + TICK_S) for time_ms in changed))


def _positions(tx: Transaction, history: History, start: float, end: float) -> list[Reading]:
    rows = []
    for first, last, period in history.spans(start, end):
        trailer = period.configuration.trailer
        if trailer.followed and (channel := trailer.instruments[trailer.followed].position_channel()):
            rows += readings.between(tx, first, last, trailer.followed, [channel])
    return rows


def _overlap(one: Visit, other: Visit) -> bool:
    return one.start <= other.end and other.start <= one.end


def _goes_on(tx: Transaction, history: History, visit: Visit, now: float) -> bool:
    trailer = history.at(visit.start).trailer
    ahead_s = offset_at(tx, trailer, trailer.followed, now).seconds if trailer.followed else 0.0
    return abs(now + ahead_s - visit.end) < LONGEST_GAP_S
