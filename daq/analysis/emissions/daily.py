"""Daily values: the mean of the visits' emissions, of which only the scatter averages down."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from daq.analysis.emissions.coverage import Day
from daq.analysis.emissions.estimate import rounded
from daq.analysis.emissions.interpolation import RESULT_DELAY_S
from daq.analysis.emissions.settings import Settings
from daq.records.emissions import LIVESTOCK_UNIT_KG, Budget, Daily, Emission, EmissionFlag, Method, Result
from drivers.core.flags import flags_of
from drivers.core.gases import Gas


def daily_values(
    day: Day, emissions: Iterable[Emission], planned: Mapping[str, float], settings: Settings, now: float
) -> list[Daily]:
    """`emissions` are those of the visits that start in the day, in order."""
    groups: dict[tuple[str, Gas, Method], list[Emission]] = {}
    for emission in emissions:
        groups.setdefault((emission.point, emission.gas, emission.method), []).append(emission)
    herds = {point: _herd(day, point, settings) for point in {point for point, _, _ in groups}}
    least = settings.limits(day.start).min_coverage
    return [
        _daily(day, group, planned.get(point, 0.0), herds[point], least, now) for (point, _, _), group in groups.items()
    ]


def mean_budget(results: Sequence[Result], divisors: Iterable[float] | None = None) -> Budget:
    """Return the systematic errors of the results' mean, each result having been divided by its divisor."""
    total: dict[str, float] = {}
    for result, divisor in zip(results, divisors or [1.0] * len(results), strict=True):
        for source, size in result.budget.items():
            total[source] = total.get(source, 0.0) + size / divisor
    return {source: size / len(results) for source, size in total.items()}


def _daily(
    day: Day,
    group: Sequence[Emission],
    planned: float,
    herd: tuple[float | None, float | None],
    least: float,
    now: float,
) -> Daily:
    used = [emission for emission in group if emission.usable]
    values = [emission.figure_g_d for emission in used if emission.figure_g_d is not None]
    ventilations = [emission.figure_m3_h for emission in used if emission.figure_m3_h is not None]
    coverage = round(min(1.0, len(used) / planned), 6) if planned else 0.0
    awaits = max(day.end + RESULT_DELAY_S, *(emission.provisional_until or -math.inf for emission in group))
    flags = set(flags_of(*(emission.flags for emission in used)) - {EmissionFlag.PROVISIONAL})
    if coverage < least or not used:
        flags.add(EmissionFlag.LOW_COVERAGE)
    if now < awaits:
        flags.add(EmissionFlag.PROVISIONAL)
    return Daily(
        start=day.start,
        end=day.end,
        date=day.date,
        point=group[0].point,
        gas=group[0].gas,
        method=group[0].method,
        figure_g_d=fmean(values) if values else None,
        random_g_d=rounded(_scatter_of_mean(values, [emission.random_g_d for emission in used])),
        budget={source: rounded(size) for source, size in mean_budget(used).items()},
        flags=frozenset(flags),
        provisional_until=awaits if now < awaits else None,
        visits=len(used),
        coverage=coverage,
        ventilation_m3_h=fmean(ventilations) if ventilations else None,
        animals=herd[0],
        livestock_units=herd[1],
    )


def _scatter_of_mean(values: Sequence[float], errors: Sequence[float]) -> float:
    """Take the larger of the propagated and the observed scatter, since uneven mixing shows only in the latter.

    It is observed from one visit to the next, so that the real course of the day does not count as error.
    """
    if len(values) < 2:
        return sum(errors)
    observed = fmean((later - earlier) ** 2 for earlier, later in pairwise(values)) / 2
    return math.sqrt(max(observed, fmean(error**2 for error in errors)) / len(values))


def _herd(day: Day, point: str, settings: Settings) -> tuple[float | None, float | None]:
    """Return the day's mean animals and livestock units, each if it is known all day."""
    edges = {start for start, _, _ in settings.history.spans(day.start, day.end)} | {day.end}
    for entry in settings.logbook.entries:
        edges.update(edge for edge in (entry.start, entry.end) if edge and day.start < edge < day.end)
    animals = units = 0.0
    for start, end in pairwise(sorted(edges)):
        number, weight_kg = settings.herd(point, start)
        present = (math.nan if number is None else number) * (end - start) / (day.end - day.start)
        animals += present
        units += present and present * (weight_kg or math.nan) / LIVESTOCK_UNIT_KG
    return None if math.isnan(animals) else round(animals, 6), None if math.isnan(units) else round(units, 6)
