"""The constants and conversions that the methods share. Volumes are at 0 °C and 1013.25 hPa."""

from functools import cache

from daq.analysis.emissions.estimate import Estimate
from daq.config.ventilation import ZERO_CELSIUS_K
from drivers.core.gases import Gas
from drivers.core.quantities import MOLE_FRACTION

MOLAR_VOLUME_L = 22.414
NORMAL_PA = 101325.0
MOLAR_MASS_G = {
    Gas.SF6: 146.05,
    Gas.SF5CF3: 196.06,
    Gas.CH4: 16.04,
    Gas.CO2: 44.01,
    Gas.N2O: 44.013,
    Gas.NH3: 17.03,
    Gas.CO: 28.01,
    Gas.H2O: 18.015,
}
MOL_PER_MOL = "mol/mol"


def flow_mol_d(flow_mln_min: float, mole_fraction: float = 1.0) -> float:
    return flow_mln_min * 1440 / 1000 / MOLAR_VOLUME_L * mole_fraction


def volume_m3_h(air_mol_d: float) -> float:
    return air_mol_d * MOLAR_VOLUME_L / 1000 / 24


def molar_volume_l(celsius: Estimate, pascals: Estimate) -> Estimate:
    return celsius.plus(Estimate(ZERO_CELSIUS_K)).over(pascals).scaled(MOLAR_VOLUME_L * NORMAL_PA / ZERO_CELSIUS_K)


@cache
def response_unit(unit: str) -> tuple[float, str]:
    """Return the factor from an instrument's unit to mol/mol, and that unit. An area stays what it is."""
    try:
        return MOLE_FRACTION.factor(unit), MOL_PER_MOL
    except ValueError:
        return 1.0, unit
