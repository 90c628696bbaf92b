import asyncio
from datetime import UTC, datetime

import pytest

from drivers.bench.simulator import Fault
from drivers.chemstation import MAKE
from drivers.core.make import ReadOptions
from drivers.core.records import Reading
from tests.support.chemstation import RELAY, trailer, write_run
from tests.support.times import ZURICH

BEFORE_THE_REPEATED_HOUR = datetime(2026, 10, 24, 23, 39, tzinfo=UTC).timestamp()


def set_clock(t, error_s):
    t.faults.add(Fault.WRONG_CLOCK)
    t.rig.bench.clock_error_s = error_s


def flags(t):
    return [set(reading.flags) for reading in t.rig.readings("SF6")]


@pytest.mark.parametrize("error_s", [0, 190, 600, -600, 1510, -3e8])
async def test_results_are_placed_in_their_visits_however_far_off_the_pc_is(tmp_path, error_s):
    async with trailer(tmp_path, trigger=RELAY) as t:
        set_clock(t, error_s)
        await t.visits(3)
        assert t.placed() == [0, 1, 2]
        assert t.values("clock_offset") == pytest.approx([error_s] * 3, abs=1)
        assert [r.time for r in t.rig.readings("trigger")] == pytest.approx(list(t.injected_ppt), abs=0.1)


@pytest.mark.parametrize("error_s", [190, 600, -600])
@pytest.mark.parametrize("after_s", [100, 500], ids=["during a run", "between runs"])
async def test_setting_the_pc_clock_costs_no_result(tmp_path, error_s, after_s):
    async with trailer(tmp_path, trigger=RELAY) as t:
        await t.visits(1)
        asyncio.get_running_loop().call_later(after_s, set_clock, t, error_s)
        await t.visits(4)
        assert t.placed() == [0, 1, 2, 3, 4]
        assert len({reading.time for reading in t.rig.readings("SF6")}) == 5


@pytest.mark.parametrize("visits_before", [0, 1])
async def test_a_backlog_with_a_missed_trigger_is_placed_after_a_restart(tmp_path, visits_before):
    async with trailer(tmp_path, trigger=RELAY) as t:
        set_clock(t, 600)
        await t.visits(visits_before)
        t.tasks["folder"].cancel()
        await t.visits(3)
        t.faults.add(Fault.WARMING_UP)
        await t.visits(1)
        t.faults.remove(Fault.WARMING_UP)
        t.restart()
        await t.visits(4)
        assert t.placed() == [n for n in range(visits_before + 8) if n != visits_before + 3]
        assert flags(t).count({"no-report"}) == 1


@pytest.mark.parametrize("gc_goes_on", [True, False])
async def test_a_clock_set_by_one_dwell_during_an_outage_puts_no_result_in_the_next_visit(tmp_path, gc_goes_on):
    async with trailer(tmp_path, trigger=RELAY) as t:
        await t.visits(1)
        t.tasks["folder"].cancel()
        await t.visits(2)
        set_clock(t, 600)
        await t.visits(3)
        t.resume("folder")
        await (t.visits(2) if gc_goes_on else asyncio.sleep(2000))
        assert len(t.placed()) + flags(t).count({"time-uncertain"}) == (8 if gc_goes_on else 6)
        assert {"time-uncertain"} in flags(t)


async def test_a_backlog_is_placed_by_the_known_offset_if_no_further_run_comes(tmp_path):
    async with trailer(tmp_path, trigger=RELAY) as t:
        set_clock(t, -700)
        await t.visits(1)
        t.tasks["folder"].cancel()
        await t.visits(4)
        t.restart()
        await asyncio.sleep(2000)
        assert t.placed() == [0, 1, 2, 3, 4]
        assert flags(t) == [set()] * 5


async def test_a_backlog_without_any_evidence_of_the_clock_is_uncertain_and_stays_so_when_reprocessed(tmp_path):
    async with trailer(tmp_path, trigger=RELAY) as t:
        t.tasks["folder"].cancel()
        await t.visits(2)
        t.resume("folder")
        await asyncio.sleep(2000)
        assert flags(t)[:2] == [{"time-uncertain"}] * 2
        assert t.values("clock_offset") == []
        t.restart()
        first = t.rig.readings("SF6")[0]
        write_run(min(tmp_path.glob("*/*.D")), first.time, area=7.0)
        await asyncio.sleep(60)
        assert t.rig.readings("SF6")[-1] == first._replace(value=7.0)


async def test_a_report_copied_in_one_dwell_late_is_not_taken_for_a_slow_clock(tmp_path):
    pc, share = tmp_path / "pc", tmp_path / "share"
    share.mkdir()
    async with trailer(share, trigger=RELAY) as t:
        t.gc.settings = t.settings.model_copy(update={"folder": pc})
        t.rig.tasks[0].cancel()
        t.rig.start(t.gc.run())

        def copy(number):
            next(pc.glob(f"*/*{number}.D")).rename(share / f"{number}.D")

        for number, at_s in enumerate([365, 1565, 1620, 2165], 1):
            asyncio.get_running_loop().call_later(at_s, copy, number)
        await t.visits(4)
        assert t.placed() == [0, 1, 2, 3]


async def test_a_manual_run_keeps_its_own_time_and_takes_no_trigger(tmp_path):
    async with trailer(tmp_path, trigger=RELAY) as t:
        set_clock(t, 400)
        await t.visits(1)
        await asyncio.sleep(400)
        pressed = t.now()
        t.gc.set_contact(True)
        t.gc.set_contact(False)
        await asyncio.sleep(200)
        await t.visits(4)  # The first finds the GC busy.
        assert t.rig.readings("clock_offset")[1].time == pytest.approx(pressed, abs=1.5)
        assert t.values("clock_offset") == pytest.approx([400] * 5, abs=1)
        assert flags(t).count({"no-report"}) == 1
        assert any("not started by the trigger" in notice.message for notice in t.rig.notices())


async def test_a_free_running_gc_gives_its_offset_by_being_seen_to_finish(tmp_path):
    async with trailer(tmp_path) as t:
        set_clock(t, -750)
        assert t.driver.inject_before_end_s is None
        await asyncio.sleep(1300)
        assert t.values("clock_offset") == pytest.approx([-750] * 3, abs=7)
        set_clock(t, 0)
        await asyncio.sleep(1200)
        assert flags(t) == [set()] * 3 + [{"time-uncertain"}] + [set()] * 2
        assert t.values("clock_offset")[3:] == pytest.approx([0] * 2, abs=7)


async def test_old_runs_that_trickle_in_give_no_offset(tmp_path):
    async with trailer(tmp_path, simulated=False) as t:
        for number in range(4):
            write_run(tmp_path / f"{number}.D", t.now() // 1 - 5000 + 600 * number)
            await asyncio.sleep(25)
        assert len(t.values()) == 4
        assert t.values("clock_offset") == []


@pytest.mark.parametrize("error_s", [0, -700])
async def test_the_repeated_hour_gives_the_same_times_live_and_imported(tmp_path, error_s):
    async with trailer(tmp_path, BEFORE_THE_REPEATED_HOUR, ZURICH, trigger=RELAY) as t:
        set_clock(t, error_s)
        await t.visits(17)
        assert t.placed() == list(range(17))
        live = t.rig.readings("SF6")

    def imported():
        records = MAKE.read_files(t.settings, [tmp_path], ReadOptions(ZURICH))
        return [record for record in records if isinstance(record, Reading) and record.channel == "SF6"]

    assert imported() == live
    for path in tmp_path.glob("*/*/*"):
        path.unlink() if path.name == "RUN.LOG" else path.touch()
    assert imported() == live


async def test_a_sighting_settles_the_repeated_hour_when_the_files_cannot(tmp_path):
    async with trailer(tmp_path, BEFORE_THE_REPEATED_HOUR, ZURICH, simulated=False) as t:
        times = []
        for number in range(14):
            times.append(t.now() // 1)
            await asyncio.sleep(360)
            write_run(tmp_path / str(number) / "RUN.D", times[-1], zone=ZURICH, modified=1e9)
            await asyncio.sleep(240)
        assert [(reading.time, reading.flags) for reading in t.rig.readings("SF6")] == [(at, set()) for at in times]
