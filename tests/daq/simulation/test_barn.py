import math
from statistics import fmean

import pytest

from daq.config.load import parse
from daq.records.spans import DAY_S
from daq.simulation.scenario import Spell
from drivers.core.gases import Gas
from tests.support.barn import DOSING, ONE_SONIC, TRAILER, barn_of, wait
from tests.support.rig import START

DAY = (START, START + DAY_S)
STANDARD = pytest.approx(10e-6, rel=1e-6)


def dry(barn, gas):
    return barn.sampled(gas) / (1 - barn.sampled(Gas.H2O))


def dry_at(barn, section, gas):
    return barn.ambient(section, gas) / (1 - barn.ambient(section, Gas.H2O))


def excess(barn, section, gas):
    return dry_at(barn, section, gas) - dry_at(barn, None, gas)


def on_standard(barn):
    return barn.sampled(Gas.CH4) == STANDARD


@pytest.mark.parametrize("month", [0, 4, 10])
@pytest.mark.parametrize(
    ("gas", "low", "high"), [(Gas.CH4, 8e3, 9e3), (Gas.CO2, 2e5, 3e5), (Gas.NH3, 600, 900), (Gas.N2O, 4, 5)]
)
def test_twenty_cows_emit_what_the_paper_found(gas, low, high, month):
    barn, start = barn_of(), START + month * 30 * DAY_S
    for section in ("reference", "treatment"):
        assert low < barn.emission_g_d(section, gas, start, start + DAY_S) < high


def test_the_treatment_lowers_ammonia_alone_and_emissions_peak_by_day():
    barn = barn_of()
    assert barn.emission_g_d("treatment", Gas.NH3, *DAY) == pytest.approx(
        0.8 * barn.emission_g_d("reference", Gas.NH3, *DAY)
    )
    assert barn.emission_g_d("treatment", Gas.CH4, *DAY) == pytest.approx(barn.emission_g_d("reference", Gas.CH4, *DAY))
    afternoon, night = START + 5 * 3600, START + 17 * 3600
    assert barn.emission_g_d("reference", Gas.NH3, afternoon, afternoon) == pytest.approx(960, rel=1e-3)
    assert barn.emission_g_d("reference", Gas.NH3, night, night) == pytest.approx(640, rel=1e-3)


@pytest.mark.parametrize("month", [0, 4])
def test_carbon_dioxide_follows_annex_h_at_the_barns_temperature(month):
    barn, start = barn_of(), START + month * 30 * DAY_S
    celsius = fmean(barn.sections["reference"].celsius(start + hour * 3600) for hour in range(24))
    m3_h = 20 * 0.18 * 1.44643 * (1 + 0.004 * (20 - celsius))
    g_d = m3_h * 24 / (0.022414 * (1 + celsius / 273.15)) * 44.01
    assert barn.emission_g_d("reference", Gas.CO2, start, start + DAY_S) == pytest.approx(g_d, rel=0.003)


def test_tracer_and_source_give_the_worked_concentrations():
    barn = barn_of(wind_m_s=3, cross_flow=0, sources_g_d={"treatment": {Gas.CH4: 12366}}, background={Gas.CH4: 2e-6})
    to_worked_flow = barn.ventilation_m3_h("treatment", *DAY) / 40_000
    assert excess(barn, "treatment", Gas.SF6) * to_worked_flow * 1e12 == pytest.approx(300, rel=1e-4)
    assert excess(barn, "treatment", Gas.CH4) * to_worked_flow * 1e6 == pytest.approx(18, rel=1e-3)
    assert barn.emission_g_d("treatment", Gas.CH4, *DAY) == pytest.approx(12366)
    assert barn.emission_g_d("treatment", Gas.NH3, *DAY) == 0


@pytest.mark.parametrize(
    ("wind_m_s", "own", "other"), [(0, (950, 1150), (20, 40)), (2.1, (100, 400), (0, 2)), (7, (100, 400), (0, 2))]
)
def test_the_tracer_reads_as_in_the_paper_at_each_wind(wind_m_s, own, other):
    barn = barn_of(wind_m_s=wind_m_s)
    assert own[0] < excess(barn, "reference", Gas.SF5CF3) * 1e12 < own[1]
    assert other[0] <= excess(barn, "treatment", Gas.SF5CF3) * 1e12 < other[1]


def test_cross_flow_can_be_made_strong():
    barn = barn_of(wind_m_s=4, cross_flow=0.3)
    assert excess(barn, "treatment", Gas.SF5CF3) / excess(barn, "reference", Gas.SF5CF3) == pytest.approx(0.3, rel=0.04)


def test_equal_flows_into_one_section_show_the_impurity():
    barn = barn_of(trailer=TRAILER.replace('point = "reference"', 'point = "treatment"'))
    assert excess(barn, "treatment", Gas.SF6) / excess(barn, "treatment", Gas.SF5CF3) == pytest.approx(1.01 / 0.99)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_tracer_ratio_recovers_the_true_daily_emission(seed):
    barn, found = barn_of(seed=seed), []
    for _ in range(48):
        wait(barn, 1800)
        found.append(1.8766 / 146.05 * 17.03 * excess(barn, "treatment", Gas.NH3) / excess(barn, "treatment", Gas.SF6))
    assert fmean(found) == pytest.approx(barn.emission_g_d("treatment", Gas.NH3, *DAY), rel=0.01)


def test_tracer_comes_from_the_simulated_controller_and_fills_the_barn_at_first_order():
    barn = barn_of(["selector", "mfc_a", "mfc_b"], wind_m_s=2, cross_flow=0)
    assert excess(barn, "treatment", Gas.SF6) * 1e12 == pytest.approx(0, abs=1e-9)
    barn.dose(Gas.SF6, 100)
    full = 300e-12 * 40_000 / barn.ventilation_m3_h("treatment", *DAY)
    missing = []
    for _ in range(3):
        wait(barn, 240)
        missing.append(1 - excess(barn, "treatment", Gas.SF6) / full)
    assert 0.2 < missing[0] < 0.8
    assert missing[2] / missing[1] == pytest.approx(missing[1] / missing[0], rel=1e-3)


def test_true_errors_differ_from_the_labels():
    errors = {"cylinder_errors": {Gas.SF6: 0.02}, "flow_errors_mln_min": {Gas.SF6: -6}}
    exact, off = barn_of(cross_flow=0), barn_of(cross_flow=0, standard_errors={"standard": {Gas.CH4: 0.03}}, **errors)
    assert excess(off, "treatment", Gas.SF6) / excess(exact, "treatment", Gas.SF6) == pytest.approx(1.02 * 0.94)
    off.turn_valve(5)
    wait(off, 900)
    assert off.sampled(Gas.CH4) == pytest.approx(10.3e-6)


def test_each_position_draws_its_own_air_and_only_standards_are_dry():
    barn, methane, water = barn_of(wind_m_s=1), {}, {}
    for position in (1, 3, 4, 5, 9):
        barn.turn_valve(position)
        wait(barn, 600)
        methane[position], water[position] = dry(barn, Gas.CH4), barn.sampled(Gas.H2O)
    assert methane[1] > methane[3] > methane[5] == STANDARD
    assert methane[9] == pytest.approx(dry_at(barn, None, Gas.CH4)) == pytest.approx(methane[4], rel=0.01)
    assert 0.03 > water[1] > water[3] > water[4] > 0.003
    assert water[5] == pytest.approx(0, abs=1e-9)


def test_water_dilutes_a_constant_background():
    barn = barn_of()
    barn.turn_valve(4)
    wait(barn, 900)
    assert barn.sampled(Gas.SF6) * 1e12 == pytest.approx(8 * (1 - barn.sampled(Gas.H2O)))


def test_the_background_is_highest_before_dawn():
    outside = barn_of().weather.outside
    assert outside(START + 20 * 3600)[Gas.CO2] > outside(START + 8 * 3600)[Gas.CO2] + 15e-6


def test_methane_washes_out_in_seconds_and_ammonia_has_a_tail():
    barn = barn_of()
    ammonia, methane = dry(barn, Gas.NH3), dry(barn, Gas.CH4)
    barn.turn_valve(5)
    assert dry(barn, Gas.CH4) == pytest.approx(methane)
    wait(barn, 8)
    assert abs(dry(barn, Gas.CH4) - 10e-6) < 0.002 * abs(methane - 10e-6)
    wait(barn, 87)
    assert 0.01 < dry(barn, Gas.NH3) / ammonia * math.e < 0.06


def test_a_valve_between_positions_holds_the_gas():
    barn = barn_of()
    before = barn.sampled(Gas.CH4)
    barn.turn_valve(None)
    wait(barn, 3600)
    assert barn.sampled(Gas.CH4) == before


def test_a_dead_pump_holds_the_gas_until_it_runs_again():
    barn = barn_of(dead_pump=Spell(100, 1000))
    wait(barn, 200)
    held = barn.sampled(Gas.CH4)
    barn.turn_valve(5)
    wait(barn, 800)
    assert barn.sampled(Gas.CH4) == held
    wait(barn, 600)
    assert on_standard(barn)


def test_a_drained_standard_draws_outside_air():
    barn = barn_of(drained={"standard": Spell(1000)})
    barn.turn_valve(5)
    wait(barn, 900)
    assert on_standard(barn)
    wait(barn, 900)
    assert barn.sampled(Gas.CH4) == pytest.approx(barn.ambient(None, Gas.CH4))


def test_beside_a_real_valve_and_controllers_the_model_follows_the_sequence():
    barn = barn_of(["crds"])
    wait(barn, 590)
    assert not on_standard(barn)
    wait(barn, 600)
    assert on_standard(barn)
    barn.follow(parse(TRAILER, 'steps = ["treatment"]\n' + DOSING.replace("100", "0")))
    assert excess(barn, "treatment", Gas.SF6) > 50e-12
    wait(barn, 3 * 3600)
    assert barn.sampled(Gas.CH4) == pytest.approx(barn.ambient("treatment", Gas.CH4))
    assert excess(barn, "treatment", Gas.SF6) < 0.1e-12


def test_in_follow_mode_without_steps_all_points_take_turns_and_the_gas_moves_first():
    barn = barn_of(["crds"], TRAILER.replace('selector = "selector"', 'selector = "crds"'), DOSING)
    while barn.sequenced_position() != 5:
        wait(barn, 600)
    wait(barn, 596)
    assert on_standard(barn)
    wait(barn, 3)
    assert not on_standard(barn)
    positions = []
    for _ in range(6):
        positions.append(barn.sequenced_position())
        wait(barn, 600)
    assert positions == [5, 1, 2, 3, 4, 5]


def test_a_bench_without_points_samples_barn_air():
    barn = barn_of(["mast"], ONE_SONIC, "")
    assert barn.sampled(Gas.CH4) > 5e-6
    assert barn.sequenced_position() == 0


def test_the_state_depends_on_the_seed_and_not_on_how_often_it_is_asked():
    def after_an_hour(ask_every_s, seed):
        barn = barn_of(["mfc_a"], seed=seed, dead_pump=Spell(1111, 333))
        barn.dose(Gas.SF6, 80)
        for _ in range(round(3610 / ask_every_s)):
            wait(barn, ask_every_s)
            barn.sampled(Gas.NH3)
        return [barn.sampled(gas) for gas in Gas]

    assert after_an_hour(2.5, seed=1) == after_an_hour(3610, seed=1) != after_an_hour(3610, seed=2)


@pytest.mark.parametrize("step_s", [-7200, 20 * 365 * DAY_S])
def test_the_barn_goes_on_after_the_clock_steps(step_s):
    barn = barn_of(["crds"])
    wait(barn, step_s + 1190)
    assert on_standard(barn)
    assert 50e-12 < excess(barn, "treatment", Gas.SF6) < 1500e-12


@pytest.mark.parametrize(
    ("knobs", "message"),
    [
        ({"sources_g_d": {"treatmnt": {}}}, 'no section "treatmnt". Did you mean "treatment"'),
        ({"drained": {"centre": Spell()}}, 'no standard "centre"'),
        ({"cylinder_errors": {Gas.CH4: 0.1}}, 'no tracer "CH4"'),
        ({"standard_errors": {"standard": {Gas.N2O: 0.1}}}, 'no gas in "standard" called "N2O"'),
        ({"cross_flow": 1}, "below 1"),
    ],
)
def test_a_knob_that_cannot_work_is_refused(knobs, message):
    with pytest.raises(ValueError, match=message):
        barn_of(**knobs)
