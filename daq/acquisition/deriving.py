"""Keeps results up to date while the daemon runs, and acts on them."""

import asyncio
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from daq.acquisition.alarms.book import Condition
from daq.acquisition.daemon import Daemon
from daq.results.refresh import refresh
from daq.store.store import CorruptStoreError
from drivers.core.worker import Worker

P = ParamSpec("P")
T = TypeVar("T")


class Deriving:
    """All of it reads the store, on one thread, so none of it can hold up acquisition."""

    def __init__(self, daemon: Daemon) -> None:
        self.conditions: list[Condition] = []
        """What the latest results show to be wrong."""
        self._daemon = daemon
        self._worker = Worker("results")

    async def run(self) -> None:
        while True:
            await self.catch_up()
            await asyncio.sleep(60 if self._daemon.surroundings.fast else 5)

    async def catch_up(self) -> None:
        while await self._work(refresh, self._daemon.store, self._daemon.timekeeper.now()):
            await asyncio.sleep(0)
        self._daemon.own_job("results").succeeded()

    async def _work(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return await self._worker.run(function, *args, **kwargs)
        except CorruptStoreError as error:
            self._daemon.recorder.found_corrupt(error)
            raise
