import math
from statistics import fmean, stdev

import pytest

from daq.simulation.world import BarnWorld
from drivers.core.gases import Gas
from tests.support.barn import barn_of, wait
from tests.support.rig import START


def test_only_a_gas_with_a_standard_has_a_gain_which_drifts_and_differs_by_instrument():
    barn = barn_of(gain_error=0.05, gain_drift=0.01)
    one, other = BarnWorld(barn, "crds"), BarnWorld(barn, "qclas")
    gains = []
    for _ in range(4):
        gains.append(one.gas(Gas.CH4) / barn.sampled(Gas.CH4))
        wait(barn, 6 * 3600)
    assert 1e-4 < max(gains) - min(gains) < 0.02
    assert gains == pytest.approx([1] * 4, abs=0.06)
    assert one.gas(Gas.CH4) != other.gas(Gas.CH4)
    assert one.gas(Gas.NH3) == barn.sampled(Gas.NH3)


def test_wind_is_turbulent_around_the_weather_and_sheltered_in_a_section():
    barn = barn_of(wind_m_s=4)
    mast, inside = BarnWorld(barn, "mast"), BarnWorld(barn, "wind_reference")
    airs, sheltered = [], []
    for _ in range(2000):
        wait(barn, 0.3)
        airs.append(mast.air())
        sheltered.append(inside.air())
    east, north = fmean(air.u for air in airs), fmean(air.v for air in airs)
    assert math.hypot(east, north) == pytest.approx(4, rel=0.05)
    assert math.degrees(math.atan2(-east, -north)) % 360 == pytest.approx(
        barn.weather.wind_from_deg(START + 300), abs=3
    )
    assert 0.1 < stdev(air.w for air in airs) < 0.6
    assert fmean(math.hypot(air.u, air.v) for air in sheltered) == pytest.approx(1, rel=0.1)
    assert mast.air() == BarnWorld(barn, "mast").air()


def test_a_fan_signal_is_the_sections_true_flow_of_warm_moist_air():
    barn = barn_of()
    sensor = BarnWorld(barn, "climate")
    kelvin = sensor.signal("temperature_treatment", "K")
    dry_m3_h = sensor.signal("fan_treatment", "m³/h") * 273.15 / kelvin * (1 - barn.ambient("treatment", Gas.H2O))
    assert dry_m3_h == pytest.approx(barn.ventilation_m3_h("treatment", START, START))
    assert BarnWorld(barn, "treatment_fan").signal("flow", "m3/s") == pytest.approx(
        sensor.signal("fan_treatment", "m3/h") / 3600
    )


def test_climate_signals_go_by_unit_and_place():
    sensor = BarnWorld(barn_of(), "climate")
    assert 0.5 < sensor.signal("temperature", "°C") - sensor.signal("outside_temperature", "°C") < 5
    assert 40 < sensor.signal("humidity", "%") <= 100
    assert sensor.signal("co2", "ppm") > sensor.signal("co2_out", "ppm") + 50 > 450
    assert sensor.signal("pressure", "hPa") == 1013.25


def test_only_the_configured_valve_and_controllers_act_on_the_barn():
    acted_on, untouched = barn_of(), barn_of()
    spare = BarnWorld(acted_on, "spare")
    spare.turn_valve(5)
    spare.dose(1000)
    for barn in (acted_on, untouched):
        wait(barn, 600)
    assert acted_on.sampled(Gas.SF5CF3) == untouched.sampled(Gas.SF5CF3)
    assert spare.sequenced_position() == 0
