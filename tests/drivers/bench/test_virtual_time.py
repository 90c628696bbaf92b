import asyncio
import threading
import time

import pytest

from drivers.bench.virtual_time import run_in_virtual_time
from drivers.core.clock import monotonic


async def test_timers_fire_in_order_at_their_times():
    woken = []

    async def sleep(seconds):
        await asyncio.sleep(seconds)
        woken.append(monotonic())

    await asyncio.gather(sleep(86400), sleep(0.1), sleep(600))
    assert woken == pytest.approx([0.1, 600, 86400])


async def test_short_timers_still_fire_after_a_year():
    await asyncio.sleep(365 * 86400)
    for _ in range(100):
        await asyncio.sleep(0.001)
    assert monotonic() - 365 * 86400 == pytest.approx(0.1, abs=1e-4)


async def test_work_for_a_thread_is_done_on_the_spot_and_its_error_comes_back():
    assert await asyncio.to_thread(threading.get_ident) == threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        await asyncio.to_thread(divmod, 1, 0)
    assert monotonic() == 0


def test_a_paced_run_is_no_faster_than_its_speed():
    began = time.monotonic()
    run_in_virtual_time(asyncio.sleep(100), speed=1000)
    assert time.monotonic() - began > 0.09
