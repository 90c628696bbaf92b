"""Why a herd entry or a laboratory result cannot be right. The bounds catch a wrong unit, not an odd value."""

from daq.config.ventilation import AIR_CELSIUS, AIR_PASCALS
from daq.records.emissions import TARGET_GASES
from daq.records.logbook import Cattle, Entry, FluxSample, Herd, LaboratoryResult, Litter

_LONGEST_SAMPLE_S = 62 * 86400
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


def value_refusal(entry: Entry) -> str | None:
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
