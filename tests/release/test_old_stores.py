"""A store of every released format opens whole, and a daemon goes on with it. Never rewrite one of these files."""

import lzma
import sqlite3
from contextlib import closing

import pytest

from daq.store.migrate import known_formats
from tests.release.old_store import MINUTES, STORES, TRAILER
from tests.support.cli import daq
from tests.support.trial import Trial

# By export table: a column, and where the released formats keep it.
_EXPORTED = {
    "readings": ("value", "value FROM readings"),
    "wind": ("u", "u_mm_s / 1000.0 FROM wind"),
    "visits": ("mean", "mean FROM means"),
    "emissions": ("emission_g_d", "emission_g_d FROM emissions"),
    "calibrations": ("response", "response FROM calibrations"),
    "events": ("message", "message FROM events"),
    "unreadable": ("reason", "reason FROM unreadable"),
}


@pytest.fixture(params=sorted(STORES.glob("*.xz")), ids=lambda path: path.name)
def trial(request, tmp_path):
    trial = Trial(tmp_path, TRAILER)
    trial.stored.path.parent.mkdir(parents=True)
    trial.stored.path.write_bytes(lzma.decompress(request.param.read_bytes()))
    return trial


def stored_values(path, source):
    with closing(sqlite3.connect(path)) as database:
        return sorted(value for (value,) in database.execute(f"SELECT {source}") if value is not None)


def test_the_present_format_is_among_them():
    assert (STORES / f"{known_formats()[-1]}.sqlite.xz").exists()


def test_every_value_comes_out_as_it_was_stored(trial):
    before = {table: stored_values(trial.stored.path, source) for table, (_, source) in _EXPORTED.items()}
    for table, (column, _) in _EXPORTED.items():
        kind = type(before[table][0])
        rows = daq("export", table, "-c", trial.folder).rows()
        expected = before[table] if kind is str else pytest.approx(before[table], rel=1e-6)
        assert sorted(kind(row[column]) for row in rows if row[column]) == expected
    entries = daq("log", "list", "-c", trial.folder).out
    assert all(word in entries for word in ("Curtains", "640", "200"))


async def test_a_daemon_goes_on_with_it(trial):
    injections = len(trial.stored.readings("gc", "SF6"))
    async with trial.running(MINUTES + 5):
        await trial.until(MINUTES + 30)

    assert trial.minute(trial.stored.visits()[-1].start) > MINUTES
    assert trial.stored.messages("store") + trial.stored.messages("results") == []
    # Only the store's bookmarks tell of the injection whose report was still due when it was written.
    remembered, new = trial.stored.readings("gc", "SF6")[injections:]
    assert (trial.minute(remembered.time), remembered.flags) == (59, {"no-report"})
    assert trial.minute(new.time) == 79
