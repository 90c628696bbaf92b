import asyncio
import json
import time

from tests.support.cli import daq
from tests.support.daemon import Stored, simulated_daemon


async def test_a_database_gives_the_status_while_the_daemon_reports_to_it(tmp_path):
    async with simulated_daemon(tmp_path, time.time()):
        await asyncio.sleep(200)
        live = daq("status", "--db", Stored(tmp_path).path, "--json")
    assert (live.status, json.loads(live.out)["station"]) == (0, "barn-bench")
    stopped = daq("status", "--db", Stored(tmp_path).path)
    assert (stopped.status, "was last heard of" in stopped.err) == (1, True)


async def test_an_old_status_is_no_sign_of_life(tmp_path):
    async with simulated_daemon(tmp_path, time.time() - 3600):
        await asyncio.sleep(200)
        assert "was last heard of" in daq("status", "--db", Stored(tmp_path).path).err


def test_the_version_is_printed():
    assert daq("--version").out.startswith("barn-daq 0.")
