"""Runs `daq` as a process in real time, against simulators that stay in the test and so see what it leaves behind."""

import asyncio
import ctypes
import gc
import multiprocessing
import os
import pkgutil
import socket
import sys
import time
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import count

from daq.cli import main
from daq.config.load import load
from daq.control.client import Client, DaemonDownError
from daq.simulation.rig import simulate
from daq.simulation.scenario import Scenario
from drivers.core.clock import SystemClock
from drivers.core.ports import Ports
from tests.support.cli import Outcome
from tests.support.daemon import TRAILER, write_station

QUICK_SEQUENCE = """
dwell = "3 s"
flush = "0.2 s"
trim = "0.1 s"
steps = ["inside", "standard"]

[dosing]
SF6 = "100 mln/min"
"""
ON_TCP = TRAILER.replace("ports/crds", "socket://127.0.0.1:1")
"""The analyser's simulator gets a free loopback port in place of this one."""

_PATIENCE_S = 90
_numbers = count()
# Importing takes seconds and forking does not.
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    ["pytest", __name__, "daq.cli.status_view", "alembic.command", "sqlalchemy.dialects.sqlite", "tomlkit"]
    + [f"drivers.{make}" for make in ("metek", "picarro", "redy", "vici")]
)


async def eventually(condition):
    """Return the condition's first true value."""
    start = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - start
        assert waited_s < _PATIENCE_S, "it never came true"
        await asyncio.sleep(min(0.01 + waited_s / 8, 0.3))
    return value


def _drop_capabilities():
    """Be bound by file permissions even as root."""
    version_3 = 0x20080522
    assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(version_3, 0), (ctypes.c_uint32 * 6)()) == 0


def _child(arguments, outputs, environment, constants):
    gc.freeze()  # or the collector would have every inherited page copied
    _drop_capabilities()
    sys.stdout, sys.stderr = (path.open("w", buffering=1) for path in outputs)
    for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "DAQ_NOTIFY", "DAQ_CONFIG"):
        os.environ.pop(name, None)  # The fork server keeps those of the test that started it.
    os.environ.update(environment)
    os.umask(0o007)
    for name, value in constants.items():
        module, attribute = name.split(":")
        assert hasattr(pkgutil.resolve_name(module), attribute)
        setattr(pkgutil.resolve_name(module), attribute, value)
    main(arguments)


class Process:
    """`daq ARGUMENTS`, killed on leaving the block. `constants` overrules some, as in {"module:NAME": value}."""

    def __init__(self, folder, *arguments, environment=None, constants=None, out=None):
        number = next(_numbers)
        self.out, self.err = out or folder / f"{number}.out", folder / f"{number}.err"
        self.out.touch()
        self.err.touch()
        arguments = [str(argument) for argument in arguments]
        self.process = _forks.Process(
            target=_child, args=(arguments, (self.out, self.err), environment or {}, constants or {})
        )

    async def __aenter__(self):
        await asyncio.to_thread(self.process.start)
        return self

    async def __aexit__(self, *_):
        self.process.kill()
        self.process.join()

    async def says(self, text):
        await eventually(lambda: text in self.err.read_text() or not self.process.is_alive())
        assert text in self.err.read_text(), self.err.read_text()

    def signal(self, number):
        if self.process.is_alive():
            os.kill(self.process.pid, number)

    async def ended(self):
        await eventually(lambda: not self.process.is_alive())
        assert "Traceback" not in self.err.read_text(), self.err.read_text()
        return Outcome(self.process.exitcode, self.out.read_text(), self.err.read_text())

    async def stop(self):
        self.process.terminate()
        outcome = await self.ended()
        assert outcome.status == 0, outcome.err


async def command(folder, *arguments, **options):
    """Run a command on the station in `folder`, while the test's simulators go on."""
    async with Process(folder, *arguments, "-c", folder, **options) as process:
        return await process.ended()


@asynccontextmanager
async def daemon_process(folder, *arguments, **options):
    async with Process(folder, "run", "-c", folder, *arguments, **options) as process:
        await process.says("started")
        yield process


async def status_when(data_dir, condition):
    def fitting():
        with suppress(DaemonDownError):
            status = Client(data_dir, "test").status()
            return condition(status) and status

    return await eventually(fitting)


@asynccontextmanager
async def hardware(folder, trailer=ON_TCP, sequence=QUICK_SEQUENCE, names=("selector", "mfc", "crds")):
    """Write a station whose ports lead to simulators, which its daemon takes for real instruments."""
    configuration, clock = load(write_station(folder, trailer, sequence)), SystemClock()
    async with (
        Ports(clock) as ports,
        simulate(configuration, names, ports, clock, folder / "rig", Scenario(), fast=False) as rig,
    ):
        for name, wire in rig.wires.items():
            port = configuration.trailer.instruments[name].line().port.removeprefix(f"{folder}/")
            trailer = trailer.replace(f'"{port}"', f'"{wire.port}"')
        written = load(write_station(folder, trailer, sequence)).trailer.instruments
        assert all(written[name].line().port == wire.port for name, wire in rig.wires.items())
        yield rig


def flow_and_position(rig):
    return rig.simulators["mfc"].setpoint, rig.simulators["selector"]._position


@contextmanager
def service_manager(path):
    """Listen as systemd does. Yields a function that returns the lines that have come since it was last called."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(path))
        listener.setblocking(False)

        def news():
            lines = []
            with suppress(BlockingIOError):
                while True:
                    lines += listener.recv(4096).decode().split("\n")
            return lines

        yield news
