"""Ten of each of the reference trailer's instruments on one daemon, in real time. All that they send must be stored."""

import asyncio
import re
import sqlite3
import time
import tomllib
from collections import Counter
from contextlib import ExitStack, closing

import tomlkit

from benchmarks.figure import Figure
from benchmarks.processes import REFERENCE, daemon
from daq.config.load import load
from daq.control.client import Client
from daq.simulation.rig import simulate
from daq.simulation.scenario import Scenario
from daq.simulation.stand_in import write_configuration
from daq.store.store import FILE_NAME
from drivers.bench.simulator import Fault
from drivers.core.clock import SystemClock
from drivers.core.ports import Ports
from drivers.core.records import CLOCK_OFFSET
from tests.support.daemon import write_station

_MEASURED_S = 40
_DRAIN_S = 20
_SAMPLE = {  # what marks one sample in an instrument's bytes
    "metek": re.compile(rb"M:x"),
    "thies-3d": re.compile(rb"\x02"),
    "aerodyne": re.compile(rb"\r\n"),
    "picarro": re.compile(rb"\d\d:\d\d:\d\d\.\d{3}[; ]"),
}
_STORED = f"""
SELECT instrument, count(DISTINCT time_ms)
FROM (SELECT time_ms, channel_id FROM readings UNION ALL SELECT time_ms, channel_id FROM wind)
JOIN channels ON id = channel_id WHERE name != '{CLOCK_OFFSET}' GROUP BY instrument
"""


def measure(folder):
    configuration = load(write_station(folder, _tenfold_trailer(), (REFERENCE / "sequence.toml").read_text()))
    return asyncio.run(_measure(configuration, folder / "rig"))


def _tenfold_trailer():
    """A gas comes from one analyser, so the copies name none, and the GC has no copy."""
    trailer = tomllib.loads((REFERENCE / "trailer.toml").read_text())
    for name, original in [each for each in trailer["instruments"].items() if "peaks" not in each[1]]:
        for number in range(2, 11):
            copy = {key: value for key, value in original.items() if key != "gases"}
            copy |= {key: f"{original[key]}-{number}" for key in ("port", "folder") if key in original}
            trailer["instruments"][f"{name}_{number}"] = copy
    return tomlkit.dumps(trailer)


async def _measure(configuration, folder):
    clock, names, data_dir = SystemClock(), list(configuration.trailer.instruments), folder / "data"
    async with (
        Ports(clock) as ports,
        simulate(configuration, names, ports, clock, folder, Scenario(), fast=False) as rig,
    ):
        counted = [name for name in names if rig.instruments[name].driver in _SAMPLE]
        # What a stream sends before its port is open reaches nobody. A Picarro keeps its samples until it is asked.
        streams = [name for name in counted if rig.instruments[name].driver != "picarro"]
        _silence(rig, streams, True)
        on_wires = {name: _tap(rig.simulators[name]) for name in counted if name in rig.wires}
        with ExitStack() as stack:
            config = write_configuration(configuration, rig, folder)
            process = await asyncio.to_thread(stack.enter_context, daemon(config, data_dir))
            await asyncio.sleep(3)
            _silence(rig, streams, False)
            cpu_s = process.cpu_s()
            await asyncio.sleep(_MEASURED_S)
            cpu_s, peak_mib = process.cpu_s() - cpu_s, process.peak_mib()
            status = await asyncio.to_thread(Client(data_dir, "benchmark").status)
            _silence(rig, counted, True)
            await asyncio.sleep(1)
            sent = Counter({name: _samples(rig.instruments[name], on_wires.get(name)) for name in counted})
            deadline = time.monotonic() + _DRAIN_S
            while sent - _stored(data_dir) and time.monotonic() < deadline:
                await asyncio.sleep(1)
            await asyncio.to_thread(stack.close)
    return [
        Figure("Instruments", len(names)),
        Figure("  with a fault", sum(each["state"] == "fault" for each in status["instruments"]), "", 0),
        Figure("  that should have sent samples and did not", len(counted) - len(+sent), "", 0),
        Figure("Samples sent", sent.total()),
        Figure("  lost", (sent - _stored(data_dir)).total(), "", 0),
        Figure("CPU of the daemon, of one core", 100 * cpu_s / _MEASURED_S, "%"),
        Figure("Peak memory of the daemon", peak_mib, "MiB"),
    ]


def _silence(rig, names, silent):
    for name in names:
        rig.benches[name].faults = {Fault.SILENT} if silent else set()


def _tap(simulator):
    sent, wire = bytearray(), simulator.wire

    def tapped(data):
        sent.extend(data)
        wire(data)

    simulator.wire = tapped
    return sent


def _samples(settings, sent):
    if sent is None:
        files = (path.read_bytes() for path in settings.folder.rglob("*.dat"))
        sent = b"".join(text.rpartition(b"\n")[0] for text in files)  # A line without its end may still grow.
    return len(_SAMPLE[settings.driver].findall(sent))


def _stored(data_dir):
    with closing(sqlite3.connect(data_dir / FILE_NAME)) as connection:
        return Counter(dict(connection.execute(_STORED)))
