"""One driver on a memory wire, facing its simulator or a transcript."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC
from random import Random

from drivers.bench.simulator import Bench, Simulator
from drivers.bench.wires import MemoryWire
from drivers.bench.world import SteadyWorld
from drivers.core.clock import LoopClock
from drivers.core.driver import Context, ListSink
from drivers.core.errors import InstrumentError
from drivers.core.ports import Ports
from drivers.core.records import Notice, Reading, Unreadable, Wind
from tests.support.times import MIDNIGHT

START = MIDNIGHT + 8 * 3600
PORT = "/bench/port"


async def retried(activity, pause_s, errors=None):
    """Run a driver's activity again and again, as the daemon does. Its errors are added to `errors`."""
    while True:
        try:
            await activity()
        except InstrumentError as error:
            if errors is not None:
                errors.append(error)
        await asyncio.sleep(pause_s)


class Transcript(Simulator):
    """Stands in for the instrument with a table of (bytes expected, bytes answered), in order."""

    def __init__(self, exchanges, bench):
        super().__init__(None, bench)
        self.left = list(exchanges)
        self.heard = b""

    def receive(self, data):
        self.heard += data
        while self.left and self.heard.startswith(self.left[0][0]):
            expected, answer = self.left.pop(0)
            self.heard = self.heard[len(expected) :]
            self.send(answer)

    def assert_finished(self):
        assert (self.heard, self.left) == (b"", []), "(sent but not expected, expected but not sent)"


@dataclass
class Rig:
    context: Context
    bench: Bench
    wire: MemoryWire
    tasks: list

    def start(self, coroutine):
        """Run something in the background until the rig is taken down."""
        self.tasks.append(asyncio.create_task(coroutine))
        return self.tasks[-1]

    def simulate(self, simulator):
        self.wire.attach(simulator)
        self.start(simulator.run())
        return simulator

    def transcript(self, exchanges):
        return self.simulate(Transcript(exchanges, self.bench))

    def _records(self, kind):
        return [record for record in self.context.sink.records if isinstance(record, kind)]

    def readings(self, channel=None):
        return [reading for reading in self._records(Reading) if channel in (None, reading.channel)]

    def winds(self):
        return self._records(Wind)

    def notices(self):
        return self._records(Notice)

    def unreadable(self):
        return self._records(Unreadable)


@asynccontextmanager
async def rig(start=START, timezone=UTC):
    """Give settings `port=PORT`. A background task that failed unnoticed fails the test."""
    clock = LoopClock(start)
    async with Ports(clock) as ports:
        wire = MemoryWire(PORT, ports)
        await wire.plug()
        context = Context("instrument", clock, ports, ListSink(), timezone)
        made = Rig(context, Bench(clock, SteadyWorld(), Random(1), timezone), wire, [])
        try:
            yield made
        finally:
            for task in made.tasks:
                task.cancel()
            results = await asyncio.gather(*made.tasks, return_exceptions=True)
        for result in results:
            if isinstance(result, Exception):
                raise result
