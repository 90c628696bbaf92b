import math
import subprocess
import sys

import pytest

from daq.config.history import Origin
from daq.records.logbook import Cylinder
from daq.records.spans import DAY_S, HOUR_S
from daq.results import calibrations, emissions, logbook, tracers
from drivers.core.gases import Gas
from tests.support.campaign import Campaign
from tests.support.ideal_barn import AIR, CH4_G_D, LATER, SEQUENCE, START, TRAILER

EVERY_2_H = SEQUENCE.replace('"12 h"', '"2 h"')
AUTOMATIC = SEQUENCE + '\n[auto_dosing.SF6]\nmin = "50 mln/min"\nmax = "500 mln/min"\n'


def restless(hour, point):
    air = {gas: AIR[point][gas] * (1 + 0.03 * math.sin(3 * hour)) for gas in ("CH4", "SF6")}
    return air | {"SF5CF3": 15 + 3 * hour} if point == "treatment" else air


@pytest.mark.parametrize(
    ("order", "cross_flow"),
    [(range(21), "flag"), ([*range(10, 21), *range(9, -1, -1)], "correct")],
    ids=["live", "late"],
)
def test_visit_by_visit_gives_what_all_at_once_does(tmp_path, order, cross_flow):
    trailer = TRAILER + f'\n[analysis]\ncross_flow = "{cross_flow}"\n'
    whole, stepped = (Campaign(tmp_path / name, trailer, EVERY_2_H, Origin.IMPORT) for name in "ab")
    whole.run(0, 3.5, restless, lambda hour, gas: None)
    for visit in order:
        stepped.run((visit + 0.1) / 6, (visit + 0.9) / 6, restless, lambda hour, gas: None)
    assert list(emissions.between(stepped.store)) == list(emissions.between(whole.store))
    assert emissions.daily(stepped.store) == emissions.daily(whole.store)
    assert all(emission.usable for emission in whole.emissions())


def test_a_provisional_value_is_final_once_the_awaited_visit_can_no_longer_come(tmp_path):
    campaign = Campaign(tmp_path).run(0, 2, now=START + 2 * HOUR_S)
    for now, provisional in ((START + DAY_S, True), (START + 2 * DAY_S, False)):
        emissions.update(campaign.store, [], now)
        results = campaign.emissions() + campaign.daily()
        assert {"provisional" in result.flags for result in results} == {provisional}


def test_a_value_comes_with_the_gc_result(tmp_path):
    now = START + 2 * HOUR_S
    campaign = Campaign(tmp_path).run(0, 2, lambda hour, point: {"SF6": "no-data"} if hour > 1.4 else {}, now=now)
    assert campaign.emissions()[-1].figure_g_d is None
    assert campaign.run(1.4, 2, now=now).emissions()[-1].emission_g_d == pytest.approx(CH4_G_D, abs=1)


def test_an_empty_cylinder_excludes_its_own_section_only(tmp_path):
    campaign = Campaign(tmp_path).run(0, 3, flow=lambda hour, gas: (60 if gas == "SF6" and hour > 2 else 100, 100))
    assert all("flow-off-setpoint" in each.flags and not each.usable for each in campaign.emissions(start=2))
    assert all(each.usable for each in campaign.emissions(end=2) + campaign.emissions("reference"))


def test_the_time_after_a_flow_change_is_excluded(tmp_path):
    campaign = Campaign(tmp_path).run(0, 3, flow=lambda hour, gas: (100, 100) if hour < 1.5 else (120, 120))
    changed = [(each.start - START) / HOUR_S for each in campaign.emissions() if "flow-changed" in each.flags]
    assert changed == pytest.approx([10 / 6])
    assert campaign.emissions()[-1].emission_g_d == pytest.approx(1.2 * CH4_G_D, abs=1)


def test_settling_takes_longer_below_the_ventilation_that_it_is_given_for(tmp_path):
    """The barn has 40,000 m³/h, so 20 min become 60."""
    campaign = Campaign(tmp_path, TRAILER + '\n[analysis]\nsettling_ventilation = "120000 m3/h"\n')
    campaign.run(0, 3, flow=lambda hour, gas: (100, 100) if hour < 1.5 else (120, 120))
    changed = [(each.start - START) / HOUR_S for each in campaign.emissions(start=1) if "flow-changed" in each.flags]
    assert changed == pytest.approx([10 / 6, 13 / 6])


@pytest.mark.parametrize(
    ("trailer", "origin", "flag", "usable"),
    [
        (TRAILER, Origin.RUN, "no-flow-data", False),
        (TRAILER, Origin.IMPORT, "flow-assumed", True),
        (TRAILER.replace('controller = "mfc_sf6"', ""), Origin.RUN, "flow-assumed", True),
    ],
    ids=["silent", "imported", "none"],
)
def test_the_set_flow_serves_only_where_no_controller_should_have_answered(tmp_path, trailer, origin, flag, usable):
    emission = Campaign(tmp_path, trailer, origin=origin).run(0, 2, flow=lambda hour, gas: None).emissions()[-1]
    assert (flag in emission.flags, emission.usable) == (True, usable)


def test_an_endless_span_covers_periods_that_lie_far_apart(tmp_path):
    campaign = Campaign(tmp_path).run(0, 1.5).run(2400, 2401.5)
    campaign.configure(TRAILER.replace("2000 ppm", "1000 ppm"), SEQUENCE, 0, Origin.REPROCESS)
    emissions.update(campaign.store, [(-math.inf, math.inf)], LATER)
    assert [day.emission_g_d for day in campaign.daily()] == pytest.approx([CH4_G_D / 2] * 2, abs=1)


def test_gains_and_calibrated_concentrations_can_be_read(tmp_path):
    campaign = Campaign(tmp_path).run(0, 1, lambda hour, point: {"CH4": AIR[point]["CH4"] * 1.05})
    assert [check.gain for check in calibrations.history(campaign.store) if check.gas == "CH4"] == pytest.approx([1.05])
    found = calibrations.concentrations(campaign.store, START, LATER, LATER, [Gas.CH4, Gas.SF6])
    assert {each.gas: each.dry for each in found if each.point == "treatment"} == pytest.approx(
        {"CH4": 20e-6, "SF6": 308e-12}, abs=0, rel=1e-9
    )


@pytest.mark.parametrize(
    ("sf6", "measured", "present", "expected"),
    [(48, 100, 100, 300), (308, 100, 100, 100), (48, 20, 100, 100), ("no-report", 100, 100, 100), (48, 100, 300, 300)],
    ids=["windy", "fine", "empty cylinder", "failed GC", "just changed"],
)
def test_automatic_dosing_acts_only_on_a_tracer_that_was_seen(tmp_path, sf6, measured, present, expected):
    now = START + 2 * HOUR_S
    campaign = Campaign(tmp_path, sequence=AUTOMATIC)
    campaign.run(
        0, 2, lambda hour, point: {"SF6": sf6} if point == "treatment" else {}, lambda *_: (measured, 100), now
    )
    flows = {Gas.SF6: present, Gas.SF5CF3: 100}
    found = tracers.next_flows(campaign.store, campaign.configuration, flows, dict.fromkeys(flows, 2000), now)
    assert found == {Gas.SF6: expected}


def test_automatic_dosing_goes_by_the_cylinder_in_the_logbook(tmp_path):
    now = START + 2 * HOUR_S
    campaign = Campaign(tmp_path, sequence=AUTOMATIC)
    logbook.add(campaign.store, Cylinder(start=START, tracer="SF6", contains={"SF6": 1000e-6}), START)
    campaign.run(0, 2, lambda hour, point: {"SF6": 78} if point == "treatment" else {}, now=now)
    found = tracers.next_flows(campaign.store, campaign.configuration, {Gas.SF6: 100}, {Gas.SF6: 2000}, now)
    assert found == {Gas.SF6: 300}


def test_tracer_use_follows_the_cylinder_in_force(tmp_path):
    campaign = Campaign(tmp_path).run(0, 1)
    campaign.configure(TRAILER.replace("2000 ppm", "1000 ppm"), SEQUENCE, 1)
    sf6, _ = tracers.usage(campaign.run(1, 3).store, START + HOUR_S / 2, START + 2 * HOUR_S)
    assert sf6[1:] == pytest.approx((9, 1.8766 / 24, 1.8766 / 24 * 23.5), rel=1e-4)


def test_what_the_daemon_uses_does_without_scipy():
    code = "import sys, daq.results.emissions, daq.results.tracers; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
