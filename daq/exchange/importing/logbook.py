"""Reads herd data and laboratory results from a user's table, as entries for the logbook."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from daq.errors import InputError
from daq.exchange.tables import GAS, NUMBER, TEXT, TIME, Column, Row, TableOptions, choice, from_text, read_table
from daq.records.logbook import DUSTS, ODOUR, AirSample, Entry, FluxSample, Herd
from daq.results.logbook import cattle_named

_MAX_ROWS = 20_000


def _optional(name: str, *aliases: str) -> Column[float]:
    return Column(name, NUMBER, aliases=aliases, optional=True)


_POINT = Column("point", TEXT, aliases=("section",))
_NOTE = Column("note", TEXT, aliases=("remark", "comment"), optional=True)

_DATE = Column("date", TIME, aliases=("from", "start", "day", "datum"))
_CATEGORY = Column("category", from_text(cattle_named), optional=True)
_ANIMALS = Column("animals", NUMBER, aliases=("number", "count"))
_HERD_VALUES = {
    "weight_kg": _optional("weight_kg", "weight"),
    "milk_kg_d": _optional("milk_kg_d", "milk_kg", "milk"),
    "pregnancy_d": _optional("pregnancy_d", "pregnancy_days", "pregnancy"),
    "feed_mj_kg": _optional("feed_mj_kg", "feed"),
    "gain_kg_d": _optional("gain_kg_d", "gain_kg", "gain"),
}

_START, _END = Column("start", TIME, aliases=("from",)), Column("end", TIME, aliases=("to",))
_SAMPLE = Column("sample", TEXT, aliases=("sampler", "id"), optional=True)
_SAMPLED = (_START, _END, _POINT, _SAMPLE, _NOTE)
_TEMPERATURE, _PRESSURE = _optional("temperature_c", "temperature"), _optional("pressure_hpa", "pressure")

_GAS = Column("gas", GAS)
_DUCT, _DUCTS, _AREA = _optional("duct_mm"), _optional("ducts"), _optional("area_m2")
_FLUX_VALUES = {
    "mass_ug": Column("mass_ug", NUMBER, aliases=("mass_µg",)),
    "k": Column("k", NUMBER),
    "orifice_mm": Column("orifice_mm", NUMBER),
    "blank_ug": _optional("blank_ug", "blank_µg"),
    "inlet_ug": _optional("inlet_ug", "inlet_µg"),
    "concentration_ppm": _optional("concentration_ppm"),
    "airflow_m3_h": _optional("airflow_m3_h"),
}

_ODOUR = Column("odour_ou_m3", NUMBER, aliases=("odor_ou_m3", "odour_oue_m3", "concentration_ou_m3"))
_DUST = Column("dust_mg_m3", NUMBER, aliases=("concentration_mg_m3",))
_FRACTION = Column(
    "fraction",
    choice({name: name for name in DUSTS} | {"total": DUSTS[0], "PM2,5": "PM2.5"}),
    aliases=("pollutant",),
    optional=True,
)
_INLET = _optional("inlet_mg_m3")


def _whole(row: Row, column: Column[float]) -> int:
    if row[column] != int(row[column]):
        raise row.error(f"{column.name} is {row[column]:g}. Give a whole number")
    return int(row[column])


def _herd(row: Row) -> Herd:
    values: dict[str, Any] = {name: row.get(column) for name, column in _HERD_VALUES.items()}
    where: dict[str, Any] = {"start": row[_DATE].timestamp(), "point": row[_POINT], "text": row.get(_NOTE) or ""}
    return Herd(animals=_whole(row, _ANIMALS), category=row.get(_CATEGORY), **where, **values)


def _sampled(row: Row) -> dict[str, Any]:
    hpa = row.get(_PRESSURE)
    return {
        "start": row[_START].timestamp(),
        "end": row[_END].timestamp(),
        "point": row[_POINT],
        "sample": row.get(_SAMPLE) or "",
        "text": row.get(_NOTE) or "",
        "temperature_c": row.get(_TEMPERATURE),
        "pressure_pa": None if hpa is None else 100 * hpa,
    }


def _area_m2(row: Row) -> float:
    if (row.get(_DUCT) is None) == (row.get(_AREA) is None) or None not in (row.get(_AREA), row.get(_DUCTS)):
        raise row.error("give either duct_mm, with ducts if there are several, or the area_m2 of them all")
    if (diameter_mm := row.get(_DUCT)) is None:
        return row[_AREA]
    if diameter_mm < 10:
        raise row.error(f"duct_mm is {diameter_mm:g}. Give the diameter in mm, like 204")
    return (1 if row.get(_DUCTS) is None else _whole(row, _DUCTS)) * math.pi * (diameter_mm / 2000) ** 2


def _flux(row: Row) -> FluxSample:
    values: dict[str, Any] = {name: row.get(column) for name, column in _FLUX_VALUES.items()}
    return FluxSample(gas=row[_GAS].value, area_m2=_area_m2(row), **values, **_sampled(row))


def _odour(row: Row) -> AirSample:
    return AirSample(pollutant=ODOUR, concentration=row[_ODOUR], **_sampled(row))


def _dust(row: Row) -> AirSample:
    return AirSample(
        pollutant=row.get(_FRACTION) or DUSTS[0], concentration=row[_DUST], inlet=row.get(_INLET), **_sampled(row)
    )


class _Layout(NamedTuple):
    columns: Sequence[Column[object]]
    entry: Callable[[Row], Entry]


_LAYOUTS = {
    "herd": _Layout((_DATE, _POINT, _CATEGORY, _ANIMALS, *_HERD_VALUES.values(), _NOTE), _herd),
    "flux": _Layout((*_SAMPLED, _GAS, *_FLUX_VALUES.values(), _DUCT, _DUCTS, _AREA, _TEMPERATURE, _PRESSURE), _flux),
    "odour": _Layout((*_SAMPLED, _ODOUR), _odour),
    "dust": _Layout((*_SAMPLED, _FRACTION, _DUST, _INLET, _TEMPERATURE, _PRESSURE), _dust),
}


def read_entries(kind: str, path: Path, options: TableOptions) -> tuple[list[tuple[str, Entry]], list[str]]:
    """Return each entry after its place in the file, and notes for the user."""
    layout = _LAYOUTS[kind]
    table = read_table(path, layout.columns, options)
    if len(table.rows) > _MAX_ROWS:
        raise InputError(f"{path}: {len(table.rows)} rows are over the limit of {_MAX_ROWS} for the logbook. Split it")
    # A column under another heading is ignored, which must not go unnoticed.
    absent = ", ".join(column.name for column in layout.columns if column not in table.columns)
    notes = [*table.notes, *([f"Optional columns that the table does not have: {absent}."] if absent else [])]
    return [(row.where, layout.entry(row)) for row in table.rows], notes
