"""What goes wrong with gas and instruments gives flags, and what is left usable is still right."""

import pytest

from daq.acquisition.actions import set_flow
from drivers.core.gases import Gas
from tests.support.repository import edited
from tests.support.trial import SEQUENCE, TRAILER, Trial, fault, in_soak, spell


async def test_an_empty_cylinder_costs_its_section_until_the_barn_has_settled(tmp_path):
    trial = await Trial(tmp_path, wind_m_s=3, faults=(fault("mfc_sf6", "empty-cylinder", 76, 125),)).run(180)

    assert trial.excluded("flow-off-setpoint") == [100]
    assert trial.excluded("flow-changed") == [70, 100, 130]
    assert trial.usable(point="treatment") == [40, 160]
    assert trial.usable(point="reference") == [30, 60, 90, 120, 150]
    assert trial.wrong_values() == []
    assert "flow:SF6" in trial.alarms()


async def test_a_jammed_valve_gives_no_values_for_points_that_it_did_not_reach(tmp_path):
    trial = await Trial(tmp_path, wind_m_s=3, faults=(fault("selector", "jammed", 65, 96),)).run(140)

    assert trial.usable() == [30, 40, 60, 100, 120]
    assert trial.excluded("short") == [96]
    assert trial.wrong_values() == []
    assert "valve:selector" in trial.alarms()


async def test_a_missing_peak_is_not_a_tracer_of_zero(tmp_path):
    # Results are judged often enough to see the second miss before the next good visit.
    trial = await Trial(tmp_path, derive_every=10, wind_m_s=3, faults=(fault("gc", "missing-peak", 60, 115),)).run(150)

    assert trial.excluded("not-found") == [60, 70, 90, 100]
    assert trial.usable() == [30, 40, 120, 130]
    assert trial.wrong_values() == []
    assert trial.alarms() == {"tracer:SF6", "tracer:SF5CF3"}


@pytest.mark.parametrize(
    ("standard", "gases"),
    [
        ("ghg_standard", {"CH4", "CO2", "N2O"}),
        in_soak("tracer_low", {"SF6", "SF5CF3"}),
        ("tracer_high", {"SF6", "SF5CF3"}),
    ],
)
async def test_a_drained_standard_fails_the_calibration(tmp_path, standard, gases):
    trial = await Trial(tmp_path, TRAILER, wind_m_s=3, drained={standard: spell(0)}).run(65)

    for gas in (Gas.CH4, Gas.CO2, Gas.N2O):
        assert trial.excluded("calibration-failed", gas)[:2] == [30, 40]
        assert trial.usable(gas) == []
    assert trial.usable(Gas.NH3) == ([30, 40] if standard == "ghg_standard" else [])
    assert trial.wrong_values() == []
    assert trial.alarms() == {f"calibration:{gas}" for gas in gases}


async def test_a_drained_standard_that_follows_the_background_fails_too(tmp_path):
    sequence = edited(SEQUENCE, '["ghg_standard"', '["background", "ghg_standard"')
    trial = await Trial(tmp_path, sequence=sequence, wind_m_s=3, drained={"ghg_standard": spell(0)}).run(35)

    assert "calibration:CH4" in trial.alarms()


async def test_a_dead_pump_gives_no_values_from_the_air_that_the_analysers_hold(tmp_path):
    trial = await Trial(tmp_path, wind_m_s=3, dead_pump=spell(67, 142)).run(185)

    assert trial.excluded("stagnant") == [70, 90, 100, 120, 130]
    assert trial.usable() == [30, 40, 60, 150, 160]
    assert trial.wrong_values() == []
    assert trial.alarms() == trial.alarms("cleared") == {"stagnant"}


async def test_a_pump_that_starts_again_during_the_averaging_spoils_that_visit(tmp_path):
    trial = await Trial(tmp_path, wind_m_s=3, dead_pump=spell(58, 67)).run(90)

    assert trial.excluded("gas-late") == [60]
    assert trial.usable() == [30, 40, 70]
    assert trial.wrong_values() == []


@pytest.mark.soak
async def test_analysers_that_warm_up_give_no_values(tmp_path):
    faults = (fault("crds_ghg", "warming-up", 60, 69), fault("gc", "warming-up", 85, 100))
    trial = await Trial(tmp_path, wind_m_s=3, faults=faults).run(125)

    assert trial.excluded("warming-up") == [60]
    assert trial.usable() == [30, 40, 70, 100]
    assert trial.wrong_values() == []


@pytest.mark.parametrize(("wind_m_s", "usable"), [in_soak(3, [30, 40, 60, 90, 100, 120, 130]), (0, [60, 90, 120, 130])])
async def test_a_changed_flow_costs_more_visits_in_calm_air(tmp_path, wind_m_s, usable):
    async with Trial(tmp_path, wind_m_s=wind_m_s, cross_flow=0).running() as trial:
        await trial.until(70)
        set_flow(trial.daemon, "SF6", "40 mln/min")
        await trial.until(150)

    assert trial.usable() == usable
    assert trial.wrong_values() == []
    assert trial.alarms() == set()


@pytest.mark.parametrize("down_minutes", [0.5, in_soak(12)])
async def test_a_restart_costs_the_visits_in_which_the_tracer_builds_up_again(tmp_path, down_minutes):
    trial = Trial(tmp_path, sequence=edited(SEQUENCE, 'flush = "5 min"', 'flush = "3 min"'), wind_m_s=3)
    await trial.run(60.1)
    async with trial.running(60.1 + down_minutes):
        await trial.until(120)

    assert trial.usable() == [30, 40, 90, 100]
    assert trial.wrong_values() == []
    assert trial.alarms() == set()
