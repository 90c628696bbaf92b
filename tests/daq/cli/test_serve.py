import re
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from tests.support.cli import daq


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_prints_its_address_waits_for_data_and_stops_cleanly(tmp_path, stop):
    (tmp_path / "password").write_text("\ufeffgreen meadow\r\n")
    command = [sys.executable, "-m", "daq", "serve", "--data-dir", "data", "--port", "0", "--password-file", "password"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = re.fullmatch(r"(http://127\.0\.0\.1:\d+)/\n", process.stdout.readline())[1]
            with httpx.Client(base_url=address, headers={"Origin": address}, timeout=90, trust_env=False) as client:
                assert "Waiting for data" in client.get("/").text
                assert "daq_session" in client.post("/login", data={"password": "green meadow"}).cookies
        finally:
            process.send_signal(stop)
        assert (process.communicate(timeout=90), process.returncode) == (("", ""), 0)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--host", "0.0.0.0"], "Set a password"),
        (["--allow-host", "trailer.example"], "Set a password"),
        (["--password-file", "missing"], "no such file"),
        (["--password-file", "empty"], "at least 8 characters"),
        (["-c", "missing.toml"], "no such file"),
    ],
)
def test_an_unsafe_or_mistaken_start_is_refused(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    outcome = daq("serve", "--data-dir", tmp_path, "--port", 0, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = daq("serve", "--data-dir", tmp_path, "--port", taken.getsockname()[1])
    assert outcome.status == 1
    assert "Try another --port" in outcome.err
