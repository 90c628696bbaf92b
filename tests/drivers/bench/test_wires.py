import asyncio
from contextlib import asynccontextmanager
from random import Random

import pytest

from drivers.bench.simulator import Bench, Fault, Simulator
from drivers.bench.wires import MemoryWire, PtyWire, TcpWire
from drivers.bench.world import SteadyWorld
from drivers.core.clock import LoopClock, monotonic
from drivers.core.errors import LinkError, SilenceError
from drivers.core.ports import Ports
from drivers.core.settings import Line

WIRES = {
    "pty": lambda path, ports: PtyWire(path),
    "tcp": lambda path, ports: TcpWire(),
    "memory": lambda path, ports: MemoryWire(str(path), ports),
}


class Shouter(Simulator):
    """Answers in capitals, and loops RTS back to CTS."""

    rts = False

    def receive(self, data):
        self.send(data.upper())

    def pin_changed(self, pin, asserted):
        self.rts = asserted if pin == "rts" else self.rts

    def pin(self, pin):
        return pin == "cts" and self.rts


@asynccontextmanager
async def wired(kind, folder, faults=(), count=1):
    clock = LoopClock(0)
    async with Ports(clock) as ports:
        wire = WIRES[kind](folder / "port", ports)
        for _ in range(count):
            wire.attach(Shouter(None, Bench(clock, SteadyWorld(), Random(1), faults=set(faults))))
        await wire.plug()
        try:
            yield wire, ports.port(Line(wire.port))
        finally:
            wire.unplug()


async def ask(port, data, size=None):
    answer = b""
    async with port.use() as link:
        await link.send(data)
        while len(answer) < (size or len(data)):
            answer += (await link.receive(20)).data
    return answer


@pytest.mark.real_time
@pytest.mark.parametrize("kind", WIRES)
async def test_a_wire_carries_every_byte_and_comes_back_under_its_name(kind, tmp_path):
    every_byte = bytes(range(256))
    async with wired(kind, tmp_path) as (wire, port):
        assert await ask(port, every_byte) == every_byte.upper()
        wire.unplug()
        for _ in range(2):  # The open link is lost, and then none can be opened.
            with pytest.raises(LinkError):
                await ask(port, b"a")
        await wire.plug()
        assert await ask(port, b"back") == b"BACK"


@pytest.mark.real_time
async def test_a_pty_that_nobody_reads_drops_bytes_instead_of_blocking(tmp_path):
    async with wired("pty", tmp_path) as (wire, port):
        for _ in range(200):
            wire.simulators[0].send(b"." * 4096)
        async with port.use() as link:
            await link.settle(0.1, 20)
        assert (await ask(port, b"a")).endswith(b"A")


async def test_every_simulator_on_a_bus_hears_the_host(tmp_path):
    async with wired("memory", tmp_path, count=2) as (_, port):
        assert await ask(port, b"a", 2) == b"AA"


async def test_a_memory_wire_has_modem_lines(tmp_path):
    async with wired("memory", tmp_path) as (_, port), port.use() as link:
        assert not link.pin("cts")
        link.set_pin("rts", True)
        assert link.pin("cts")


async def test_a_silent_simulator_does_not_answer(tmp_path):
    async with wired("memory", tmp_path, [Fault.SILENT]) as (_, port):
        with pytest.raises(SilenceError):
            await ask(port, b"a")


async def test_a_late_simulator_answers_late(tmp_path):
    async with wired("memory", tmp_path, [Fault.LATE]) as (_, port):
        assert await ask(port, b"a") == b"A"
        assert monotonic() == pytest.approx(1.5)


async def test_an_echoing_line_returns_the_question_before_the_answer(tmp_path):
    async with wired("memory", tmp_path, [Fault.ECHOING]) as (_, port):
        assert await ask(port, b"ab", 4) == b"abAB"


async def test_a_garbled_line_spoils_a_few_bytes(tmp_path):
    async with wired("memory", tmp_path, [Fault.GARBLED]) as (_, port):
        assert 94 <= (await ask(port, b"a" * 100)).count(b"A") < 100


async def test_a_wrong_clock_is_ahead():
    bench = Bench(LoopClock(1000), SteadyWorld(), Random(1), clock_error_s=60)
    await asyncio.sleep(5)
    assert bench.instrument_time() == 1005
    bench.faults.add(Fault.WRONG_CLOCK)
    assert bench.instrument_time() == 1065
