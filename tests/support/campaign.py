"""Puts the visit means and controller readings of an ideal barn straight into a store."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path

from daq.config.history import Origin
from daq.config.load import parse
from daq.config.timetable import slots_from
from daq.records.visits import Visit, VisitMean
from daq.results import emissions
from daq.store import configurations, recording, visits
from daq.store.store import open_for_writing
from drivers.core.gases import Gas
from drivers.core.records import Reading

HOUR = 3600.0
DAY = 24 * HOUR
START = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
LATER = START + 400 * DAY
_CONFIG = Path(__file__).parents[2] / "config"
TRAILER = (_CONFIG / "trailer.toml").read_text().replace("Europe/Zurich", "UTC")
SEQUENCE = (_CONFIG / "sequence.toml").read_text()

UNITS = {"NH3": "ppb", "CH4": "ppm", "CO2": "ppm", "N2O": "ppb", "H2O": "%", "SF6": "area", "SF5CF3": "area"}
AREA_PER_PPT = 7.0
OUTSIDE = {"NH3": 4, "CH4": 2, "CO2": 420, "N2O": 335, "H2O": 0, "SF6": 8, "SF5CF3": None}
BARN = OUTSIDE | {"NH3": 1404, "CH4": 20, "CO2": 570, "N2O": 337}
AIR = {
    "background": OUTSIDE,
    "centre": OUTSIDE,
    "treatment": BARN | {"SF6": 308},
    "reference": BARN | {"SF6": 11, "SF5CF3": 297.15},
    "ghg_standard": OUTSIDE | {"CH4": 11.537, "CO2": 727.2, "N2O": 351},
    "tracer_low": OUTSIDE | {"SF6": 102.1, "SF5CF3": 100},
    "tracer_high": OUTSIDE | {"SF6": 848, "SF5CF3": 850},
}
"""In `UNITS`, but tracers in ppt. None is a peak that is not found. Both sections emit `CH4_G_D`."""
CH4_G_D = 12366


def unchanged(time, point):
    return {}


def steady(time, gas):
    return 100.0, 100.0


@dataclass
class Campaign:
    """`air(time, point)` gives what differs from `AIR`, where a word is the flag of a mean that is missing.

    `flow(time, gas)` gives the measured flow and its target, or None while the controller is silent.
    """

    folder: Path
    trailer: str = TRAILER
    sequence: str = SEQUENCE
    origin: Origin = Origin.RUN
    configuration: object = field(init=False)

    def __post_init__(self):
        self.store = open_for_writing(self.folder, "dairy-barn", bench=False)
        self.configure(self.trailer, self.sequence, START - 400 * DAY, self.origin)

    def configure(self, trailer, sequence, start, origin=Origin.RUN):
        self.configuration = parse(trailer, sequence)
        with self.store.write() as tx:
            configurations.add(tx, self.configuration, origin, start, LATER, start)

    def run(self, start, end, air=unchanged, flow=steady, now=LATER):
        """Record the hours from `start` to `end`, counted from START, and work out the results."""
        span = START + start * HOUR, START + end * HOUR
        with self.store.write() as tx:
            for slot in takewhile(lambda slot: slot.start < span[1], slots_from(span[0], self.configuration.sequence)):
                visit = Visit(slot.start, slot.end, slot.point, 1, slot.dwell_s)
                visits.save(tx, visit)
                values = AIR[slot.point] | air((slot.start - START) / HOUR, slot.point)
                visits.replace_means(tx, slot.start, slot.end, [self._mean(visit, *item) for item in values.items()])
            for gas, tracer in self.configuration.trailer.tracers.items():
                if tracer.controller:
                    recording.add(tx, tracer.controller, _flow_readings(span, gas, flow), now)
        emissions.update(self.store, [span], now)
        return self

    def emissions(self, point="treatment", gas="CH4", start=0.5, end=9999):
        """By default without the first half hour, in which the barn fills with tracer."""
        found = emissions.between(self.store, START + start * HOUR, START + end * HOUR)
        chosen = [emission for emission in found if (emission.point, emission.gas) == (point, gas)]
        assert chosen
        return chosen

    def daily(self, point="treatment", gas="CH4"):
        return [day for day in emissions.daily(self.store) if (day.point, day.gas) == (point, gas)]

    def _mean(self, visit, gas, value):
        sources = self.configuration.trailer.gas_sources()
        instrument = sources[gas][0] if gas in sources else "none"
        flags = frozenset({value or "not-found"} if value is None or isinstance(value, str) else ())
        mean = None if flags else value * (AREA_PER_PPT if UNITS[gas] == "area" else 1)
        time = visit.end - (60 if UNITS[gas] == "area" else 150)
        return VisitMean(
            visit.start, visit.end, visit.point, Gas(gas), instrument, time, mean, None, 1, UNITS[gas], flags
        )


def _flow_readings(span, gas, flow):
    for time in range(int(span[0]), int(span[1]), 60):
        if flows := flow((time - START) / HOUR, gas):
            yield Reading(time, "flow", flows[0], "mln/min")
            yield Reading(time, "target", flows[1], "mln/min")
