"""Visit means taken straight from the barn model, which costs a fiftieth of a simulated daemon."""

from itertools import takewhile
from statistics import fmean

from daq.analysis.emissions.air import Air
from daq.analysis.emissions.checks import judge
from daq.analysis.emissions.daily import daily_values
from daq.analysis.emissions.days import day_at, planned_visits
from daq.analysis.emissions.methods import emissions_of
from daq.analysis.emissions.settings import Settings
from daq.analysis.emissions.tracer_ratio import TracerRatio
from daq.config.history import History, Origin, Period
from daq.config.load import parse
from daq.config.timetable import slots_from
from daq.records.emissions import Dosing
from daq.records.logbook import Logbook
from daq.records.spans import DAY_S, HOUR_S
from daq.records.visits import Visit, VisitMean
from daq.simulation.barn import Barn
from daq.simulation.world import BarnWorld
from drivers.core.gases import Gas
from tests.support.barn import SetClock
from tests.support.times import MIDNIGHT

_CLOSING_CALIBRATION_S = 3 * HOUR_S
_READINGS = 5
_FULL_SCALE_MLN_MIN = 2000.0


class ModelledDays:
    """The means have the analysers' gains and the lines' wash-out, and no noise. The station's zone must be UTC."""

    def __init__(self, trailer, sequence, scenario, days, gases):
        self.sequence, self.days = sequence, days
        configuration, self._clock = parse(trailer, sequence), SetClock(MIDNIGHT)
        self.barn = Barn(configuration, (), self._clock, scenario)
        sources = configuration.trailer.gas_sources()
        self._sources = {gas: sources[gas] for gas in (*gases, Gas.H2O, *configuration.trailer.tracers)}
        self._worlds = {name: BarnWorld(self.barn, name) for name, _ in sources.values()}
        end = MIDNIGHT + days * DAY_S + _CLOSING_CALIBRATION_S
        slots = takewhile(lambda slot: slot.start < end, slots_from(MIDNIGHT, configuration.sequence))
        self.visits = [Visit(slot.start, slot.end, slot.point, 1, slot.dwell_s) for slot in slots]
        self.means = [mean for visit in self.visits for mean in self._measure(visit, configuration.sequence)]

    def daily(self, trailer, means, flows_mln_min):
        """Analyse means under the labels of `trailer`, with the flows that the controllers report."""
        settings = Settings(History([Period(0, Origin.RUN, 0, 1, trailer, self.sequence, "")]), Logbook([]))
        tracers, now = settings.trailer(0).tracers, MIDNIGHT + 100 * DAY_S
        dosing = [
            Dosing(visit.start, visit.end, gas, tracers[gas].controller, flow, flow, _FULL_SCALE_MLN_MIN, None, 0.0)
            for visit in self.visits
            for gas, flow in flows_mln_min.items()
        ]
        air, values = Air(means, judge(means, settings), settings), []
        method = TracerRatio(air, dosing)
        for day in (day_at(MIDNIGHT + n * DAY_S, settings.trailer(0).station.timezone) for n in range(self.days)):
            samples = [sample for sample in air.samples if day.start <= sample.start < day.end]
            found = [each for each in emissions_of(samples, [method], now) if each.gas in self._sources]
            values += daily_values(day, found, planned_visits(day, self.visits, settings.history), settings, now)
        return values

    def _measure(self, visit, sequence):
        first, last = visit.start + sequence.flush_s, visit.end - sequence.trim_s
        times = [first + (last - first) * (n + 0.5) / _READINGS for n in range(_READINGS)]
        injected = visit.end - 60
        read = {time: self._read(time) for time in sorted([*times, injected])}
        for gas, (instrument, channel) in self._sources.items():
            own = [injected] if channel.injected else times
            mean = fmean(read[time][gas] for time in own) * 1e6
            yield VisitMean(visit.start, visit.end, visit.point, gas, instrument, fmean(own), mean, None, 1, "ppm")

    def _read(self, time):
        self._clock.time = time
        dry_share = 1 - self.barn.sampled(Gas.H2O)
        return {
            gas: self._worlds[instrument].gas(gas) / (dry_share if channel.basis == "dry" else 1)
            for gas, (instrument, channel) in self._sources.items()
        }
