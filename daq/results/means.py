"""Keeps the means of visits in step with their readings."""

from collections import defaultdict
from collections.abc import Collection

from daq.analysis.means import LEAD_S, breaks, counted_span, flagged, injected_mean, stream_mean
from daq.analysis.offsets import Offset
from daq.config.load import Configuration
from daq.records.means import MeanFlag
from daq.records.spans import Span
from daq.records.visits import Visit, VisitMean
from daq.results.backlog import Job
from daq.results.batch import Batch
from daq.results.clocks import offset_from_visit, visits_reached
from daq.results.following import is_following
from daq.store import readings, visits
from daq.store.transaction import Transaction
from drivers.core.records import Reading


def assign_readings(batch: Batch, span: Span) -> None:
    """Have everything made again that readings stamped in `span` bear on."""
    if is_following(batch.history, span):
        batch.backlog.add(Job.FOLLOW, span)
    with batch.store.read() as tx:
        batch.backlog.add(Job.MEANS, *visits_reached(tx, batch.history, (span[0], span[1] + LEAD_S), batch.now))


def update_means(batch: Batch, span: Span) -> None:
    with batch.store.read() as tx:
        found = visits.between(tx, *span)
        closed = [visit for visit in found if visit.closed]
        means = [mean for visit in closed for mean in means_of(tx, batch.history.at(visit.start), visit)]
        if found and not closed and not visits.means_between(tx, *span):
            return
    with batch.store.write() as tx:
        visits.replace_means(tx, *span, means)
    batch.backlog.add(Job.EMISSIONS, span)


def means_of(tx: Transaction, configuration: Configuration, visit: Visit) -> list[VisitMean]:
    trailer, sequence = configuration.trailer, configuration.sequence
    sources = trailer.gas_sources()
    limits = [limit for limit in trailer.limits if visit.point in limit.points]
    wanted = defaultdict(set)
    for instrument, source in sources.values():
        wanted[instrument].add(source.channel)
    for limit in limits:
        wanted[limit.instrument].add(limit.channel)
    offsets = {instrument: offset_from_visit(tx, trailer, instrument, visit) for instrument in wanted}
    found = {name: _readings(tx, visit, name, channels, offsets[name]) for name, channels in wanted.items()}
    broken = any(breaks(limit, found[limit.instrument][limit.channel], visit, sequence) for limit in limits)
    means = []
    for gas, (instrument, source) in sources.items():
        average = injected_mean if source.injected else stream_mean
        mean = average(visit, gas, instrument, found[instrument][source.channel], sequence)
        means.append(flagged(mean, *offsets[instrument].flags, *([MeanFlag.OUT_OF_LIMITS] if broken else [])))
    return means


def _readings(
    tx: Transaction, visit: Visit, instrument: str, channels: Collection[str], offset: Offset
) -> dict[str, list[Reading]]:
    """Return each channel's readings during a visit and just before, with their times on the visit's clock."""
    (start, end), ahead_s = counted_span(visit), offset.seconds
    found: dict[str, list[Reading]] = {channel: [] for channel in channels}
    for reading in readings.between(tx, start - LEAD_S + ahead_s, end + ahead_s, instrument, channels):
        found[reading.channel].append(reading._replace(time=reading.time - ahead_s) if ahead_s else reading)
    return found
