import pytest

from drivers.bench.simulator import Fault
from tests.support.daemon import TRAILER, Stored, simulated_daemon, until, write_station


async def test_a_healthy_trailer_raises_no_alarm(tmp_path):
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 900)
    assert Stored(tmp_path).messages("alarm") == []


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [(Fault.SILENT, "instrument:crds"), (Fault.WARMING_UP, "readings:crds"), (Fault.WRONG_CLOCK, "clock:crds")],
)
async def test_an_analyser_s_fault_raises_an_alarm_that_clears_with_an_event_each(tmp_path, fault, alarm):
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 20)
        parts.rig.benches["crds"].faults.add(fault)
        await until(parts, 320)
        parts.rig.benches["crds"].faults.clear()
        await until(parts, 900)
    messages = Stored(tmp_path).messages("alarm")
    assert [message.split(": ")[0] for message in messages] == [f"raised {alarm}", f"cleared {alarm}"]


async def test_a_channel_beyond_its_limit_raises_an_alarm_and_flags_the_visits_of_the_points_named(tmp_path):
    write_station(tmp_path, TRAILER + '[[limits]]\ninstrument = "mfc"\nchannel = "flow"\nmax = 50\npoints = ["inside"]')
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 250)
        assert parts.daemon.alarms.active["limit:mfc:flow"].message.endswith("mln/min, above 50")
    inside, outside, _ = Stored(tmp_path).means("CH4")
    assert "out-of-limits" in inside.flags - outside.flags


async def test_a_limit_on_a_channel_that_does_not_exist_is_reported(tmp_path):
    write_station(tmp_path, TRAILER + '[[limits]]\ninstrument = "mfc"\nchannel = "flwo"\nmax = 50')
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 150)
        assert 'no channel "flwo"' in parts.daemon.alarms.active["limit:mfc:flwo"].message
