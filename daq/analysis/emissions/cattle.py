"""The heat that cattle give off at 20 °C, by the CIGR equations of VERA Annex H."""

import math

from daq.records.logbook import Cattle, Herd

_STANDARD_VALUES: dict[str | None, dict[str, float]] = {
    Cattle.MILKING_COWS: {"weight_kg": 650, "pregnancy_d": 160},
    Cattle.DRY_COWS: {"weight_kg": 650, "pregnancy_d": 220},
    Cattle.PREGNANT_HEIFERS: {"weight_kg": 400, "pregnancy_d": 140, "feed_mj_kg": 10, "gain_kg_d": 0.6},
    Cattle.HEIFERS: {"weight_kg": 250, "feed_mj_kg": 10, "gain_kg_d": 0.6},
}


def missing_values(group: Herd) -> dict[str, float]:
    """Return the standard values that stand in for what the logbook does not say."""
    return {name: value for name, value in _STANDARD_VALUES[group.category].items() if getattr(group, name) is None}


def heat_w(group: Herd) -> float:
    """Return the heat of one animal."""
    values = vars(group) | missing_values(group)
    weight_kg: float = values["weight_kg"]
    pregnancy_w: float = 1.6e-5 * (values["pregnancy_d"] or 0) ** 3
    if group.category in (Cattle.MILKING_COWS, Cattle.DRY_COWS):
        return 5.6 * math.pow(weight_kg, 0.75) + 22 * (group.milk_kg_d or 0) + pregnancy_w
    gain = values["gain_kg_d"]
    growth_w: float = gain * (23 / values["feed_mj_kg"] - 1) * (57.27 + 0.302 * weight_kg) / (1 - 0.171 * gain)
    return 7.64 * math.pow(weight_kg, 0.69) + growth_w + pregnancy_w
