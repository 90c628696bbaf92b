"""The result at one location, for one gas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from daq.analysis.vera import significance
from daq.analysis.vera.screening import pairing
from daq.analysis.vera.significance import Significance
from daq.analysis.vera.study import Day, Design, Model, Plan, Role, grouped
from daq.analysis.vera.values import Level, level_of_days, reduction_percent


@dataclass(frozen=True)
class Baseline:
    """How the case's compartment compared with the control's before the system was installed (7.3.2)."""

    days: int
    span_days: int
    ratio: float
    p_value: float | None
    corrected: bool


@dataclass(frozen=True)
class Location:
    name: str
    gas: str
    treatment: str
    days: tuple[Day, ...]
    """The case's days that count; at a reference farm, the control's."""
    case: Level | None
    control: Level | None
    significance: Significance | None = None
    baseline: Baseline | None = None

    @property
    def reduction_percent(self) -> float | None:
        return reduction_percent(self.case.mean, self.control.mean) if self.case and self.control else None

    @property
    def significant_reduction(self) -> bool:
        test = self.significance
        if test is None or not test.significant or (self.reduction_percent or 0) <= 0:
            return False
        return test.model_reduction_percent is None or test.model_reduction_percent > 0


def farm(name: str, gas: str, treatment: str, days: Sequence[Day], plan: Plan) -> Location:
    """Summarise a farm of a multi-farm test, which has the system or is a reference."""
    case, control = ([day for day in days if day.role is role] for role in Role)
    return Location(name, gas, treatment, tuple(days), level_of_days(case, plan), level_of_days(control, plan))


def compare(name: str, gas: str, treatments: Sequence[str], days: Sequence[Day], plan: Plan) -> list[Location]:
    """Compare each treatment with the control."""
    before, during = [day for day in days if day.baseline], [day for day in days if not day.baseline]
    baselines = {treatment: _baseline(*_sides(before, treatment, plan)) for treatment in treatments}
    bias = {treatment: each.ratio if each and each.corrected else 1.0 for treatment, each in baselines.items()}
    modelled = _log_model(during, bias, plan) if plan.model is Model.LOG_MODEL else None
    results = []
    for treatment in treatments:
        case, control = _sides(during, treatment, plan)
        # The control stands for what the case's compartment would emit without the system.
        control = [replace(day, emission=day.emission * bias[treatment]) for day in control]
        test = _t_test(case, control, plan) if modelled is None else modelled.get(treatment, Significance("none"))
        levels = level_of_days(case, plan), level_of_days(control, plan)
        results.append(Location(name, gas, treatment, tuple(case), *levels, test, baselines[treatment]))
    return results


def _sides(days: Sequence[Day], treatment: str, plan: Plan) -> tuple[list[Day], list[Day]]:
    """Return a treatment's days, and the control's that go with them."""
    case = [day for day in days if day.role is Role.CASE and day.treatment == treatment]
    shared = {pairing(day, plan) for day in case}
    return case, [day for day in days if day.role is Role.CONTROL and pairing(day, plan) in shared]


def _baseline(case: list[Day], control: list[Day]) -> Baseline | None:
    case_values, control_values = ([day.emission for day in side] for side in (case, control))
    if sum(case_values) <= 0 or sum(control_values) <= 0:
        return None
    test = significance.paired(case_values, control_values)
    span_days = (case[-1].date - case[0].date).days + 1
    return Baseline(len(case), span_days, fmean(case_values) / fmean(control_values), test.p_value, test.significant)


def _blocks(days: Sequence[Day], plan: Plan) -> list[tuple[object, float]]:
    """Return one mean for each block; or each day, where an on-off test names no periods."""
    if plan.design is Design.ON_OFF and not any(day.period for day in days):
        return [("", day.emission) for day in days]
    return [(block, fmean(day.emission for day in each)) for block, each in grouped(days, plan.block).items()]


def _t_test(case: list[Day], control: list[Day], plan: Plan) -> Significance:
    if plan.design is Design.ON_OFF and not any(day.period for day in case):
        return significance.welch([day.emission for day in case], [day.emission for day in control])
    cases, controls = dict(_blocks(case, plan)), dict(_blocks(control, plan))
    return significance.paired(list(cases.values()), [controls[block] for block in cases])


def _log_model(days: Sequence[Day], bias: dict[str, float], plan: Plan) -> dict[str, Significance]:
    if not days or any(day.emission <= 0 for day in days):
        return {}
    series = grouped(days, lambda day: day.treatment if day.role is Role.CASE else None)
    values = [(str(block), name, mean) for name, each in series.items() for block, mean in _blocks(each, plan)]
    return significance.log_model(values, bias)
