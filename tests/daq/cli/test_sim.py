import signal
import subprocess
import sys
from pathlib import Path

import minimalmodbus
import pytest

from daq.config.load import load
from daq.simulation.stand_in import claimed
from tests.support.barn import ONE_SONIC, SEQUENCE, TRAILER
from tests.support.cli import daq
from tests.support.vicivalve_client import vicivalve_on


def addresses(lines):
    return {(name, kind): address for name, kind, address in (line.rstrip("\n").split("\t") for line in lines)}


def write(folder, trailer=TRAILER):
    (folder / "trailer.toml").write_text(trailer)
    (folder / "sequence.toml").write_text(SEQUENCE)
    return folder / "trailer.toml"


def briefly(*arguments):
    return daq("sim", "--duration", "10ms", *arguments)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_outside_clients_work_against_the_process_and_a_signal_stops_it_cleanly(tmp_path, stop):
    command = [sys.executable, "-m", "daq", "sim", "selector", "mfc_a", "-c", write(tmp_path), "--duration", "2min"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            ports = addresses(process.stdout.readline() for _ in range(2))
            with vicivalve_on(ports["selector", "port"]) as valve:
                assert (valve.current_position(), valve.switch_valve(2), valve.current_position()) == (1, True, 2)
            controller = minimalmodbus.Instrument(ports["mfc_a", "port"], 1)
            with controller.serial:
                controller.serial.timeout = 20
                controller.write_float(6, 150.0)
                assert controller.read_float(0) == pytest.approx(150, rel=0.02)
        finally:
            process.send_signal(stop)
        _, messages = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in messages) == (0, False)
    assert not Path(ports["selector", "port"]).parents[1].exists()


def test_without_a_configuration_the_example_runs_and_the_written_one_leads_to_it(tmp_path, monkeypatch):
    monkeypatch.delenv("DAQ_CONFIG", raising=False)
    monkeypatch.setattr("daq.config.places.SEARCHED", ())
    outcome = briefly("--folder", tmp_path)
    assert outcome.status == 0, outcome.err
    written = load(tmp_path)
    expected = {}
    for name, settings in written.trailer.instruments.items():
        assert not settings.simulate
        expected |= {(name, "port"): settings.line().port} if settings.line() else {}
        expected |= {(name, "folder"): str(settings.followed_folder())} if settings.followed_folder() else {}
    assert addresses(outcome.out.splitlines()) == expected
    assert {("gc", "port"), ("gc", "folder")} < expected.keys()
    assert all(address.startswith(str(tmp_path)) for address in expected.values())
    assert written.trailer.station.bench
    assert written.sequence.steps


def test_the_written_configuration_reaches_nothing_real(tmp_path):
    trailer = TRAILER.replace("[station]", '[Station]\nData_Dir = "campaign"') + '[mqtt]\nurl = "mqtt://127.0.0.1:1"\n'
    for _ in range(2):
        assert briefly("Selector", "-c", write(tmp_path, trailer), "--folder", tmp_path / "sim").status == 0
    written = load(tmp_path / "sim").trailer
    assert [name for name, settings in written.instruments.items() if not settings.simulate] == ["selector"]
    assert (written.mqtt, written.station.data_dir) == (None, tmp_path / "sim/data")


def test_an_instrument_that_cannot_stand_as_a_real_one_stays_simulated(tmp_path, caplog):
    (tmp_path / "bench.toml").write_text(
        ONE_SONIC
        + 'climate = { driver = "modbus", simulate = true }\n'
        + 'gc = { driver = "chemstation", simulate = true, trigger = { pin = "rts" } }\n'
    )
    outcome = briefly("-c", tmp_path / "bench.toml", "--folder", tmp_path / "sim")
    assert '"gc" is left out' in outcome.err
    assert '"climate" lacks keys' in caplog.text
    written = load(tmp_path / "sim").trailer.instruments
    assert [name for name, settings in written.items() if settings.simulate] == ["climate", "gc"]


def test_a_users_own_configuration_is_never_overwritten(tmp_path):
    outcome = briefly("-c", write(tmp_path), "--folder", tmp_path)
    assert (outcome.status, "was left alone" in outcome.err) == (2, True)
    assert (tmp_path / "trailer.toml").read_text() == TRAILER


def test_a_folder_in_use_is_refused(tmp_path):
    with claimed(tmp_path / "sim") as folder:
        outcome = briefly("-c", write(tmp_path), "--folder", folder)
    assert (outcome.status, "another daq sim" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["selectr"], 'Did you mean "selector"'),
        (["--fault", "selector:warming-up"], "jammed"),
        (["--duration", "5"], "--duration: 5 has no unit"),
    ],
)
def test_bad_arguments_get_one_message(tmp_path, arguments, message):
    outcome = briefly("-c", write(tmp_path), *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_in_a_data_folder_it_keeps_to_a_folder_of_its_own(tmp_path):
    assert briefly("selector", "-c", write(tmp_path), "--data-dir", tmp_path / "data").status == 0
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["sim"]
    assert load(tmp_path / "data" / "sim").trailer.station.bench
