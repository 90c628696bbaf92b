"""The daily values of one section, gas and method, and their mean over the period."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from daq.analysis.emissions.daily import mean_budget
from daq.analysis.vera.screening import Fences
from daq.records.emissions import Budget, Daily, EmissionFlag, Method
from drivers.core.gases import Gas


class Mean(NamedTuple):
    """Of the days that were measured. How far they stand for other days is not in it."""

    value: float
    scatter: float
    budget: Budget

    @property
    def uncertainty(self) -> float:
        return math.hypot(self.scatter, *self.budget.values())


@dataclass(frozen=True)
class Series:
    gas: Gas
    method: Method
    point: str
    days: list[Daily]

    @cached_property
    def valid(self) -> list[Daily]:
        return [day for day in self.days if day.usable]

    @property
    def values(self) -> list[float]:
        return [day.figure_g_d or 0.0 for day in self.valid]

    @property
    def provisional(self) -> bool:
        return any(EmissionFlag.PROVISIONAL in day.flags for day in self.valid)

    @cached_property
    def mean(self) -> Mean | None:
        return _mean(self.valid, [1.0] * len(self.valid))

    @property
    def mean_per_animal(self) -> Mean | None:
        return self._mean_per([day.animals for day in self.valid])

    @property
    def mean_per_lu(self) -> Mean | None:
        return self._mean_per([day.livestock_units for day in self.valid])

    @cached_property
    def outliers(self) -> set[date]:
        if not self.valid:
            return set()
        fences = Fences.around(self.values)
        return {day.date for day, value in zip(self.valid, self.values, strict=True) if not fences.hold(value)}

    def _mean_per(self, numbers: Sequence[float | None]) -> Mean | None:
        """A day on which the section stood empty is left out; one with an unknown number leaves no mean."""
        if None in numbers:
            return None
        stocked = [day for day, number in zip(self.valid, numbers, strict=True) if number]
        return _mean(stocked, [number for number in numbers if number])


def _mean(days: Sequence[Daily], divisors: Sequence[float]) -> Mean | None:
    if not days:
        return None
    pairs = list(zip(days, divisors, strict=True))
    value = fmean((day.figure_g_d or 0.0) / divisor for day, divisor in pairs)
    scatter = math.hypot(*(day.random_g_d / divisor for day, divisor in pairs)) / len(days)
    return Mean(value, scatter, mean_budget(days, divisors))


def rank(gas: Gas, method: Method) -> tuple[int, int]:
    """Ammonia comes first, as the protocol's target."""
    return list(Gas).index(gas), list(Method).index(method)


def series_of(days: Iterable[Daily]) -> list[Series]:
    groups: dict[tuple[Gas, Method, str], list[Daily]] = {}
    for day in sorted(days, key=lambda day: (rank(day.gas, day.method), day.point, day.date)):
        groups.setdefault((day.gas, day.method, day.point), []).append(day)
    return [Series(*key, group) for key, group in groups.items()]
