"""Concentrations, weather and the barn's climate."""

from collections.abc import Iterator, Sequence
from statistics import fmean, stdev

from daq.exchange.report.air import DIRECTION
from daq.exchange.report.blocks import Block, Table, Text
from daq.exchange.report.facts import Facts
from daq.exchange.report.figures import Mark, Trace, over_time
from daq.exchange.report.wording import decimals_for, fixed, formula, fraction_unit, marked, provisional_note
from drivers.core.flags import ReadingFlag
from drivers.core.gases import Gas

_SONIC_NOTE = "A sonic temperature reads high in moist air, and does not replace a calibrated thermometer."
_SPREAD = ">Days", ">Mean", ">SD", ">Lowest", ">Highest"


def points_by_gas(facts: Facts) -> dict[Gas, list[str]]:
    order = sorted(facts.air_days, key=lambda key: (facts.scope.palette.rank(key[0]), key[0]))
    return {gas: points for gas in Gas if (points := [point for point, each in order if each is gas])}


def unit_of(facts: Facts, gas: Gas) -> tuple[str, float]:
    """Return the one unit that a gas has throughout the report, and its size in mol/mol."""
    return fraction_unit([d.mean for (_, each), days in facts.air_days.items() if each is gas for d in days.values()])


def concentrations(facts: Facts) -> Iterator[Block]:
    if not facts.air_days:
        return
    yield Text(
        "Concentrations are of dry air where water was measured, and are calibrated where the gas has a standard. Each "
        "symbol is the mean of a day's usable visits, however few, and is hollow where it is provisional."
        + (" Small dots are the visits." if facts.shows_visits else "")
    )
    for gas, points in points_by_gas(facts).items():
        unit, size = unit_of(facts, gas)
        traces = [_trace(facts, point, gas, size) for point in points]
        yield over_time(f"Concentration of {formula(gas)}", f"{formula(gas)}, {unit}", traces, facts.scope)
    if facts.series:  # Without emissions, it is what the summary shows.
        yield concentration_means(facts)


def concentration_means(facts: Facts) -> Table:
    rows, provisional = [], False
    for gas, points in points_by_gas(facts).items():
        unit, size = unit_of(facts, gas)
        for trace in (_trace(facts, point, gas, size) for point in points):
            days, mean, *rest = _spread([mark.value for mark in trace.marks], 4)
            waiting = any(mark.hollow for mark in trace.marks)
            rows.append([formula(gas), trace.point, unit, days, marked(mean, waiting), *rest])
            provisional |= waiting
    note = "All figures are of the daily means. "
    if any(ReadingFlag.NOT_FOUND in flags for flags in facts.mean_flags):
        note += "A visit in which the GC found no peak is left out, so a mean near the detection limit is too high. "
    headings = ["Gas", "~Point", "Unit", *_SPREAD]
    return Table("Daily mean concentrations", headings, rows, note + provisional_note(provisional))


def _trace(facts: Facts, point: str, gas: Gas, size: float) -> Trace:
    days, visits = facts.air_days[point, gas].values(), facts.air_visits.get((point, gas), ())
    marks = [Mark(each.time, each.mean / size, hollow=each.provisional) for each in days]
    return Trace(point, marks, [(visit.time, visit.value / size) for visit in visits])


def conditions(facts: Facts) -> Iterator[Block]:
    rows = [
        [*condition, *_spread(list(days.values()), 3)]
        for condition, days in sorted(facts.conditions.items())
        if condition.quantity != DIRECTION
    ]
    if rows:
        note = "A day on which the logbook excludes the instrument is left out. "
        if any(condition.quantity.startswith("sonic") for condition in facts.conditions):
            note += _SONIC_NOTE
        yield Table("Daily means of weather and climate", ["~Instrument", "~Quantity", "Unit", *_SPREAD], rows, note)
    elif facts.series:
        yield Text("The store holds no wind or temperature for this period.")


def _spread(values: Sequence[float], digits: int) -> list[str]:
    decimals = max(decimals_for(max(map(abs, values)), digits), 0)
    figures = fmean(values), stdev(values) if len(values) > 1 else None, min(values), max(values)
    return [str(len(values)), *(fixed(figure, decimals) for figure in figures)]
