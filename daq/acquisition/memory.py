"""What the daemon reads back from the store when it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from daq.config.history import Origin
from daq.config.trailer import Trailer
from daq.records.visits import VisitFlag
from daq.store import bookmarks, configurations, status, visits
from daq.store.store import Store
from daq.store.transaction import Transaction

OWNER = "daemon:"
"""Owns the daemon's bookmarks, which have these keys:"""
LAST_SEEN = "last-seen"
LAST_SEQUENCE = "sequence"
ALARMS = "alarms"


@dataclass(frozen=True)
class Memory:
    own: Mapping[str, str]
    bookmarks: Mapping[str, Mapping[str, str]]
    lived: list[tuple[float, float]]
    """The periods of earlier runs."""
    last_seen: float | None
    """The end of the last run."""
    last_alive: str | None
    """When the last run was last known to be working, if it did not stop cleanly."""


def recall(store: Store, trailer: Trailer) -> Memory:
    with store.read() as tx:
        last, own = status.load(tx), bookmarks.load(tx, OWNER)
        of_instruments = {name: bookmarks.load(tx, name) for name in trailer.instruments}
        lived = [(run.start, run.end) for run in configurations.history(tx).periods if run.origin is Origin.RUN]
    last_seen = float(own[LAST_SEEN]) if LAST_SEEN in own else None
    last_alive = last["time"] if last and last["running"] else None
    # A run's end is noted once a minute. After a crash, the status shows how much longer it lasted.
    if last_seen and last_alive and (alive := datetime.fromisoformat(last_alive).timestamp()) > last_seen:
        lived.append((last_seen, alive))
        last_seen = alive
    return Memory(own, of_instruments, lived, last_seen, last_alive)


def close_abandoned_visits(tx: Transaction) -> None:
    """End the visit that a crash left open, where the valve was last confirmed."""
    for visit in visits.left_open(tx):
        visits.save(tx, replace(visit, closed=True, flags=visit.flags | {VisitFlag.INTERRUPTED}))
