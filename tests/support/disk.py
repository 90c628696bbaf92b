"""Spares the tests' own process the wait for the disk at each commit, which is a quarter of a simulated daemon's time.

Only a power cut could show the difference. The daemons that tests start as processes, and kill, wait as usual.
"""

import sqlite3
from contextlib import contextmanager

from sqlalchemy import Pool, event


def _do_not_wait(connection, record, _):
    if isinstance(connection, sqlite3.Connection) and "unsynchronised" not in record.info:
        record.info["unsynchronised"] = True
        connection.execute("PRAGMA synchronous = OFF")


def stop_waiting_for_the_disk():
    event.listen(Pool, "checkout", _do_not_wait)


@contextmanager
def waiting_for_the_disk():
    """Stores that are opened and used in this block are as the product makes them."""
    event.remove(Pool, "checkout", _do_not_wait)
    try:
        yield
    finally:
        stop_waiting_for_the_disk()
