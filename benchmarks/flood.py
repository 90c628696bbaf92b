"""Thies telegrams as fast as a pty carries them: into a bare loop, and into the daemon while it switches a valve."""

import os
import sqlite3
import threading
import time
import tty
from contextlib import closing, contextmanager, suppress
from functools import reduce
from operator import xor
from random import Random
from select import select

import numpy as np

from benchmarks.day import count
from benchmarks.figure import Figure
from benchmarks.processes import daemon
from daq.acquisition.recorder import COMMIT_INTERVAL_S
from daq.store.store import FILE_NAME
from drivers.sonic.simulator import checksum
from tests.support.daemon import write_station
from tests.support.servers import wait_for

_BARE_S = 8
_FLOOD_S = 62
_DWELL_S = 1  # the shortest that a sequence may have
_TRAILER = """
station = {{ name = "flood", timezone = "UTC", bench = true }}
instruments.selector = {{ driver = "vici", port = "{valve}", positions = 10 }}
instruments.sonic = {{ driver = "thies-3d", port = "{sonic}" }}
sampling.selector = "selector"
points.one = {{ position = 1, role = "monitor" }}
points.two = {{ position = 2, role = "monitor" }}
"""
_SEQUENCE = f'dwell = "{_DWELL_S} s"\nflush = "0.1 s"\ntrim = "0.1 s"\nsteps = ["one", "two"]\n'


def measure(folder):
    bare_us = _bare_loop(folder) * 1e6
    moves, store = [], folder / "data" / FILE_NAME
    with _pty() as (sonic, sonic_port), _pty() as (valve, valve_port), _beside(_answer, valve, moves):
        config = write_station(folder, _TRAILER.format(valve=valve_port, sonic=sonic_port), _SEQUENCE)
        with daemon(config, store.parent) as process:
            wait_for(lambda: len(moves) > 1)
            began, cpu_s, sent = time.time(), process.cpu_s(), []
            with _beside(_flood, sonic, sent):
                time.sleep(_FLOOD_S)
            late_ms = _lateness_ms(moves, began, time.time())
            time.sleep(2 * COMMIT_INTERVAL_S)
            cpu_s, peak_mib = process.cpu_s() - cpu_s, process.peak_mib()
    stored = count(store, "wind")
    yield Figure("CPU per telegram, bare loop", bare_us, "µs")
    yield Figure("CPU per telegram, daemon", cpu_s / stored * 1e6, "µs")
    yield Figure("  as a multiple of the bare loop", cpu_s / stored * 1e6 / bare_us, "×", 6)
    yield Figure("  telegrams per second", stored / _FLOOD_S)
    yield Figure("  telegrams lost", abs(sum(sent) - stored), "", 0)
    yield Figure("  peak memory", peak_mib, "MiB")
    yield Figure(f"Valve command after the boundary, p99 of {len(late_ms)}", np.percentile(late_ms, 99), "ms", 50)
    yield Figure("  median", np.median(late_ms), "ms")


def _bare_loop(folder):
    """Return the CPU time per telegram of the least that could be done: read, check and insert."""
    with _pty() as (ours, port), closing(sqlite3.connect(folder / "bare.sqlite")) as store:
        store.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE wind (n INTEGER PRIMARY KEY, u, v, w, temperature)"
        )
        line, rest, stored = os.open(port, os.O_RDONLY | os.O_NOCTTY), b"", 0
        with _beside(_flood, ours, []):
            cpu_s = time.thread_time()
            for _ in range(round(_BARE_S / COMMIT_INTERVAL_S)):
                rows, due = [], time.monotonic() + COMMIT_INTERVAL_S
                while time.monotonic() < due:
                    *telegrams, rest = (rest + os.read(line, 65536)).split(b"\r\x03")
                    for telegram in telegrams:
                        if reduce(xor, body := telegram[1:-2]) == int(telegram[-2:], 16):
                            u, v, w, temperature, _ = body.split(b";", 4)
                            rows.append((float(u), float(v), float(w), float(temperature)))
                with store:
                    stored += store.executemany("INSERT INTO wind VALUES (NULL, ?, ?, ?, ?)", rows).rowcount
            cpu_s = time.thread_time() - cpu_s
        os.close(line)
    return cpu_s / stored


def _flood(stop, line, sent):
    """Write blocks of telegrams, and note how many telegrams left whole."""
    gauss = Random(1).gauss
    bodies = (b"%+07.2f;%+07.2f;%+07.2f;+09.5;0E;" % (gauss(2, 1), gauss(1, 1), gauss(0, 1)) for _ in range(1000))
    telegrams = [b"\x02%s%02X\r\x03" % (body, checksum(body)) for body in bodies]
    block, left, written = b"".join(telegrams), b"", 0
    while not stop.is_set():
        if select([], [line], [], 0.1)[1]:
            with suppress(BlockingIOError):
                left = left or memoryview(block)
                size = os.write(line, left)
                left, written = left[size:], written + size
    sent.append((written + 1) // len(telegrams[0]))  # The carriage return ends one; the ETX may be missing.


def _answer(stop, line, moves):
    """Be a valve that turns at once. Note when each command to move came."""
    position, rest = b"1", b""
    while not stop.is_set():
        if select([line], [], [], 0.1)[0]:
            *commands, rest = (rest + os.read(line, 256)).split(b"\r")
            for command in commands:
                if command.startswith(b"GO"):
                    moves.append(time.time())
                    position = command[2:]
                else:
                    os.write(line, b"NP10\r" if command == b"NP" else b"CP%s\r" % position)


def _lateness_ms(moves, start, end):
    """Return how long after each boundary the next command came. A slot without one counts in full."""
    boundaries = np.arange(start // _DWELL_S + 1, end // _DWELL_S - 1) * _DWELL_S
    times = np.array([*moves, end])
    return 1000 * (times[np.searchsorted(times, boundaries)] - boundaries)


@contextmanager
def _pty():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    try:
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


@contextmanager
def _beside(work, *arguments):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop, *arguments))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
