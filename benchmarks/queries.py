"""The dashboard, an export and the report on stores of a day, a month and a year, all made from the simulated day."""

import subprocess
import time
from contextlib import contextmanager
from statistics import median

import httpx

from benchmarks.day import DAY_MS, RAW, repeat, stored_day
from benchmarks.figure import Figure
from benchmarks.processes import run, running

_RAW_MS = 300_000  # of each earlier day. A whole year of raw rows would fill over 50 GB.
_CHARTS = ["concentration?gas=CH4", "tracers?", "drift?", "wind?anemometer=wind_mast", "rose?anemometer=wind_mast"]
_TRENDS = [f"/charts/{chart}" for chart in _CHARTS]
_EMISSIONS = ["/emissions?", "/charts/emissions?gas=CH4&method=tracer"]
_OF_A_DAY = ["/", *(f"{view}&last=24h" for view in _TRENDS + _EMISSIONS), *(f"{view}&last=5min" for view in _TRENDS)]
_OTHERS = [
    *("/trends", "/sequence", "/logbook?last=92d"),
    *(f"{view}&last={last}" for view in _TRENDS for last in ("1h", "2d", "31d")),
    *(f"{view}&last={last}" for view in _EMISSIONS for last in ("3d", "8d", "366d")),
]


def measure(folder):
    day, of_a_day_s = stored_day(folder), {}
    for name, days in {"day": 1, "month": 31, "year": 366}.items():
        store = repeat(day, folder / name, lambda table, days=days: _pieces(table, days))
        with _dashboard(store.parent) as client:
            of_a_day = {view: _typical_s(client, view) for view in _OF_A_DAY}
            views = of_a_day | {view: _typical_s(client, view) for view in _OTHERS}
        of_a_day_s[name], slowest = sum(of_a_day.values()), max(views, key=views.get)
        yield Figure(f"The store of a {name}", store.stat().st_size / 1e6, "MB")
        yield Figure(f"  slowest view: {slowest}", views[slowest], "s", 0.5)
        yield Figure(f"  the {len(of_a_day)} views of the last day, together", of_a_day_s[name], "s")
        if days > 1:
            yield Figure(
                "    as a multiple of those on the day's store", of_a_day_s[name] / of_a_day_s["day"], "×", 1.5
            )
            export = run("export", "daily", "--data-dir", store.parent, "-o", folder / f"{name}.csv")
            yield Figure("  daq export daily", export.wall_s, "s", 5)
            report = run("report", "--data-dir", store.parent, "-o", folder / f"{name}.html")
            yield Figure("  daq report", report.wall_s, "s")
            yield Figure("    its peak memory", report.peaks_mib[-1], "MiB")


def _pieces(table, days):
    return [(back, _RAW_MS if back and table in RAW else DAY_MS) for back in reversed(range(days))]


@contextmanager
def _dashboard(data_dir):
    with (
        running("serve", "--data-dir", data_dir, "--port=0", stdout=subprocess.PIPE) as server,
        httpx.Client(base_url=server.stdout.readline().strip(), timeout=60, trust_env=False) as client,
    ):
        yield client


def _typical_s(client, view):
    def once():
        began = time.monotonic()
        client.get(view).raise_for_status()
        return time.monotonic() - began

    return median(once() for _ in range(3))
