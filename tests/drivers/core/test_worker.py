import asyncio
import threading

import pytest

from drivers.core.worker import Worker


@pytest.mark.real_time
async def test_a_hanging_call_holds_up_neither_the_loop_nor_another_worker():
    release = threading.Event()
    hanging = asyncio.create_task(Worker("share").run(release.wait))
    assert await Worker("disk").run(sum, [1, 2]) == 3
    assert not hanging.done()
    release.set()
    assert await hanging


@pytest.mark.real_time
async def test_a_failure_reaches_the_caller_and_the_worker_goes_on():
    worker = Worker("disk")
    with pytest.raises(ValueError, match="invalid literal"):
        await worker.run(int, "x")
    assert await worker.run(int, "7") == 7
