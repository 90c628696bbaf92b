"""Times the dashboard's views on a year of results: python benchmarks/dashboard.py DATA_DIR

DATA_DIR holds a store with at least a day of data, and is left as it is. In a copy, the last day's results are
repeated back over a year, and its minute summaries over the 32 days that a trend can reach.
"""

import sqlite3
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import httpx

from daq.store.store import FILE_NAME
from daq.web.app import create_app
from daq.web.server import address_of, listen, make_server
from daq.web.source import Source

DAY_MS = 86_400_000
DAYS = {"minutes": 32, "wind_minutes": 32} | dict.fromkeys(
    ("visits", "means", "emissions", "daily", "calibrations", "dosing", "events"), 366
)
TRENDS = ["concentration?gas=CH4", "tracers?", "drift?", "wind?anemometer={wind}", "rose?anemometer={wind}"]
VIEWS = [
    *("/", "/trends", "/sequence", "/logbook?last=92d"),
    *(f"/charts/{chart}&last={last}" for chart in TRENDS for last in ("5min", "1h", "2d", "31d")),
    *(
        f"{view}&last={last}"
        for view in ("/emissions?", "/charts/emissions?gas=CH4&method=tracer")
        for last in ("3d", "8d", "366d")
    ),
]


def enlarge(original, copy):
    """Return the name of an anemometer."""
    with closing(sqlite3.connect(f"file:{original}?mode=ro", uri=True)) as old, closing(sqlite3.connect(copy)) as new:
        old.backup(new)
        [(end_ms,)] = new.execute("SELECT max(time_ms) FROM visits")
        for table, days in DAYS.items():
            names = [name for _, name, *_ in new.execute(f"PRAGMA table_info({table})")]
            shifts = {name: f"{name} - :days * {DAY_MS}" for name in names if name.endswith("_ms")}
            columns = ", ".join((shifts | {"date": "date(date, -:days || ' days')"}).get(name, name) for name in names)
            since_ms = end_ms - DAY_MS * (2 if table == "daily" else 1)
            new.execute(f"CREATE TEMP TABLE day AS SELECT * FROM {table} WHERE time_ms > {since_ms}")
            new.execute(f"DELETE FROM {table} WHERE time_ms <= {since_ms}")
            shifted = [{"days": n} for n in range(days, 0, -1)]
            new.executemany(f"INSERT OR REPLACE INTO {table} SELECT {columns} FROM day ORDER BY time_ms DESC", shifted)
            new.execute("DROP TABLE day")
        new.commit()
        return new.execute("SELECT instrument FROM wind_minutes ORDER BY time_ms LIMIT 1").fetchone()[0]


def cpu_s(client, view):
    start = time.process_time()
    client.get(view).raise_for_status()
    return time.process_time() - start


def main(data_dir):
    with tempfile.TemporaryDirectory() as folder, listen("127.0.0.1", 0, protected=False) as listener:
        wind = enlarge(Path(data_dir).absolute() / FILE_NAME, Path(folder) / FILE_NAME)
        server = make_server(create_app(Source(Path(folder))))
        threading.Thread(target=server.run, args=[[listener]], daemon=True).start()
        with httpx.Client(base_url=address_of(listener), timeout=60, trust_env=False) as client:
            for view in (view.format(wind=wind) for view in VIEWS):
                print(f"{1000 * median(cpu_s(client, view) for _ in range(3)):5.0f} ms of CPU  {view}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
