"""Whatever the instruments' clocks say, each result meets the visit whose gas it measured."""

import csv
import os
from datetime import UTC, datetime
from unittest.mock import patch

import pytest

from daq.store import emissions
from drivers.bench.simulator import Fault
from drivers.chemstation.runs import read_run, result_files
from drivers.chemstation.simulated_files import SimulatedPeak, report_tables, report_text
from drivers.core.gases import Gas
from tests.support.repository import edited, without
from tests.support.times import ZURICH
from tests.support.trial import LEAN, PROMPT_S, TRAILER, Trial, fault, in_soak

FOLLOWING = edited(
    edited(without(LEAN, "selector"), 'selector = "selector"', 'selector = "crds_ghg"'), 'park = "background"', "#"
).replace('port = "/dev/serial/by-id/usb-g2301"', 'folder = "/mnt/g2301"')


def set_clock(trial, instrument, ahead_s):
    bench = trial.rig.benches[instrument]
    bench.clock_error_s = ahead_s
    bench.faults.add(Fault.WRONG_CLOCK)


def report(trial, number):
    [folder] = trial.rig.instruments["gc"].folder.glob(f"*/NV-F{number:04}.D")
    return folder


def reprocess(folder, now):
    """Integrate the run anew, to twice the areas."""
    table = folder / "REPORT01.CSV"
    rows = list(csv.reader(table.read_text("utf-16").splitlines()))
    peaks = [
        SimulatedPeak("ECD1 A", name, float(at), 2 * float(area), 2 * float(ppt)) for at, _, area, ppt, name in rows
    ]
    injected = read_run(folder, result_files(str(folder)), zone=ZURICH, date_order=None).times[0]
    injected, printed = (datetime.fromtimestamp(time, ZURICH) for time in (injected, now))
    files = {"Report.TXT": report_text(folder.name, injected, printed, peaks, "ppt")}
    for name, data in (files | report_tables(injected, peaks, "ppt")).items():
        (folder / name).write_bytes(data)
        os.utime(folder / name, (now, now))


async def test_clocks_that_are_minutes_off_are_corrected(tmp_path):
    faults = tuple(fault(name, "wrong-clock") for name in ("gc", "crds_ghg", "crds_nh3", "qclas"))
    trailer = edited(TRAILER, 'port = "/dev/serial/by-id/usb-qclas"', 'folder = "/mnt/qclas"')
    trial = await Trial(tmp_path, trailer, wind_m_s=3, faults=faults, min_interval_s=PROMPT_S).run(60)

    for gas in (Gas.CH4, Gas.NH3, Gas.N2O):
        assert trial.usable(gas) == [30, 40]
        assert all("clock-corrected" in mean.flags for mean in trial.stored.means(gas))
    assert trial.wrong_values() == []


@pytest.mark.parametrize("ahead_s", [in_soak(300), -600, in_soak(-700)])
async def test_a_gc_whose_clock_is_set_keeps_its_results_on_their_points(tmp_path, ahead_s):
    async with Trial(tmp_path, wind_m_s=3).running() as trial:
        await trial.until(76)
        set_clock(trial, "gc", ahead_s)
        await trial.until(120)

    assert trial.usable() == [30, 40, 60, 70, 90, 100]
    assert {mean.n for mean in trial.stored.means(Gas.SF6)[:-1]} == {1}
    assert trial.wrong_values() == []


@pytest.mark.parametrize("ahead_s", [in_soak(190), -190])
async def test_an_analyser_whose_clock_is_set_loses_the_visits_around_that_time(tmp_path, ahead_s):
    async with Trial(tmp_path, wind_m_s=3).running() as trial:
        await trial.until(79.5)
        set_clock(trial, "crds_ghg", ahead_s)
        await trial.until(120)

    assert trial.excluded("clock-unsteady") == [70]
    assert trial.usable() == [30, 40, 60, 90, 100]
    assert trial.wrong_values() == []


async def test_no_visit_is_lost_or_doubled_in_the_hour_that_summer_time_repeats(tmp_path):
    start = datetime(2026, 10, 25, tzinfo=UTC).timestamp()  # 02:00 in Zurich, and again an hour later
    trailer = edited(TRAILER, 'port = "/dev/serial/by-id/usb-qclas"', 'folder = "/mnt/qclas"')
    trial = await Trial(tmp_path, trailer, start=start, wind_m_s=3).run(120)

    for gas in (Gas.CH4, Gas.NH3, Gas.N2O):
        assert trial.usable(gas) == [30, 40, 60, 70, 90, 100]
    assert trial.wrong_values() == []
    assert {day.end - day.start for day in trial.stored.query(emissions.daily_between)} == {25 * 3600}
    assert trial.alarms() == set()


@pytest.mark.soak
async def test_a_late_report_takes_the_place_of_no_report(tmp_path):
    async with Trial(tmp_path, wind_m_s=3, derive_every=10).running() as trial:
        await trial.until(54.9)
        folder, held_back = report(trial, 5), []

        async def hold_back(_, files):
            held_back.append(files)

        with patch.object(trial.rig.simulators["gc"], "_write", hold_back):
            await trial.until(56)
        await trial.until(105)
        assert trial.excluded("no-report") == [40]
        for files in held_back:
            await trial.rig.simulators["gc"]._write(folder, files)
        await trial.until(130)

    assert 40 in trial.usable()
    assert trial.excluded("no-report") == []
    assert trial.wrong_values() == []


async def test_a_reprocessed_report_changes_the_emission(tmp_path):
    async with Trial(tmp_path, wind_m_s=3, derive_every=10).running() as trial:
        await trial.until(71)
        before = trial.emissions(Gas.CH4, "treatment")[0]
        reprocess(report(trial, 5), trial.barn.clock.now())
        await trial.until(80)

    after = trial.emissions(Gas.CH4, "treatment")[0]
    assert after.emission_g_d == pytest.approx(before.emission_g_d / 2, rel=0.04)


async def test_in_follow_mode_flows_and_injections_meet_the_visits_of_an_analyser_whose_clock_is_off(tmp_path):
    async with Trial(tmp_path, FOLLOWING, wind_m_s=3, min_interval_s=PROMPT_S).running() as trial:
        set_clock(trial, "crds_ghg", 900)
        await trial.until(76)
        trial.rig.benches["mfc_sf6"].faults.add(Fault.EMPTY_CYLINDER)
        await trial.until(110)

    assert trial.usable() == [45, 55, 75, 105]
    assert trial.excluded("flow-changed") == [85, 115]
    assert trial.excluded("flow-off-setpoint") == [115]
    assert trial.wrong_values() == []
