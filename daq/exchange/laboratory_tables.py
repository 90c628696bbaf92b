"""The export tables of passive flux samplers, odour and dust."""

import math
import time
from collections.abc import Iterator

from daq.analysis.emissions.estimate import Estimate
from daq.analysis.emissions.formulas import volume_m3_h
from daq.analysis.emissions.odour_dust import emission_unit
from daq.exchange.export.table import ExportTable, Kind, Row, Selection, columns_of, short
from daq.results import laboratory
from daq.store.store import Store
from drivers.core.flags import join_flags


def _samplers(store: Store, selection: Selection) -> Iterator[Row]:
    for each in laboratory.samplers(store, time.time(), selection.start, selection.end):
        emission, online = each.emission, each.online
        ratios = (
            emission.figure_g_d / other if emission.figure_g_d is not None and other else None
            for other in (each.direct_g_d, each.online_g_d)
        )
        yield (
            *(emission.start, emission.end, emission.point, emission.gas.value, each.samplers),
            *short(emission.emission_g_d, emission.uncertainty_g_d if emission.usable else None, emission.doubtful_g_d),
            *(join_flags(emission.flags), each.method and each.method.value, online and online.visits),
            *short(each.direct_g_d, each.online_g_d, *ratios),
            online and join_flags(online.flags),
        )


def _result(estimate: Estimate, pollutant: str, herd: tuple[float | None, float | None]) -> Row:
    value, error = (estimate.value, math.hypot(*estimate.errors.values())) if estimate.usable else (None, None)
    shares = (value / count if value is not None and count else None for count in herd)
    return *short(value, error, *herd, *shares), emission_unit(pollutant), join_flags(estimate.flags)


def _odour_and_dust(store: Store, selection: Selection) -> Iterator[Row]:
    for sample, _, method, moist, estimate, herd in laboratory.odour_and_dust(store, selection.start, selection.end):
        yield (
            *(sample.start, sample.end, sample.point, sample.pollutant, method and method.value, sample.sample),
            *short(sample.concentration, sample.inlet, volume_m3_h(moist.value) if moist.usable else None),
            *_result(estimate, sample.pollutant, herd),
        )


def _odour_and_dust_daily(store: Store, selection: Selection) -> Iterator[Row]:
    for day in laboratory.odour_and_dust_daily(store, selection.start, selection.end):
        where = day.date, day.point, day.pollutant, day.method and day.method.value
        yield *where, day.samples, *_result(day.estimate, day.pollutant, day.herd)


_RESULT = columns_of(
    Kind.NUMBER, "emission uncertainty animals livestock_units emission_animal emission_lu"
) | columns_of(Kind.TEXT, "unit flags")

SAMPLERS = ExportTable(
    columns_of(Kind.TIME, "start end")
    | columns_of(Kind.TEXT, "point gas")
    | columns_of(Kind.INTEGER, "samplers")
    | columns_of(Kind.NUMBER, "emission_g_d uncertainty_g_d doubtful_g_d")
    | columns_of(Kind.TEXT, "flags online_method")
    | columns_of(Kind.INTEGER, "online_visits")
    | columns_of(Kind.NUMBER, "direct_g_d online_g_d over_direct over_online")
    | columns_of(Kind.TEXT, "online_flags"),
    _samplers,
)
ODOUR_DUST = ExportTable(
    columns_of(Kind.TIME, "start end")
    | columns_of(Kind.TEXT, "point pollutant method sample")
    | columns_of(Kind.NUMBER, "concentration inlet ventilation_m3_h")
    | _RESULT,
    _odour_and_dust,
)
ODOUR_DUST_DAILY = ExportTable(
    columns_of(Kind.DATE, "date")
    | columns_of(Kind.TEXT, "point pollutant method")
    | columns_of(Kind.INTEGER, "samples")
    | _RESULT,
    _odour_and_dust_daily,
)
