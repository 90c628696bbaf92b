"""Automatic dosing in the daemon, with the delays of the barn, the GC and deriving in its loop."""

import re

import pytest

from daq.store import emissions
from drivers.core.gases import Gas
from tests.support.repository import edited
from tests.support.trial import SEQUENCE, Trial, fault, in_soak


def automatic(start, low, high):
    sequence = edited(SEQUENCE, 'SF6 = "100 mln/min"', f'SF6 = "{start} mln/min"')
    return sequence + f'[auto_dosing.SF6]\nmin = "{low} mln/min"\nmax = "{high} mln/min"\n'


def steps(trial):
    return [float(re.search(r"SF6 stepped .* to (\S+)", message)[1]) for message in trial.stored.messages("dosing")]


@pytest.mark.parametrize(("wind_m_s", "start", "bound"), [(10, 45, 120), in_soak(0, 200, 70)])
async def test_one_step_within_the_bounds_brings_the_tracer_into_range(tmp_path, wind_m_s, start, bound):
    sequence = automatic(start, *sorted((start, bound)))
    trial = await Trial(tmp_path, sequence=sequence, wind_m_s=wind_m_s, cross_flow=0, derive_every=10).run(270)

    assert steps(trial) == [bound]
    assert trial.excluded("tracer-low" if wind_m_s else "tracer-high", point="treatment")
    assert trial.usable(point="treatment")[-2:] == [220, 250]
    assert trial.wrong_values() == []
    assert trial.alarms() == trial.alarms("cleared") == {"tracer:SF6"}


@pytest.mark.soak
async def test_an_empty_cylinder_does_not_run_the_flow_up(tmp_path):
    faults = (fault("mfc_sf6", "empty-cylinder", 45),)
    trial = await Trial(tmp_path, sequence=automatic(100, 50, 1000), wind_m_s=3, faults=faults).run(190)

    assert {each.target_mln_min for each in trial.stored.query(emissions.dosing_between) if each.gas is Gas.SF6} == {
        100
    }
    assert trial.usable(point="treatment") == []


@pytest.mark.soak
@pytest.mark.parametrize(("start", "fewest_steps"), [(150, 0), (40, 1)])
async def test_the_flow_follows_a_day_of_weather_without_hunting(tmp_path, start, fewest_steps):
    trial = await Trial(tmp_path, sequence=automatic(start, 40, 500), derive_every=20, seed=1).run(24 * 60)

    print("steps:", steps(trial), "usable:", len(trial.usable(point="treatment")), trial.wrong_values())
    assert fewest_steps <= len(steps(trial)) <= 4
    assert all(40 <= flow <= 500 for flow in steps(trial))
    assert len(trial.usable(point="treatment")) >= 0.85 * len(trial.emissions(Gas.CH4, "treatment"))
