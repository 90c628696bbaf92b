import re
from pathlib import Path

import pytest

from drivers.bench.simulator import Fault
from tests.support.daemon import TRAILER
from tests.support.process import command, flow_and_position, hardware

TROUBLED = {
    "absent": ("vici", "no such port"),
    "forbidden": ("vici", "permission denied. Add this user to the group dialout"),
    "silent": ("vici", "does not answer"),
    "wrong_baud": ("vici", "Check the baud rate"),
    "miscounted": ("picarro", "columns"),
}


def verdicts(out):
    return dict(re.findall(r"^(\w+): (.*(?:\n +.*)*)", out, re.MULTILINE))


@pytest.mark.real_time
async def test_it_shows_values_and_bytes_and_moves_and_doses_nothing(tmp_path):
    async with hardware(tmp_path) as rig:
        outcome = await command(tmp_path, "probe", "--trace")
        assert (flow_and_position(rig), rig.simulators["mfc"].setpoint_writes) == ((0, 1), 0)
    found = verdicts(outcome.out)
    assert outcome.status == 0
    assert "position 1 of" in found["selector"]
    assert "flow 0 mln/min" in found["mfc"]
    assert "CH4_dry" in found["crds"]
    assert r"selector > 'CP\r'" in outcome.err
    assert "mfc < 01 03" in outcome.err
    assert not (tmp_path / "data").exists()


@pytest.mark.real_time
async def test_it_says_what_is_likely_wrong_with_each_instrument(tmp_path):
    tables = [
        f'[instruments.{name}]\ndriver = "{driver}"\nport = "ports/{name}"\n' for name, (driver, _) in TROUBLED.items()
    ]
    async with hardware(tmp_path, TRAILER + "".join(tables), names=["mfc", *TROUBLED]) as rig:
        rig.wires["absent"].unplug()
        Path(rig.wires["forbidden"].port).chmod(0)
        rig.benches["silent"].faults.add(Fault.SILENT)
        rig.benches["wrong_baud"].faults.add(Fault.GARBLED)
        with (tmp_path / "trailer.toml").open("a") as config:
            config.write('columns = ["CO2", "CH4"]')
        outcome = await command(tmp_path, "probe", "mfc", *TROUBLED)
    found = verdicts(outcome.out)
    assert (outcome.status, found["mfc"][:2]) == (1, "OK")
    for name, (_, diagnosis) in TROUBLED.items():
        assert found[name].startswith("FAILED")
        assert diagnosis in found[name]
