"""Leaves the trailer safe: no tracer flows, and no standard drains."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from daq.config.trailer import Trailer
from drivers.core.driver import Controller, Driver, Injector, Selector

ATTEMPTS = 3
_ATTEMPT_S = 20.0


class Outcome(NamedTuple):
    instrument: str
    done: bool
    message: str


async def make_safe(trailer: Trailer, drivers: Mapping[str, Driver[Any]]) -> list[Outcome]:
    """Try every controller, the valve and the GC's contact, whatever becomes of the others."""
    attempts = []
    for name, driver in drivers.items():
        if isinstance(driver, Controller):
            attempts.append(_attempt(name, partial(driver.set_flow, 0.0), "set to zero flow", "gas may still flow"))
        elif isinstance(driver, Selector) and name == trailer.valve and trailer.park:
            park = partial(driver.move_to, trailer.points[trailer.park].position)
            attempts.append(_attempt(name, park, f'parked on "{trailer.park}"', "a standard may drain"))
        elif isinstance(driver, Injector) and driver.inject_before_end_s is not None:
            attempts.append(_attempt(name, driver.release, "left with its start contact open", "the GC may hang"))
    return await asyncio.gather(*attempts)


async def _attempt(name: str, action: Callable[[], Awaitable[None]], done: str, risk: str) -> Outcome:
    for _ in range(ATTEMPTS):
        try:
            async with asyncio.timeout(_ATTEMPT_S):
                await action()
        except Exception as error:  # Even a bug in one driver must not keep the others from being stopped.
            failure = error
            await asyncio.sleep(0.2)
        else:
            return Outcome(name, True, done)
    return Outcome(name, False, f"NOT {done}, so {risk}: {str(failure) or 'it takes too long'}")
