import os
import sqlite3
from contextlib import closing

import pytest

from daq.cli.stores import open_store
from daq.store.archive import is_archived
from daq.store.errors import StoreError
from daq.store.store import FILE_NAME
from tests.support.tabled import Station


@pytest.fixture
def station(tmp_path, monkeypatch):
    """Its data folder passes for read-only, which no permission could make it for root."""
    station, access = Station(tmp_path), os.access
    station.visits(hours=1)
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path / "data" and access(path, mode))
    return station


def test_an_archived_store_is_read_without_side_files_and_takes_no_change(station):
    with open_store(station.folder, None):
        assert not list(station.folder.glob(f"data/{FILE_NAME}-*"))
    assert [row["point"] for row in station.export("visits")] == ["outside", "barn", "outside"]
    outcome = station.attempt("log note hello")
    assert (outcome.status, "readonly" in outcome.err) == (1, True)


def test_a_store_in_use_is_no_archive(station):
    path = station.folder / "data" / FILE_NAME
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("SELECT count(*) FROM stations")
        assert not is_archived(path)
    assert is_archived(path)


def test_a_change_under_the_reader_is_noticed(station):
    with open_store(station.folder, None) as store, pytest.raises(StoreError, match="changed while"), store.read():
        os.utime(store.path, (0, 0))
