import asyncio
import threading
from contextlib import suppress

import pytest

from drivers.bench.wires import PtyWire
from drivers.core import ports as ports_module
from drivers.core.clock import SystemClock
from drivers.core.errors import LinkError
from drivers.core.ports import Ports
from drivers.metek.settings import MetekSettings


async def open_port(ports, name):
    async with ports.port(MetekSettings(driver="metek", port=name).line()).use() as link:
        return link.is_open


@pytest.mark.parametrize("turns", range(1, 6))
async def test_a_cancellation_is_not_lost_in_a_failing_attempt_to_open(tmp_path, turns):
    async def keep_trying():
        while True:
            with suppress(LinkError):
                await open_port(Ports(SystemClock()), str(tmp_path / "absent"))
            await asyncio.sleep(1)

    trying = asyncio.create_task(keep_trying())
    for _ in range(turns):
        await asyncio.sleep(0)
    trying.cancel()
    await asyncio.sleep(0.1)
    assert trying.cancelled()


@pytest.mark.real_time
async def test_an_adapter_that_hangs_in_opening_keeps_no_other_from_opening(tmp_path, monkeypatch):
    freed, open_serial = threading.Event(), ports_module._open_serial
    wire, wedged = PtyWire(tmp_path / "good"), str(tmp_path / "wedged")
    monkeypatch.setattr(
        ports_module, "_open_serial", lambda line: (line.port != wedged or freed.wait()) and open_serial(line)
    )
    await wire.plug()
    try:
        async with Ports(SystemClock()) as ports:
            with monkeypatch.context() as impatient:
                impatient.setattr(ports_module, "_CONNECT_TIMEOUT_S", 0.005)
                for _ in range(40):  # more than any pool has threads
                    with pytest.raises(LinkError, match="no answer"):
                        await open_port(ports, wedged)
            assert await open_port(ports, wire.port)
    finally:
        freed.set()
        wire.unplug()
