"""Starts one injection per visit, shortly before it ends."""

import asyncio
from typing import Any

from daq.acquisition.follower import Follower
from daq.acquisition.sequencer import Sequencer
from daq.acquisition.supervisor import Job
from drivers.core.driver import Injector
from drivers.core.errors import InstrumentError

_LOOK_EVERY_S = 3.0
_LATEST_S = 5.0  # After a restart or a fault, a moment that has passed is not made up for.


async def inject_each_visit(gc: Injector[Any], before_end_s: float, sampling: Sequencer | Follower, job: Job) -> None:
    done = None
    while True:
        slot, wait_s = sampling.slot, _LOOK_EVERY_S
        if slot is not None and slot != done and sampling.confirmed:
            due_in_s = slot.end - before_end_s - gc.context.clock.now()
            if due_in_s > 0.001:
                wait_s = min(wait_s, due_in_s)
            elif due_in_s > -_LATEST_S:
                done = slot
                await _inject(gc, job)
        await asyncio.sleep(wait_s)


async def _inject(gc: Injector[Any], job: Job) -> None:
    try:
        await gc.inject()
    except InstrumentError as error:
        job.failed(error)  # Never tried again within the visit: the first pulse may have started a run.
    else:
        job.succeeded()
