"""Daily emissions for the VERA statistics, from a user's table or from `daq export daily`."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from daq.analysis.vera.study import Day, Design, Plan, Role, grouped
from daq.errors import InputError
from daq.exchange import tables
from daq.exchange.tables import Column, Row, TableOptions, read_table
from daq.exchange.vera.checks import check_days
from daq.records.logbook import ODOUR
from drivers.core.gases import Gas, gas_named
from drivers.core.settings import suggest

_GUARDED_FORMULA = re.compile(r"^'(?=[=+\-@])")  # as `daq export` writes such a name
_OTHER_POLLUTANTS = {name.casefold(): name for name in (ODOUR, "dust", "PM10", "PM2.5", "H2S")} | {"odor": ODOUR}


def pollutant_named(text: str) -> str:
    try:
        return _OTHER_POLLUTANTS.get(text.casefold()) or gas_named(text).value
    except ValueError:
        raise ValueError(f'no gas "{text}". {suggest(text, [*Gas, *_OTHER_POLLUTANTS.values()])}') from None


_DATE = Column("date", tables.DATE, aliases=("day", "datum"))
_GAS = Column("gas", tables.from_text(pollutant_named), aliases=("pollutant",))
_COVERAGE = Column("coverage", tables.FRACTION, optional=True)
_VALID = Column("valid", tables.BOOLEAN, optional=True)
_PHASE = Column("phase", tables.choice({"baseline": True, "test": False}), optional=True)
_PERIOD = Column("period", tables.TEXT, optional=True)
_CYCLE_DAY = Column("cycle_day", tables.NUMBER, optional=True)
_SHARED = (_DATE, _GAS, _COVERAGE, _VALID, _PHASE, _PERIOD, _CYCLE_DAY)

_LOCATION = Column("location", tables.TEXT, aliases=("farm", "site"))
_ROLE = Column(
    "role",
    tables.choice(
        {**{role.value: role for role in Role}, "on": Role.CASE, "off": Role.CONTROL, "reference": Role.CONTROL}
    ),
)
_EMISSION = Column("emission", tables.NUMBER, gaps=True)
_TREATMENT = Column("treatment", tables.TEXT, optional=True)

_POINT = Column("point", tables.from_text(lambda text: _GUARDED_FORMULA.sub("", text)))
_METHOD = Column("method", tables.TEXT, optional=True)
_TOTAL = Column("emission_g_d", tables.NUMBER, gaps=True)
_ANIMALS = Column("animals", tables.NUMBER, optional=True)
_LIVESTOCK_UNITS = Column("livestock_units", tables.NUMBER, optional=True)
_PER_ANIMAL = Column("emission_g_d_animal", tables.NUMBER, optional=True)
_PER_LIVESTOCK_UNIT = Column("emission_g_d_lu", tables.NUMBER, optional=True)


@dataclass(frozen=True)
class Selection:
    """Which rows to take. With `points`, the files are exports, each of one location."""

    points: Mapping[str, Role] = field(default_factory=dict)
    method: str | None = None
    animals: Mapping[str, float] = field(default_factory=dict)
    """By `POINT` or `LOCATION:POINT`."""
    per_livestock_unit: bool = False
    gas: str | None = None
    baseline_until: date | None = None


def read_days(
    paths: Sequence[Path], selection: Selection, plan: Plan, options: TableOptions
) -> tuple[list[Day], list[str]]:
    """Return the days, checked against the plan, and notes for the user."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is named twice. Name each once")
    stems = Counter(path.stem.casefold() for path in paths)
    names = [path.stem if stems[path.stem.casefold()] == 1 else str(path) for path in paths]
    _check_animals(selection, names)
    days: list[Day] = []
    notes: list[str] = []
    read = [_read(path, selection, options) for path in paths]
    _check_points(selection, [row for table in read for row in table.rows])
    for path, name, table in zip(paths, names, read, strict=True):
        rows = [row for row in table.rows if selection.gas in (None, row[_GAS])]
        if not rows:
            raise InputError(f"{path}: no row for {selection.gas}. Change --gas, or leave the file out")
        days += _exported(rows, name, selection, plan) if selection.points else (_typed(row, selection) for row in rows)
        notes += table.notes
    days = _with_one_spelling(days)
    check_days(days, plan)
    return days, notes


def _read(path: Path, selection: Selection, options: TableOptions) -> tables.Table:
    if selection.points:
        columns = (_POINT, _METHOD, _TOTAL, _ANIMALS, _LIVESTOCK_UNITS, _PER_ANIMAL, _PER_LIVESTOCK_UNIT)
        return read_table(path, (*_SHARED, *columns), options)
    try:
        return read_table(path, (*_SHARED, _LOCATION, _ROLE, _EMISSION, _TREATMENT), options)
    except tables.MissingColumnError as error:
        if {_POINT.name, _TOTAL.name} <= set(error.headings):
            raise InputError(f"{path}: an export has points, not roles. Give --case POINT --control POINT") from None
        raise


def _day(row: Row, location: str, role: Role, emission: float | None, selection: Selection) -> Day:
    until = selection.baseline_until
    return Day(
        date=row[_DATE],
        location=location,
        role=role,
        gas=row[_GAS],
        emission=math.nan if emission is None else emission,
        coverage=row.get(_COVERAGE),
        valid=row.get(_VALID) is not False,
        baseline=bool(row.get(_PHASE)) or (until is not None and row[_DATE] <= until),
        period=(row.get(_PERIOD) or "").casefold(),
        cycle_day=row.get(_CYCLE_DAY),
        source=row.where,
    )


def _typed(row: Row, selection: Selection) -> Day:
    day = _day(row, row[_LOCATION], row[_ROLE], row.get(_EMISSION), selection)
    return replace(day, treatment=row.get(_TREATMENT) or "") if day.role is Role.CASE else day


def _check_points(selection: Selection, rows: Sequence[Row]) -> None:
    """A file may lack a point that another has. One that all lack is misspelt, and its days would go missing."""
    known = sorted({row[_POINT] for row in rows}) if selection.points else []
    for point, role in selection.points.items():
        if point.casefold() not in map(str.casefold, known):
            raise InputError(f'no point "{point}" for --{role}. {suggest(point, known)}')


def _check_animals(selection: Selection, locations: Sequence[str]) -> None:
    known = [*selection.points, *(f"{location}:{point}" for location in locations for point in selection.points)]
    for name in selection.animals:
        if name.casefold() not in map(str.casefold, known):
            raise InputError(f'--animals: "{name}" is not a case or control point. {suggest(name, known)}')


def _exported(rows: list[Row], location: str, selection: Selection, plan: Plan) -> Iterator[Day]:
    roles = {point.casefold(): role for point, role in selection.points.items()}
    chosen = [row for row in rows if row[_POINT].casefold() in roles]
    found = {roles[row[_POINT].casefold()] for row in chosen}
    for point, role in selection.points.items():
        if not found or (role not in found and plan.design is not Design.MULTI_FARM):
            points = sorted({row[_POINT] for row in rows})
            raise InputError(f'{rows[0].source}: no point "{point}" for --{role}. {suggest(point, points)}')
    for row in _of_one_method(chosen, selection.method):
        yield _day(row, location, roles[row[_POINT].casefold()], _per_head(row, location, selection), selection)


def _of_one_method(rows: list[Row], method: str | None) -> list[Row]:
    def method_of(row: Row) -> str:
        return (row.get(_METHOD) or "").casefold()

    if method is not None:
        if chosen := [row for row in rows if method_of(row) == method.casefold()]:
            return chosen
        raise InputError(f'{rows[0].source}: no method "{method}". {suggest(method, sorted(map(method_of, rows)))}')
    for gas, each in grouped(rows, lambda row: row[_GAS]).items():
        if len(methods := sorted(set(map(method_of, each)))) > 1:
            raise InputError(f"{rows[0].source}: {gas} has the methods {', '.join(methods)}. Choose one with --method")
    return rows


def _per_head(row: Row, location: str, selection: Selection) -> float | None:
    ready, heads = (_PER_LIVESTOCK_UNIT, _LIVESTOCK_UNITS) if selection.per_livestock_unit else (_PER_ANIMAL, _ANIMALS)
    animals = {name.casefold(): count for name, count in selection.animals.items()}
    given = animals.get(f"{location}:{row[_POINT]}".casefold(), animals.get(row[_POINT].casefold()))
    if given is None and row.get(ready) is not None:
        return row[ready]
    total, count = row.get(_TOTAL), given or row.get(heads)
    if count is None and total is not None and row.get(_VALID) is not False:
        remedy = (
            "Log the herd's weight and export again"
            if selection.per_livestock_unit
            else f"Give --animals {row[_POINT]}=NUMBER"
        )
        raise row.error(f'no number of {heads.name.replace("_", " ")} for "{row[_POINT]}". {remedy}')
    if count is not None and count < 0:
        raise row.error(f"{heads.name} is negative. Correct it")
    return total / count if total is not None and count else None


def _with_one_spelling(days: list[Day]) -> list[Day]:
    """`Farm A` and `farm a` are one location."""
    locations: dict[str, str] = {}
    treatments: dict[str, str] = {}
    return [
        replace(
            day,
            location=locations.setdefault(day.location.casefold(), day.location),
            treatment=treatments.setdefault(day.treatment.casefold(), day.treatment),
        )
        for day in days
    ]
