"""Which days count (7.5.1). Every day that does not is listed with its reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from daq.analysis.vera.study import Day, Design, Plan, Role, grouped

_MIN_COVERAGE = 0.8
_FENCE_IQRS = 3


class Reason(StrEnum):
    INCOMPLETE = "incomplete"
    INVALID = "invalid"
    MISSING = "missing"
    OUTLIER = "outlier"
    UNPAIRED = "unpaired"


@dataclass(frozen=True)
class LeftOut:
    day: Day
    reason: Reason
    detail: str


def screen(days: Sequence[Day], plan: Plan) -> tuple[list[Day], list[LeftOut]]:
    """Split the days of one location and gas into those that count and those left out."""
    kept, left_out = list(days), []
    for rule in (_incomplete, _outliers, _unpaired):
        found = rule(kept, plan)
        dropped = {id(each.day) for each in found}
        kept = [day for day in kept if id(day) not in dropped]
        left_out += found
    return kept, sorted(left_out, key=lambda each: (each.day.date, each.day.role))


def _incomplete(days: list[Day], _: Plan) -> list[LeftOut]:
    found = []
    for day in days:
        if day.coverage is not None and day.coverage < _MIN_COVERAGE:
            found.append(LeftOut(day, Reason.INCOMPLETE, f"{100 * day.coverage:.4g} % of the planned data"))
        elif not day.valid:
            found.append(LeftOut(day, Reason.INVALID, "marked as not valid"))
        elif math.isnan(day.emission):
            found.append(LeftOut(day, Reason.MISSING, "no emission"))
    return found


class Fences(NamedTuple):
    """A daily value beyond these is an outlier."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Sequence[float]) -> "Fences":
        lower, upper = np.percentile(values, [25, 75])
        return cls(lower - _FENCE_IQRS * (upper - lower), upper + _FENCE_IQRS * (upper - lower))

    def hold(self, value: float) -> bool:
        return math.isclose(value, min(max(value, self.low), self.high))


def _outliers(days: list[Day], plan: Plan) -> list[LeftOut]:
    if plan.keep_outliers:
        return []
    found = []
    # Pooled, a good system would be an outlier of its control, and grown broilers of the chicks.
    for series in grouped(days, lambda day: (day.role, day.treatment, day.baseline, plan.growth_period(day))).values():
        fences = Fences.around([day.emission for day in series])
        reason = f"outside {fences.low:.4g} to {fences.high:.4g}"
        found += [LeftOut(day, Reason.OUTLIER, reason) for day in series if not fences.hold(day.emission)]
    return found


def _unpaired(days: list[Day], plan: Plan) -> list[LeftOut]:
    if plan.design is Design.MULTI_FARM or (plan.design is Design.ON_OFF and not any(day.period for day in days)):
        return []
    found = []
    when = "in that period" if plan.design is Design.ON_OFF else "on that day"
    for together in grouped(days, lambda day: (day.baseline, pairing(day, plan))).values():
        for role in set(Role) - {day.role for day in together}:
            found += [LeftOut(day, Reason.UNPAIRED, f"no {role} {when}") for day in together]
    return found


def pairing(day: Day, plan: Plan) -> object:
    """Return what a case must share with a control to be compared with it."""
    return day.period if plan.design is Design.ON_OFF else day.date
