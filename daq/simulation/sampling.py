"""The way from a sampling point to the analysers: what each line draws, and how the old gas washes out."""

import math
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from daq.simulation.mixing import STEP_S, Mixing, Snapshot
from daq.simulation.weather import Mixture
from drivers.core.gases import Gas

Source = Callable[[Gas, float], float]
"""Gives the moles of a gas per mole of dry air, at a time within the barn's present step."""

_BARN_AIR_AT_MONITOR = 0.4


class _WashOut(NamedTuple):
    quick_s: float
    tail_s: float
    tail_share: float


_WASH_OUT = dict.fromkeys(Gas, _WashOut(1.2, 1.2, 0.0)) | {
    Gas.NH3: _WashOut(5.0, 95.0, 0.03),  # It clings to the tubing.
    Gas.H2O: _WashOut(3.0, 30.0, 0.02),
    Gas.CO2: _WashOut(1.2, 3.0, -0.3),  # It overshoots.
}


def steady(mixture: Mixture) -> Source:
    return lambda gas, time: mixture[gas]


def outside_air(mixing: Mixing) -> Source:
    return _within_step(mixing, lambda air: air.outside)


def section_air(mixing: Mixing, section: str) -> Source:
    return _within_step(mixing, lambda air: air.sections[section])


def monitor_air(mixing: Mixing) -> Source:
    def blend(air: Snapshot) -> Mixture:
        return {
            gas: outside + _BARN_AIR_AT_MONITOR * (fmean([inside[gas] for inside in air.sections.values()]) - outside)
            for gas, outside in air.outside.items()
        }

    return _within_step(mixing, blend)


def _within_step(mixing: Mixing, pick: Callable[[Snapshot], Mixture]) -> Source:
    picked_from, before, after = None, Mixture(), Mixture()

    def source(gas: Gas, time: float) -> float:
        nonlocal picked_from, before, after
        if picked_from is not mixing.after:
            picked_from, before, after = mixing.after, pick(mixing.before), pick(mixing.after)
        return before[gas] + (after[gas] - before[gas]) * (time - mixing.began) / STEP_S

    return source


class Manifold:
    """The gas behind the valve: that of its source, and what is left of the sources before."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._switched = -math.inf
        self._left = dict.fromkeys(Gas, (0.0, 0.0))

    def fraction(self, gas: Gas, time: float) -> float:
        quick, tail = self._left_at(gas, time)
        return self._source(gas, time) + quick + tail

    def switch(self, source: Source, time: float) -> None:
        if source is self._source:
            return
        for gas, wash_out in _WASH_OUT.items():
            quick, tail = self._left_at(gas, time)
            step = self._source(gas, time) - source(gas, time)
            self._left[gas] = quick + step * (1 - wash_out.tail_share), tail + step * wash_out.tail_share
        self._source, self._switched = source, time

    def stop(self, time: float) -> None:
        """Keep the gas that is there, as when nothing flows."""
        self._source = steady({gas: self.fraction(gas, time) for gas in Gas})
        self.settle()

    def settle(self) -> None:
        """Forget the sources before."""
        self._switched = -math.inf

    def _left_at(self, gas: Gas, time: float) -> tuple[float, float]:
        (quick, tail), (quick_s, tail_s, _), ago_s = self._left[gas], _WASH_OUT[gas], time - self._switched
        return quick * math.exp(-ago_s / quick_s), tail * math.exp(-ago_s / tail_s)
