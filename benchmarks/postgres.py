"""Forwarding to a PostgreSQL server on this machine: a day's backlog, and ten stations at once."""

import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.day import HOUR_MS, TIMED, count, repeat, stored_day
from benchmarks.figure import Figure
from daq.store.store import open_file
from tests.support.forwarding import Link
from tests.support.servers import Postgres

_TABLES = [table.name for table in TIMED]


class _DurablePostgres(Postgres):
    def _command(self):
        return [*super()._command(), "--fsync=on"]


def measure(folder):
    day = stored_day(folder)
    hours = [repeat(day, folder / f"barn-{n}", lambda _: [(0, HOUR_MS)], f"barn-{n}") for n in range(10)]
    with _DurablePostgres() as server:
        server.start()
        yield Figure("PostgreSQL version", int(server.sql("postgres", "SHOW server_version_num")[0][0]) // 10_000)
        yield from _catch_up("A day's backlog", [day], server.new_database(), 86400)
        yield from _catch_up("Ten stations with an hour's backlog each, at once", hours, server.new_database(), 3600)


def _catch_up(what, stores, database, backlog_s):
    with ProcessPoolExecutor(len(stores)) as pool:
        began = time.monotonic()
        list(pool.map(_forward, stores, [database.url] * len(stores)))
        wall_s = time.monotonic() - began
    arrived = sum(database.sql(f"SELECT count(*) FROM {table}")[0][0] for table in _TABLES)
    yield Figure(what, wall_s, "s")
    yield Figure("  times as fast as the data came", backlog_s / wall_s, "×")
    yield Figure("  rows per second", arrived / wall_s)
    yield Figure("  rows missing or doubled", abs(sum(count(store, *_TABLES) for store in stores) - arrived), "", 0)
    yield Figure(
        "  size of the database", database.sql("SELECT pg_database_size(current_database())")[0][0] / 1e6, "MB"
    )


def _forward(path, url):
    with open_file(path) as store:
        Link(store, url).catch_up()
