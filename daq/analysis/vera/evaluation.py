"""A whole test: each location, and the result over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from daq.analysis.vera import significance
from daq.analysis.vera.locations import Location, compare, farm
from daq.analysis.vera.screening import LeftOut, screen
from daq.analysis.vera.significance import Significance
from daq.analysis.vera.study import Day, Design, Plan, Role, grouped
from daq.analysis.vera.values import Level, annual_kg, level, reduction_percent


@dataclass(frozen=True)
class Overall:
    gas: str
    treatment: str
    locations: int
    case: Level | None
    control: Level | None
    reduction_percent: float | None
    note: str = ""
    """Why there is no reduction."""
    significance: Significance | None = None


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    locations: list[Location]
    overall: list[Overall]
    left_out: list[LeftOut]


def evaluate(days: Sequence[Day], plan: Plan) -> Evaluation:
    """Evaluate days of which no two share date, location, gas, role and treatment."""
    ordered = sorted(days, key=lambda day: (day.gas, day.location, day.date, day.role, day.treatment))
    locations, left_out = [], []
    for (gas, name), measured in grouped(ordered, lambda day: (day.gas, day.location)).items():
        kept, dropped = screen(measured, plan)
        left_out += dropped
        treatments = sorted({day.treatment for day in measured if day.role is Role.CASE}) or [""]
        if plan.design is Design.MULTI_FARM:
            locations.append(farm(name, gas, treatments[0], kept, plan))
        else:
            locations += compare(name, gas, treatments, kept, plan)
    if plan.design is Design.MULTI_FARM:
        systems = sorted({(day.gas, day.treatment) for day in days if day.role is Role.CASE})
        overall = [_across_farms(gas, treatment, locations, plan) for gas, treatment in systems]
    else:
        overall = [_average(each, plan) for each in grouped(locations, lambda at: (at.gas, at.treatment)).values()]
    return Evaluation(plan, locations, overall, left_out)


def _over(means: list[float], gas: str, plan: Plan) -> Level | None:
    return level([means], gas, plan) if means else None


def _average(locations: list[Location], plan: Plan) -> Overall:
    gas, treatment = locations[0].gas, locations[0].treatment
    case = _over([at.case.mean for at in locations if at.case], gas, plan)
    control = _over([at.control.mean for at in locations if at.control], gas, plan)
    if failing := [at.name for at in locations if not at.significant_reduction]:
        note = f"no significant reduction at {', '.join(failing)}"
        return Overall(gas, treatment, len(locations), case, control, None, note)
    return Overall(gas, treatment, len(locations), case, control, fmean(at.reduction_percent or 0 for at in locations))


def _across_farms(gas: str, treatment: str, locations: list[Location], plan: Plan) -> Overall:
    cases = [at.case.mean for at in locations if at.case and (at.gas, at.treatment) == (gas, treatment)]
    controls = [at.control.mean for at in locations if at.control and at.gas == gas]
    if plan.reference_kg_year is None:
        test = significance.welch(cases, controls)
    else:
        controls = [plan.reference_kg_year / annual_kg(1, plan.occupancy)]
        test = significance.against_norm(cases, controls[0])
    case, control = _over(cases, gas, plan), _over(controls, gas, plan)
    if case is None or control is None:
        note = "no reference farms or norm emission factor" if case else "no farm with a result"
        return Overall(gas, treatment, len(cases), case, control, None, note)
    return Overall(gas, treatment, len(cases), case, control, reduction_percent(case.mean, control.mean), "", test)
