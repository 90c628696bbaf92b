"""The reference trailer in real time, with its simulators in another process; and the commands that must feel quick."""

import subprocess
import sys
import time
from statistics import median

from benchmarks.figure import Figure
from benchmarks.processes import REFERENCE, children_cpu_s, daemon, running
from daq.control.client import Client
from tests.support.servers import wait_for

_WARM_UP_S = 15
_MEASURED_S = 600  # one dwell, so that the end of a visit is among it


def measure(folder):
    config, data_dir = folder / "trailer.toml", folder / "data"
    with running("sim", "-c", REFERENCE, "--folder", folder):
        wait_for(config.exists)
        with daemon(config, data_dir) as process:
            time.sleep(_WARM_UP_S)
            cpu_s, written = process.cpu_s(), process.written_bytes()
            time.sleep(_MEASURED_S)
            cpu_s, written = process.cpu_s() - cpu_s, process.written_bytes() - written
            instruments = Client(data_dir, "benchmark").status()["instruments"]
            if troubled := [each for each in instruments if each["state"] in ("fault", "stale") or each["simulated"]]:
                raise RuntimeError(f"the daemon did not do the trailer's work: {troubled}")
            if not written:
                raise RuntimeError(f"{folder} is on no disk. Name another with --folder")
            yield Figure("CPU of the daemon, of one core", 100 * cpu_s / _MEASURED_S, "%", 5)
            yield Figure("Peak memory of the daemon", process.peak_mib(), "MiB", 150)
            yield Figure(f"Written per day, scaled from {_MEASURED_S} s", written * 86400 / _MEASURED_S / 1e9, "GB", 4)
            yield from _command("daq --help", "--help", shows="Usage")
            yield from _command("daq status", "status", "-c", config, shows="wind_mast")


def _command(name, *arguments, shows):
    def once():
        began, cpu_s = time.monotonic(), children_cpu_s()
        done = subprocess.run([sys.executable, "-m", "daq", *arguments], capture_output=True, text=True)
        if shows not in done.stdout:  # The exit status of `daq status` also tells of alarms.
            raise RuntimeError(done.stderr)
        return time.monotonic() - began, children_cpu_s() - cpu_s

    wall_s, cpu_s = map(median, zip(*(once() for _ in range(5)), strict=True))
    yield Figure(name, wall_s, "s", 0.5)
    yield Figure("  its CPU time", cpu_s, "s")
