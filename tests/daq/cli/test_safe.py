import pytest

from tests.support.cli import daq
from tests.support.daemon import Stored, write_station
from tests.support.process import ON_TCP, command, daemon_process, eventually, flow_and_position, hardware


@pytest.mark.real_time
async def test_after_a_kill_it_stops_the_tracer_and_parks_whatever_became_of_the_files(tmp_path):
    trailer = ON_TCP.replace("[station]", '# url = "mqtt://me:secret@host"\n[station]\ndata_dir = "elsewhere"')
    config = tmp_path / "trailer.toml"
    async with hardware(tmp_path, trailer) as rig:
        async with daemon_process(tmp_path):
            await eventually(lambda: rig.simulators["mfc"].setpoint)
            refused = await command(tmp_path, "safe")
            assert (refused.status, "the daemon is running" in refused.err) == (1, True)
        assert rig.simulators["mfc"].setpoint == 100
        assert 'Tracer may still flow, unless "daq safe"' in daq("status", "-c", tmp_path).err
        (tmp_path / "elsewhere" / Stored(tmp_path).path.name).write_bytes(b"no database")
        (tmp_path / "sequence.toml").unlink()
        for text in (config.read_text(), config.read_text() + "[half saved"):
            config.write_text(text)
            rig.simulators["mfc"].setpoint = 100
            outcome = await command(tmp_path, "safe")
            assert (outcome.status, flow_and_position(rig)) == (0, (0, 2))
            rig.simulators["selector"].move_by_hand(3)
    assert "the last run's copy" in outcome.err
    assert "secret" not in (tmp_path / "elsewhere" / "last-trailer.toml").read_text()


@pytest.mark.real_time
async def test_what_cannot_be_reached_is_named_and_the_rest_is_made_safe(tmp_path):
    async with hardware(tmp_path) as rig:
        rig.simulators["mfc"].setpoint = 100
        rig.wires["selector"].unplug()
        outcome = await command(tmp_path, "safe")
        assert (outcome.status, rig.simulators["mfc"].setpoint) == (1, 0)
    assert outcome.err.startswith('selector: NOT parked on "outside", so a standard may drain')


def test_a_broken_configuration_that_never_ran_is_refused(tmp_path):
    outcome = daq("safe", "-c", write_station(tmp_path, '[station\ndata_dir = "~no-such-user"'))
    assert (outcome.status, outcome.err.startswith("trailer.toml")) == (2, True)
