"""Reads a store in a folder that cannot be written to, where SQLite cannot make the side files that it wants."""

import os
import sqlite3
from pathlib import Path

from sqlalchemy import URL, Engine, create_engine, event

from daq.store.errors import StoreError


def is_archived(path: Path) -> bool:
    """A store with a log beside it is in use, or has data that the file alone lacks."""
    file = path.resolve()
    return file.is_file() and not os.access(file.parent, os.W_OK) and not Path(f"{file}-wal").exists()


def archive_engine(path: Path) -> Engine:
    address, written = f"{path.absolute().as_uri()}?immutable=1", path.stat().st_mtime_ns
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        creator=lambda: sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False),
    )

    @event.listens_for(engine, "commit")
    def refuse_if_changed(_: object) -> None:
        if path.stat().st_mtime_ns != written:  # No lock keeps out another user, who may write here.
            raise StoreError(f"{path} changed while it was read. Try again")

    return engine
