"""Runs `daq` as its users do, and asks Linux what that costs."""

import os
import re
import resource
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from daq.control.client import Client, DaemonDownError
from tests.support.servers import wait_for

REFERENCE = Path(__file__).parents[1] / "config"


class Process(subprocess.Popen):
    def __init__(self, *arguments, stdout=subprocess.DEVNULL):
        self._errors = TemporaryFile("w+")  # noqa: SIM115
        command = [sys.executable, "-m", "daq", *map(str, arguments)]
        super().__init__(command, stdout=stdout, stderr=self._errors, text=True)

    def cpu_s(self):
        user, system = self._proc("stat").rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def peak_mib(self):
        """Return 0 once it has ended. The figure of `getrusage` would start from this process's size."""
        found = re.search(r"VmHWM:\s*(\d+)", self._proc("status"))
        return int(found[1]) / 1024 if found else 0.0

    def written_bytes(self):
        return int(re.search(r"^write_bytes: (\d+)", self._proc("io"), re.MULTILINE)[1])

    def finish(self):
        self.wait()
        with self._errors:
            self._errors.seek(0)
            if self.returncode:
                raise RuntimeError(f"{' '.join(self.args)} ended with {self.returncode}:\n{self._errors.read()}")

    def _proc(self, name):
        return Path(f"/proc/{self.pid}/{name}").read_text()


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peaks_mib: list[float]
    """The highest resident memory so far, at even steps through the run."""


def run(*arguments):
    began, cpu_before_s, peaks = time.monotonic(), children_cpu_s(), []
    process = Process(*arguments)
    while process.poll() is None:
        peaks.append(process.peak_mib())
        time.sleep(0.05)
    process.finish()
    return Cost(time.monotonic() - began, children_cpu_s() - cpu_before_s, list(filter(None, peaks)))


@contextmanager
def running(*arguments, **options):
    process = Process(*arguments, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.finish()


@contextmanager
def daemon(config, data_dir):
    """Run `daq run`, and enter the block once it answers."""

    def answers():
        with suppress(DaemonDownError):
            return Client(data_dir, "benchmark").status()

    with running("run", "-c", config, "--data-dir", data_dir) as process:
        wait_for(lambda: process.poll() is not None or answers())
        if process.returncode is None:
            yield process


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
