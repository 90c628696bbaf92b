import asyncio
import json
import time

import pytest

from daq.acquisition.status import describe
from daq.cli.status_view import show
from tests.support.cli import daq
from tests.support.daemon import Stored, simulated_daemon


async def test_a_database_gives_the_status_while_the_daemon_reports_to_it(tmp_path):
    async with simulated_daemon(tmp_path, time.time() - 200):
        await asyncio.sleep(200)
        live = daq("status", "--db", Stored(tmp_path).path, "--json")
    assert (live.status, json.loads(live.out)["station"]) == (0, "barn-bench")
    stopped = daq("status", "--db", Stored(tmp_path).path)
    assert (stopped.status, "was last heard of" in stopped.err) == (1, True)


@pytest.mark.parametrize("ahead_s", [-3600, 3600])
async def test_a_status_from_another_time_is_no_sign_of_life(tmp_path, ahead_s):
    async with simulated_daemon(tmp_path, time.time() + ahead_s):
        await asyncio.sleep(70)
        assert "was last heard of" in daq("status", "--db", Stored(tmp_path).path).err


async def test_a_value_is_shown_with_its_flags(tmp_path, capsys):
    async with simulated_daemon(tmp_path) as parts:
        await asyncio.sleep(10)
        status = describe(parts.daemon)
    value = {"channel": "NH3_Raw", "gas": "NH3", "value": 9.5, "unit": "ppb", "flags": ["alarm"], "age_s": 1.0}
    show(status | {"instruments": [status["instruments"][0] | {"values": [value]}]})
    assert "NH3 9.5 ppb (alarm)" in capsys.readouterr().out
