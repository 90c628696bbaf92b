"""What goes into the statistics: the days that were measured, and the plan of the test."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")

SIGNIFICANCE_LEVEL = 0.05


class Role(StrEnum):
    CASE = "case"
    CONTROL = "control"


class Design(StrEnum):
    CASE_CONTROL = "case-control"
    FIXED = "fixed"
    ON_OFF = "on-off"
    MULTI_FARM = "multi-farm"


class Pattern(StrEnum):
    """How emissions develop over a production cycle."""

    STABLE = "stable"
    LINEAR = "linear"
    EXPONENTIAL = "exponential"


class Model(StrEnum):
    T_TEST = "t-test"
    LOG_MODEL = "log-model"


@dataclass(frozen=True)
class Day:
    """One compartment's mean emission on one day, in g per day and animal or livestock unit."""

    date: date
    location: str
    role: Role
    gas: str
    emission: float
    """NaN where there is none."""
    coverage: float | None = None
    valid: bool = True
    treatment: str = ""
    """Which of several systems a case is. They share the control."""
    baseline: bool = False
    period: str = ""
    cycle_day: float | None = None
    source: str = ""


@dataclass(frozen=True)
class Plan:
    design: Design = Design.CASE_CONTROL
    model: Model = Model.T_TEST
    pattern: Pattern = Pattern.STABLE
    cycle_days: int | None = None
    uptime: float | None = None
    occupancy: float = 1.0
    reference_kg_year: float | None = None
    keep_outliers: bool = False

    def part_of_cycle(self, day: Day, parts: int) -> int | None:
        """Return in which of `parts` equal parts of the production cycle a day lies, counted from 0."""
        if self.cycle_days is None or day.cycle_day is None:
            return None
        return int((day.cycle_day - 1) * parts // self.cycle_days)

    def growth_period(self, day: Day) -> int | None:
        return self.part_of_cycle(day, 3) if self.pattern is Pattern.EXPONENTIAL else None

    def block(self, day: Day) -> date | str:
        """Return what a case and its control have in common."""
        return day.period if self.design is Design.ON_OFF else day.period or day.date


def grouped(items: Iterable[V], key: Callable[[V], K]) -> dict[K, list[V]]:
    groups: dict[K, list[V]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
