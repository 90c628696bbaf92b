"""Puts the visit means and controller readings of the ideal barn straight into a store."""

from daq.config.history import Origin
from daq.config.load import parse
from daq.records.spans import DAY_S, HOUR_S
from daq.results import emissions
from daq.store import changes, configurations, recording, visits
from daq.store.store import open_for_writing
from drivers.core.records import Reading
from tests.support.ideal_barn import LATER, SEQUENCE, START, TRAILER, means_of, timetabled, unchanged


def steady(hour, gas):
    return 100.0, 100.0


class Campaign:
    """Times are in hours from START."""

    def __init__(self, folder, trailer=TRAILER, sequence=SEQUENCE, origin=Origin.RUN):
        self.folder = folder
        self.store = open_for_writing(folder, "dairy-barn", bench=False)
        self.configure(trailer, sequence, -400 * DAY_S / HOUR_S, origin)

    def configure(self, trailer, sequence, start, origin=Origin.RUN):
        self.configuration = parse(trailer, sequence)
        with self.store.write() as tx:
            configurations.add(tx, self.configuration, origin, START + start * HOUR_S, LATER, START + start * HOUR_S)

    def run(self, start, end, air=unchanged, flow=steady, now=LATER):
        """Record some hours and work out the results. `flow` gives a flow and its target, or None for silence."""
        found = timetabled(self.configuration, start, end)
        span = found[0].start, found[-1].end
        with self.store.write() as tx:
            for visit in found:
                visits.save(tx, visit)
            visits.replace_means(tx, *span, [m for visit in found for m in means_of(visit, self.configuration, air)])
            for gas, tracer in self.configuration.trailer.tracers.items():
                if tracer.controller:
                    recording.add(tx, tracer.controller, _flow_readings(span, gas, flow), now)
            # These means have no readings behind them, and must not be derived again.
            changes.set_cursor(tx, "results", changes.newest_seq(tx))
        emissions.update(self.store, [span], now)
        return self

    def emissions(self, point="treatment", gas="CH4", start=0.5, end=9999):
        """By default without the first half hour, in which the barn fills with tracer."""
        found = emissions.between(self.store, START + start * HOUR_S, START + end * HOUR_S)
        chosen = [emission for emission in found if (emission.point, emission.gas) == (point, gas)]
        assert chosen
        return chosen

    def daily(self, point="treatment", gas="CH4"):
        return [day for day in emissions.daily(self.store) if (day.point, day.gas) == (point, gas)]


def _flow_readings(span, gas, flow):
    for time in range(int(span[0]), int(span[1]), 60):
        if flows := flow((time - START) / HOUR_S, gas):
            yield Reading(time, "flow", flows[0], "mln/min")
            yield Reading(time, "target", flows[1], "mln/min")
