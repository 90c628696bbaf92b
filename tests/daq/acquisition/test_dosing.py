import pytest

from daq.acquisition import actions
from drivers.bench.simulator import Fault
from tests.support.daemon import SEQUENCE, Stored, simulated_daemon, until, write_station
from tests.support.times import MIDNIGHT


def setpoint(parts):
    return parts.daemon.dosers["mfc"].state.setpoint_mln_min


async def test_the_setpoint_is_written_once_and_again_only_after_a_power_cut(tmp_path):
    async with simulated_daemon(tmp_path) as parts:
        controller = parts.rig.simulators["mfc"]
        await until(parts, 300)
        assert controller.setpoint_writes == 1
        controller.power_cut()
        await until(parts, 330)
        assert (controller.setpoint_writes, setpoint(parts)) == (2, pytest.approx(100))
    assert "setpoint restored to 100 mln/min; it was 0" in Stored(tmp_path).messages("mfc")


async def test_a_stop_sets_zero_flow_and_parks_even_when_the_other_instrument_is_dead(tmp_path):
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 30)
        parts.rig.wires["mfc"].unplug()
    async with simulated_daemon(tmp_path, MIDNIGHT + 60) as parts:
        await until(parts, 90)
        parts.rig.wires["selector"].unplug()
    stored = Stored(tmp_path)
    assert any(message.startswith("NOT set to zero flow, so gas may still flow") for message in stored.messages("mfc"))
    assert 'parked on "outside"' in stored.messages("selector")
    assert stored.messages("mfc")[-1] == "set to zero flow"
    assert stored.messages("selector")[-1].startswith("NOT parked")


async def test_an_operator_s_flow_outlasts_a_restart_and_yields_to_a_new_flow_in_the_sequence(tmp_path):
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 10)
        actions.set_flow(parts.daemon, "sf6", "60 mln/min")
    async with simulated_daemon(tmp_path, MIDNIGHT + 20) as parts:
        await until(parts, 40)
        assert setpoint(parts) == pytest.approx(60)
        write_station(tmp_path, sequence=SEQUENCE.replace("100", "80"))
        await until(parts, 140)
        assert setpoint(parts) == pytest.approx(80)


@pytest.mark.parametrize("flow", ["3 ln/min", "-1 mln/min"])
async def test_a_flow_out_of_range_is_refused_and_not_clipped(tmp_path, flow):
    async with simulated_daemon(tmp_path) as parts:
        with pytest.raises(ValueError, match=r"full scale|range"):
            actions.set_flow(parts.daemon, "SF6", flow)
        await until(parts, 20)
        assert setpoint(parts) == pytest.approx(100)


async def test_an_empty_cylinder_raises_an_alarm_without_wearing_the_eeprom(tmp_path):
    async with simulated_daemon(tmp_path) as parts:
        await until(parts, 30)
        parts.rig.benches["mfc"].faults.add(Fault.EMPTY_CYLINDER)
        await until(parts, 300)
        assert "Check the cylinder" in parts.daemon.alarms.active["flow:SF6"].message
        assert parts.rig.simulators["mfc"].setpoint_writes == 1
