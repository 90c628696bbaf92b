"""Wind, temperature and the outside air. Each depends on the seed and the time alone."""

import math
from datetime import datetime, timedelta
from random import Random

from daq.config.trailer import Trailer
from daq.records.spans import DAY_S, HOUR_S
from daq.simulation.scenario import Scenario
from drivers.core.gases import Gas

PRESSURE_PA = 101325.0

Mixture = dict[Gas, float]
"""Moles of each gas, water too, per mole of dry air."""

CLEAN_AIR: Mixture = {
    Gas.NH3: 4e-9,
    Gas.CH4: 2.05e-6,
    Gas.CO2: 435e-6,
    Gas.N2O: 337e-9,
    Gas.CO: 130e-9,
    Gas.SF6: 8e-12,
    Gas.SF5CF3: 0.15e-12,
}
_RISE_AT_NIGHT = {Gas.NH3: 0.25, Gas.CH4: 0.04, Gas.CO2: 0.04, Gas.N2O: 0.002, Gas.CO: 0.1}
_YEAR_S = 365.2425 * DAY_S
_WARMEST_DAY_S = 200 * DAY_S


class Waves:
    """A smooth, seeded wandering around zero: sines of these amplitudes, by their rough period in hours."""

    def __init__(self, random: Random, amplitudes: dict[float, float]) -> None:
        self._waves = [
            (amplitude, math.tau / (hours * HOUR_S * random.uniform(0.8, 1.2)), random.uniform(0, math.tau))
            for hours, amplitude in amplitudes.items()
        ]

    def __call__(self, time: float) -> float:
        total = 0.0
        for amplitude, rate, phase in self._waves:
            total += amplitude * math.sin(rate * time + phase)
        return total


def saturation_pa(celsius: float) -> float:
    """Return the pressure of saturated water vapour, by the Magnus formula."""
    return 611.2 * math.exp(17.62 * celsius / (243.12 + celsius))


class Weather:
    def __init__(self, trailer: Trailer, scenario: Scenario, start: float) -> None:
        local = datetime.fromtimestamp(start, trailer.station.timezone)
        self._sun_ahead_s = ((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds()
        self._fixed_wind_m_s = scenario.wind_m_s
        self._constants = {**trailer.background, **scenario.background}
        random = scenario.random("weather")
        self._wind = Waves(random, {75: 1.1, 17: 0.6, 5: 0.35, 1.5: 0.2})
        self._veer = Waves(random, {110: 70, 13: 25, 2: 10})
        self._warmth = Waves(random, {190: 2.5, 60: 1.0})
        self._air_mass = Waves(random, {90: 0.4, 14: 0.15})

    def daily(self, time: float, peak_hour: float) -> float:
        """Return a cycle between -1 and 1 that follows the sun, which knows no summer time."""
        return math.cos(math.tau * (time + self._sun_ahead_s - peak_hour * HOUR_S) / DAY_S)

    def wind_m_s(self, time: float) -> float:
        if self._fixed_wind_m_s is not None:
            return self._fixed_wind_m_s
        return math.hypot(0.15, max(3.0 + 1.4 * self.daily(time, 14) + self._wind(time), 0.0))

    def wind_from_deg(self, time: float) -> float:
        return (240 + self._veer(time)) % 360

    def celsius(self, time: float) -> float:
        return self._mean_celsius(time) + 4 * self.daily(time, 15)

    def outside(self, time: float) -> Mixture:
        night = self.daily(time, 5) + self._air_mass(time)
        mixture = {gas: clean * (1 + _RISE_AT_NIGHT.get(gas, 0.0) * night) for gas, clean in CLEAN_AIR.items()}
        vapour_pa = saturation_pa(self._mean_celsius(time) - 5.5 + self.daily(time, 15))
        return {**mixture, Gas.H2O: vapour_pa / (PRESSURE_PA - vapour_pa), **self._constants}

    def _mean_celsius(self, time: float) -> float:
        return 10 + 7 * math.cos(math.tau * (time - _WARMEST_DAY_S) / _YEAR_S) + self._warmth(time)
