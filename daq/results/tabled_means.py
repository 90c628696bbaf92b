"""Gives visits the means that were imported from tables. These are averages already, so no flush or trim applies."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from daq.config.trailer import Trailer
from daq.records.means import MeanFlag
from daq.records.spans import Span
from daq.records.visits import Visit, VisitMean
from daq.results.backlog import Job
from daq.results.batch import Batch
from daq.results.means import update_means
from daq.store import readings, visits
from drivers.core.records import Reading


def update_any_means(batch: Batch, span: Span) -> None:
    """Make the means from the tables or from the instruments, whichever measured the gases at each time."""
    for start, end, period in batch.history.spans(*span):
        trailer = period.configuration.trailer
        if not any(table.gases for table in trailer.tables.values()):
            update_means(batch, (start, end))
            continue
        with batch.store.read() as tx:
            found = visits.between(tx, start, end)
            last = max((visit.end for visit in found), default=start)
            stored = {
                name: readings.between(tx, start, last, name) for name, table in trailer.tables.items() if table.gases
            }
        means = [mean for visit in found for mean in _means(trailer, visit, stored)]
        with batch.store.write() as tx:
            visits.replace_means(tx, start, end, means)
        batch.backlog.add(Job.EMISSIONS, (start, end))


def _means(trailer: Trailer, visit: Visit, stored: Mapping[str, Sequence[Reading]]) -> Iterator[VisitMean]:
    for gas, (table, _) in trailer.gas_sources().items():
        first, last = (bisect_left(stored[table], (edge,)) for edge in (visit.start, visit.end))
        where = visit.start, visit.end, visit.point, gas, table
        found = [reading for reading in stored[table][first:last] if reading.channel == gas]
        if values := [each.value for each in found if each.value is not None and each.unit == found[0].unit]:
            yield VisitMean(*where, found[0].time, fmean(values), None, len(values), found[0].unit, visit.flags)
        else:
            yield VisitMean(*where, visit.end, None, None, 0, "", visit.flags | {MeanFlag.NO_DATA})
