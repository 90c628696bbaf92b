"""Why an entry of the logbook cannot be right. The bounds catch a wrong unit, not an odd value."""

from daq.config.ventilation import AIR_CELSIUS, AIR_PASCALS
from daq.records.emissions import TARGET_GASES
from daq.records.logbook import (
    Cattle,
    Cylinder,
    Entry,
    Exclusion,
    FluxSample,
    Herd,
    LaboratoryResult,
    Litter,
    Note,
    Revocation,
    SampledBackground,
)
from daq.records.spans import DAY_S, YEAR_2200

_MOST_CHARACTERS = 4000
_WEIGHTS_KG = 0.01, 3000.0
_MOST_ANIMALS = 10_000_000
_LONGEST_SAMPLE_S = 62 * DAY_S
_BOUNDS = {
    "milk_kg_d": ("the milk of one cow", 0, 100, "kg a day"),
    "pregnancy_d": ("the pregnancy", 0, 300, "days"),
    "feed_mj_kg": ("the feed's energy", 5, 20, "MJ/kg"),
    "gain_kg_d": ("the weight gain", 0, 3, "kg a day"),
    "co2_g_d": ("the litter's CO2", 0, 1e8, "g/d"),
    "temperature_c": ("the temperature", *AIR_CELSIUS, "°C"),
    "pressure_pa": ("the pressure", *AIR_PASCALS, "Pa"),
    "mass_ug": ("the mass", 0, 1e7, "µg"),
    "blank_ug": ("the blank", 0, 1e7, "µg"),
    "inlet_ug": ("the inlet's mass", 0, 1e7, "µg"),
    "k": ("K", 0.01, 2, ""),
    "orifice_mm": ("the orifice", 0.05, 50, "mm"),
    "area_m2": ("the ducts' area", 1e-4, 1e4, "m²"),
    "concentration_ppm": ("the concentration", 0, 1e5, "ppm"),
    "airflow_m3_h": ("the airflow", 0, 1e8, "m³/h"),
    "concentration": ("the concentration", 0, 1e8, ""),
    "inlet": ("the inlet's concentration", 0, 1e8, ""),
}


def refusal(entry: Entry) -> str | None:
    return _common_refusal(entry) or _kind_refusal(entry) or _value_refusal(entry)


def _common_refusal(entry: Entry) -> str | None:
    words = entry.text + entry.author + (entry.sample if isinstance(entry, LaboratoryResult) else "")
    if len(words) > _MOST_CHARACTERS:
        return f"the text has {len(words)} characters. Keep it to {_MOST_CHARACTERS}"
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in words):
        return "the text holds bytes that are no characters. Type it again, in a terminal set to UTF-8"
    if not all(0 <= time < YEAR_2200 for time in (entry.start, entry.end or entry.start)):
        return "the time is not between 1970 and 2200. Check the year"
    if entry.end is not None and entry.end <= entry.start:
        return "the period does not end after it starts. For one whole day, give the next day as its end"
    if not entry.text and isinstance(entry, Note | Exclusion | Revocation):
        return "the note is empty. Write something" if isinstance(entry, Note) else f"the {entry.kind} needs a reason"
    return None


def _kind_refusal(entry: Entry) -> str | None:
    match entry:
        case Revocation() if entry.revokes < 1:
            return f'the logbook has no entry {entry.revokes}. "daq log list" shows the numbers'
        case Herd() if entry.point is None or not 0 <= entry.animals <= _MOST_ANIMALS:
            return f"name a section, and a number of animals from 0 to {_MOST_ANIMALS}"
        case Herd(weight_kg=weight_kg) if weight_kg is not None and not _WEIGHTS_KG[0] <= weight_kg <= _WEIGHTS_KG[1]:
            return f"{weight_kg:g} kg is no animal's weight. Give the mean of one animal, like 650 kg"
        case SampledBackground() if entry.end is None or not 0 <= entry.mole_fraction < 1:
            return "a passive sampler's value needs the end of its period, and is from 0 to below 100 %"
        case Cylinder() if (entry.tracer is None) == (entry.point is None):
            return "name either the tracer or the standard that the cylinder holds"
        case Cylinder() if not all(0 <= value <= 1 and (value or entry.point) for value in entry.contains.values()):
            return "what a cylinder contains must be above 0 and at most 100 %"
        case Cylinder() if (entry.pressure_pa or 0) < 0 or (entry.volume_l is not None and entry.volume_l <= 0):
            return "a cylinder's pressure cannot be negative, and its volume must be above 0"
    return None


def _value_refusal(entry: Entry) -> str | None:
    if not isinstance(entry, Herd | Litter | LaboratoryResult):
        return None
    for name, (words, low, high, unit) in _BOUNDS.items():
        if (value := getattr(entry, name, None)) is not None and not low <= value <= high:
            return f"{words} cannot be {value:g} {unit}".strip() + f". Give {low:g} to {high:g}, and check the unit"
    if isinstance(entry, Herd):
        return _herd_refusal(entry)
    return _sample_refusal(entry) if isinstance(entry, LaboratoryResult) else None


def _herd_refusal(herd: Herd) -> str | None:
    if herd.category is None and any((herd.milk_kg_d, herd.pregnancy_d, herd.feed_mj_kg, herd.gain_kg_d)):
        return f"milk, pregnancy, feed and gain are of one category. Name it: {', '.join(Cattle)}"
    if herd.category == Cattle.MILKING_COWS and herd.animals and herd.milk_kg_d is None:
        return "milking cows have no standard milk yield. Give the kg of one cow and day"
    if herd.category != Cattle.MILKING_COWS and herd.milk_kg_d:
        return f"{herd.category} give no milk. Remove it, or change the category"
    if herd.category == Cattle.HEIFERS and herd.pregnancy_d:
        return f"{herd.category} are not pregnant. Remove the days, or use {Cattle.PREGNANT_HEIFERS}"
    return None


def _sample_refusal(result: LaboratoryResult) -> str | None:
    if result.end is None or result.point is None or result.end - result.start > _LONGEST_SAMPLE_S:
        return "a sample needs a section, and an end within 62 days of its start. Check the dates"
    if not isinstance(result, FluxSample):
        return None
    if result.gas not in TARGET_GASES:
        return f"no emission of {result.gas} is worked out. Use {', '.join(TARGET_GASES)}"
    direct = result.concentration_ppm, result.airflow_m3_h, result.temperature_c, result.pressure_pa
    if direct[:2] != (None, None) and None in direct:
        return "the direct method needs concentration_ppm, airflow_m3_h, temperature_c and pressure_hpa. Give all four"
    return None
