"""Drivers for the commands that reach instruments without the daemon."""

from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

from daq.acquisition.last_trailer import daemon_with_instruments
from daq.config.trailer import Trailer
from daq.errors import OperationError
from drivers.core.clock import SystemClock
from drivers.core.driver import Context, Driver, ListSink
from drivers.core.link import Traffic
from drivers.core.ports import Ports
from drivers.registry import make_named


def refuse_beside_daemon(trailer: Trailer, data_dir: Path | None, remedy: str) -> None:
    """A second client would cut a daemon's network connections, or have its commands undone."""
    if folder := daemon_with_instruments(data_dir or trailer.station.data_dir):
        raise OperationError(f"the daemon is running on {folder} and has the instruments. {remedy}")


@asynccontextmanager
async def standalone_drivers(
    trailer: Trailer, names: Iterable[str], trace: Callable[[str, Traffic], None] | None = None
) -> AsyncIterator[dict[str, Driver[Any]]]:
    """Give the drivers of those of `names` that are not simulated."""
    clock = SystemClock()
    async with Ports(clock) as ports:
        drivers = {}
        for name in names:
            settings, tap = trailer.instruments[name], partial(trace, name) if trace else None
            if not settings.simulate:
                context = Context(name, clock, ports, ListSink(), trailer.station.timezone, tap)
                drivers[name] = make_named(settings.driver).driver(settings, context)
        yield drivers
