"""A treatment against its reference, from the days that are valid in both.

An error that both sections share, such as that of the CH4 standard, cancels in their ratio. The errors of each
section's own cylinder and controller do not, and no number of days reduces them unless the tracers are swapped.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean, stdev

from scipy import stats

from daq.analysis.emissions.daily import mean_budget
from daq.analysis.vera.significance import paired
from daq.records.emissions import Budget, Daily, Method
from drivers.core.flags import Flags, flags_of
from drivers.core.gases import Gas

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Comparison:
    """Percentages are of the control. What the days do not allow is None."""

    case: str
    control: str
    gas: Gas
    method: Method
    first: date
    last: date
    days: int
    per_animal: bool
    """Whether the emissions are per animal; else they are per section, since a number of animals is unknown."""
    case_g_d: float
    control_g_d: float
    reduction_percent: float | None
    interval_percent: tuple[float, float] | None
    """At `CONFIDENCE`, with scatter and systematic errors."""
    scatter_percent: float | None
    budget_percent: Budget
    p_value: float | None
    """Of the paired t-test, which sees the scatter alone."""
    flags: Flags

    @property
    def systematic_percent(self) -> float | None:
        return None if self.reduction_percent is None else math.hypot(*self.budget_percent.values())


def compare(days: Iterable[Daily], case: str, control: str) -> list[Comparison]:
    valid = {(day.point, day.gas, day.method, day.date): day for day in days if day.usable}
    pairs: dict[tuple[Gas, Method], list[tuple[Daily, Daily]]] = {}
    for (point, gas, method, when), day in valid.items():
        if point == case and (other := valid.get((control, gas, method, when))):
            pairs.setdefault((gas, method), []).append((day, other))
    return [_compare(*zip(*found, strict=True)) for _, found in sorted(pairs.items())]


def _compare(cases: Sequence[Daily], controls: Sequence[Daily]) -> Comparison:
    # A day on which a section stood empty says nothing per animal, and must not change the basis of the others.
    stocked = [pair for pair in zip(cases, controls, strict=True) if pair[0].animals != 0 and pair[1].animals != 0]
    if stocked:
        cases, controls = zip(*stocked, strict=True)
    per_animal = all(day.animals for day in (*cases, *controls))
    (case, case_budget), (control, control_budget) = (
        _values(days, per_animal=per_animal) for days in (cases, controls)
    )
    base = fmean(control)
    reduction = scatter = interval = None
    budget = {}
    if base > 0:
        ratio = fmean(case) / base
        reduction = 100 * (1 - ratio)
        for source in sorted({*case_budget, *control_budget}):
            budget[source] = -100 * (case_budget.get(source, 0.0) - ratio * control_budget.get(source, 0.0)) / base
        if len(case) > 1:
            residuals = [ours - ratio * theirs for ours, theirs in zip(case, control, strict=True)]
            scatter = 100 * stdev(residuals) / math.sqrt(len(case)) / base
            level = (1 + CONFIDENCE) / 2
            # Each part keeps its own quantile. Pooled degrees of freedom (Welch) give a narrower interval, which
            # covers too seldom when a few days happen to agree.
            margin = math.hypot(
                stats.t.ppf(level, len(case) - 1) * scatter, stats.norm.ppf(level) * math.hypot(*budget.values())
            )
            interval = reduction - margin, reduction + margin
    return Comparison(
        cases[0].point,
        controls[0].point,
        cases[0].gas,
        cases[0].method,
        first=min(day.date for day in cases),
        last=max(day.date for day in cases),
        days=len(cases),
        per_animal=per_animal,
        case_g_d=fmean(case),
        control_g_d=base,
        reduction_percent=reduction,
        interval_percent=interval,
        scatter_percent=scatter,
        budget_percent=budget,
        p_value=paired(case, control).p_value,
        flags=flags_of(*(day.flags for day in (*cases, *controls))),
    )


def _values(days: Sequence[Daily], *, per_animal: bool) -> tuple[list[float], Budget]:
    divisors = [day.animals if per_animal and day.animals else 1.0 for day in days]
    values = [(day.figure_g_d or 0.0) / divisor for day, divisor in zip(days, divisors, strict=True)]
    return values, mean_budget(days, divisors)
