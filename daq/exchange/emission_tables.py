"""The export tables of emissions, daily values, comparisons and calibrations."""

from collections.abc import Iterator

from daq.exchange.export.table import ExportTable, Kind, Row, Selection, columns_of, short, windows
from daq.results import calibrations, emissions
from daq.results.inputs import DAY_S
from daq.store.store import Store
from drivers.core.flags import join_flags


def _emissions(store: Store, selection: Selection) -> Iterator[Row]:
    for span in windows(store, "emissions", selection, DAY_S):
        for each in emissions.between(store, *span):
            errors = (each.uncertainty_g_d, each.random_g_d, each.systematic_g_d) if each.usable else (None,) * 3
            yield (
                *(each.start, each.point, each.gas.value, each.method.value),
                *short(each.emission_g_d, errors[0], each.ventilation_m3_h),
                join_flags(each.flags),
                *short(each.doubtful_g_d, *errors[1:]),
            )


def _daily(store: Store, selection: Selection) -> Iterator[Row]:
    for day in emissions.daily(store, selection.start, selection.end):
        errors = (None, None) if day.emission_g_d is None else (day.random_g_d, day.systematic_g_d)
        yield (
            *(day.date, day.point, day.gas.value, day.method.value),
            *short(day.emission_g_d, day.uncertainty_g_d, day.coverage),
            day.usable,
            *short(day.animals, day.livestock_units, day.emission_g_d_animal, day.emission_g_d_lu),
            join_flags(day.flags),
            *short(day.ventilation_m3_h, *errors),
        )


def _comparison(store: Store, selection: Selection) -> Iterator[Row]:
    from daq.results.comparison import comparison  # SciPy is slow to import, and the other tables do without.

    if not emissions.daily(store, selection.start, selection.end):
        return
    case, control = (min(selection.only.get(column, ()), default=None) for column in ("case", "control"))
    for each in comparison(store, selection.start, selection.end, case, control):
        yield (
            *(each.first, each.last, each.case, each.control, each.gas.value, each.method.value, each.days),
            "animal" if each.per_animal else "section",
            *short(each.case_g_d, each.control_g_d, each.reduction_percent, *(each.interval_percent or (None, None))),
            *short(each.scatter_percent, each.systematic_percent, each.p_value),
            join_flags(each.flags),
        )


def _calibrations(store: Store, selection: Selection) -> Iterator[Row]:
    for span in windows(store, "calibrations", selection, 30 * DAY_S):
        for check in calibrations.history(store, *span):
            yield (
                *(check.start, check.point, check.gas.value, check.instrument, check.unit),
                *short(check.response, check.certified, check.gain),
                *(join_flags(check.flags), check.failure),
            )


EMISSIONS = ExportTable(
    columns_of(Kind.TIME, "time")
    | columns_of(Kind.TEXT, "point gas method")
    | columns_of(Kind.NUMBER, "emission_g_d uncertainty_g_d ventilation_m3_h")
    | columns_of(Kind.TEXT, "flags")
    | columns_of(Kind.NUMBER, "doubtful_g_d random_g_d systematic_g_d"),
    _emissions,
)
DAILY = ExportTable(
    columns_of(Kind.DATE, "date")
    | columns_of(Kind.TEXT, "point gas method")
    | columns_of(Kind.NUMBER, "emission_g_d uncertainty_g_d coverage")
    | columns_of(Kind.BOOLEAN, "valid")
    | columns_of(Kind.NUMBER, "animals livestock_units emission_g_d_animal emission_g_d_lu")
    | columns_of(Kind.TEXT, "flags")
    | columns_of(Kind.NUMBER, "ventilation_m3_h random_g_d systematic_g_d"),
    _daily,
)
COMPARISON = ExportTable(
    columns_of(Kind.DATE, "first last")
    | columns_of(Kind.TEXT, "case control gas method")
    | columns_of(Kind.INTEGER, "days")
    | columns_of(Kind.TEXT, "per")
    | columns_of(Kind.NUMBER, "case_g_d control_g_d reduction_percent low_percent high_percent")
    | columns_of(Kind.NUMBER, "scatter_percent systematic_percent p_value")
    | columns_of(Kind.TEXT, "flags"),
    _comparison,
)
CALIBRATIONS = ExportTable(
    columns_of(Kind.TIME, "time")
    | columns_of(Kind.TEXT, "point gas instrument unit")
    | columns_of(Kind.NUMBER, "response certified_mol_mol gain")
    | columns_of(Kind.TEXT, "flags failure"),
    _calibrations,
)
