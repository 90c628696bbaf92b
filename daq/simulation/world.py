"""The barn as one instrument meets it: through its own gain, and from where it stands."""

import math
import re
from functools import cached_property
from random import Random

from daq.records.spans import HOUR_S
from daq.simulation.barn import Barn
from daq.simulation.sections import moles_per_m3
from daq.simulation.weather import PRESSURE_PA, Waves, saturation_pa
from drivers.bench.world import Air
from drivers.core.gases import Gas

_DRIFT_PERIOD_H = 150.0
_SHELTER = 0.25  # the share of the wind that is felt inside
_MEAN_WIND_EVERY_S = 5.0
_EDDIES_PER_S = 10
_EDDY_COUNT = 2003  # a prime, so that no polling rate keeps meeting the same few
_EDDY_MEMORY = 0.9
_FULL_FAN_M3_H = 150_000.0
_OUTDOORS = re.compile(r"outside|outdoor|ambient|inlet|(?<![a-z])out(?![a-z])")
_PER_MOLE = {"ppm": 1e6, "ppb": 1e9, "ppt": 1e12}


class BarnWorld:
    """The `World` of one instrument. It stands in the section that its name, or a channel's, mentions."""

    def __init__(self, barn: Barn, instrument: str) -> None:
        self._barn = barn
        self._instrument = instrument
        self._now = barn.clock.now
        self._section = self._mentioned(instrument)
        self._is_followed = instrument == barn.trailer.followed
        # Nothing could correct the gain for a gas that has no standard, so there it is exact.
        calibrated = {gas for point in barn.trailer.points.values() for gas in point.contains} - {Gas.H2O}
        self._gains = {gas: self._gain(gas) for gas in calibrated}
        self._gusts = Waves(barn.scenario.random("gusts", instrument), {0.011: 0.08, 0.03: 0.1, 0.08: 0.08})
        self._mean_wind = (math.nan, 0.0, 0.0, 0.0, 0.0)

    def gas(self, gas: Gas) -> float:
        if gas not in self._gains:
            return self._barn.sampled(gas)
        gain, drift = self._gains[gas]
        return self._barn.sampled(gas) * (gain + drift(self._now()))

    def air(self, ago_s: float = 0.0) -> Air:
        now = self._now() - ago_s
        if (since := now - now % _MEAN_WIND_EVERY_S) != self._mean_wind[0]:
            self._mean_wind = (since, *self._wind_at(since))
        _, east, north, spread, celsius = self._mean_wind
        u, v, w, warmth = self._eddies[int(now * _EDDIES_PER_S + 0.5) % _EDDY_COUNT]
        return Air(east + spread * u, north + spread * v, spread * w / 2, celsius + warmth / 10)

    def signal(self, channel: str, unit: str) -> float:
        now, name, unit = self._now(), channel.casefold(), unit.casefold().replace("³", "3").replace(" ", "")
        section = self._place_of(channel)
        celsius = self._celsius(section, now)
        if unit in ("°c", "c", "degc", "k") or (not unit and "temp" in name):
            return celsius + (273.15 if unit == "k" else 0.0)
        if "rh" in unit or re.search("hum|(?<![a-z])rh(?![a-z])", name):
            return min(100 * self._barn.ambient(section, Gas.H2O) * PRESSURE_PA / saturation_pa(celsius), 100.0)
        if unit in _PER_MOLE and (gas := next((gas for gas in Gas if gas.casefold() in name), None)):
            return self._barn.ambient(section, gas) * _PER_MOLE[unit]
        m3_h = self._exhaust_m3_h(section or next(iter(self._barn.sections)), now)
        by_unit = {"m3/h": m3_h, "m3/min": m3_h / 60, "m3/s": m3_h / HOUR_S, "m/s": self._barn.weather.wind_m_s(now)}
        by_unit |= {"hpa": PRESSURE_PA / 100, "mbar": PRESSURE_PA / 100, "kpa": PRESSURE_PA / 1000}
        return by_unit.get(unit, 100 * m3_h / _FULL_FAN_M3_H)

    def dose(self, flow_mln_min: float) -> None:
        for gas, tracer in self._barn.trailer.tracers.items():
            if tracer.controller == self._instrument:
                self._barn.dose(gas, flow_mln_min)

    def turn_valve(self, position: int | None) -> None:
        if self._instrument == self._barn.trailer.valve:
            self._barn.turn_valve(position)

    def sequenced_position(self) -> int:
        return self._barn.sequenced_position() if self._is_followed else 0

    def _mentioned(self, name: str) -> str | None:
        sections = [section for section in self._barn.sections if section and section.casefold() in name.casefold()]
        return max(sections, key=len, default=None)

    def _place_of(self, channel: str) -> str | None:
        if section := self._mentioned(channel):
            return section
        if _OUTDOORS.search(f"{self._instrument} {channel}".casefold()):
            return None
        return self._section or next(iter(self._barn.sections))

    def _gain(self, gas: Gas) -> tuple[float, Waves]:
        scenario = self._barn.scenario
        random = scenario.random("gain", self._instrument, gas)
        return 1 + scenario.gain_error * random.uniform(-1, 1), Waves(random, {_DRIFT_PERIOD_H: scenario.gain_drift})

    def _celsius(self, section: str | None, time: float) -> float:
        return (self._barn.weather if section is None else self._barn.sections[section]).celsius(time)

    def _exhaust_m3_h(self, section: str, time: float) -> float:
        """Return the volume that a fan would move: moist, and as warm as the section."""
        moist_mol_s = self._barn.sections[section].airflow_mol_s(time) / (1 - self._barn.ambient(section, Gas.H2O))
        return moist_mol_s / moles_per_m3(self._celsius(section, time)) * HOUR_S

    def _wind_at(self, time: float) -> tuple[float, float, float, float]:
        weather = self._barn.weather
        speed = weather.wind_m_s(time) * (1 + self._gusts(time)) * (1.0 if self._section is None else _SHELTER)
        bearing = math.radians(weather.wind_from_deg(time))
        east, north = -speed * math.sin(bearing), -speed * math.cos(bearing)
        return east, north, 0.03 + 0.15 * speed, self._celsius(self._section, time)

    @cached_property
    def _eddies(self) -> list[tuple[float, ...]]:
        random = self._barn.scenario.random("eddies", self._instrument)
        return list(zip(*(_red_noise(random) for _ in Air._fields), strict=True))


def _red_noise(random: Random) -> list[float]:
    """Return values around zero, of spread one, each of which is much like the one before."""
    values, fresh = [0.0], math.sqrt(1 - _EDDY_MEMORY**2)
    while len(values) < _EDDY_COUNT:
        values.append(_EDDY_MEMORY * values[-1] + random.gauss(0, fresh))
    mean = sum(values) / _EDDY_COUNT
    return [value - mean for value in values]
