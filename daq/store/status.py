"""The daemon's latest status, for those who cannot ask it."""

import json
from datetime import datetime

from daq.records.status import FRESH_S, Status
from daq.store.schema.raw import status
from daq.store.transaction import Transaction


def save(tx: Transaction, document: Status) -> None:
    tx.replace(status, 0, 1, [{"time_ms": 0, "document": json.dumps(document, separators=(",", ":"))}])


def load(tx: Transaction) -> Status | None:
    row = tx.connection.execute(tx.select(status, 0, 1)).first()
    document: Status | None = None if row is None else json.loads(row.document)
    return document


def shows_running(document: Status, now: float) -> bool:
    """Say whether a stored status is a sign of life. One from far ahead is none: it would outlive its daemon."""
    return document["running"] and abs(now - datetime.fromisoformat(document["time"]).timestamp()) <= FRESH_S
