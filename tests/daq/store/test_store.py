import math
import sqlite3
from contextlib import closing

import pytest

from daq.config.history import Origin
from daq.config.load import parse
from daq.errors import InputError, OperationError
from daq.store import changes, configurations, guard, readings, recording
from daq.store.store import FILE_NAME, open_file, open_for_writing
from drivers.core.records import Reading
from tests.support.daemon import TRAILER
from tests.support.disk import waiting_for_the_disk


@pytest.fixture
def store(tmp_path):
    with open_for_writing(tmp_path, "barn", bench=False) as opened:
        yield opened


def add(store, *records, revises=False):
    with store.write() as tx:
        return recording.add(tx, "gc", records, 0, revises=revises)


def values(store):
    with store.read() as tx:
        return [reading.value for reading in readings.between(tx, -math.inf, math.inf, "gc")]


def test_the_store_commits_through_a_log_and_waits_for_the_disk(tmp_path):
    with waiting_for_the_disk(), open_for_writing(tmp_path, "barn", bench=False) as store, store.read() as tx:
        pragmas = [tx.connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")]
    assert pragmas == ["wal", 2]


def test_a_reading_that_comes_again_changes_nothing(store):
    assert [add(store, Reading(1, "SF6", value, "")) for value in (5.0, 5.0, 6.0)] == [1, 0, 0]
    assert values(store) == [5.0]


def test_a_revised_result_supersedes_the_old_which_is_kept_and_can_be_revised_back(store):
    assert [add(store, Reading(1, "SF6", value, ""), revises=True) for value in (5.0, 6.0, 6.0, 5.0)] == [1, 1, 0, 1]
    assert values(store) == [5.0]
    with store.read() as tx:
        assert tx.connection.exec_driver_sql("SELECT value FROM superseded").all() == [(5.0,), (6.0,)]


def test_a_follower_of_the_changes_sees_every_commit_while_the_log_grows_by_the_minute(store):
    seq = 0
    for time in [*range(1000, 1180), 5]:
        add(store, Reading(time, "SF6", 1.0, ""))
        with store.read() as tx:
            [change] = changes.after(tx, seq, 10)
        assert change.first_ms <= time * 1000 <= change.last_ms
        seq = change.seq
    with store.read() as tx:
        assert len(changes.after(tx, 0, 999)) == 4


@pytest.mark.parametrize(
    ("name", "bench", "cause"), [("barn-bench", True, "never mixes"), ("shed", False, "belongs to")]
)
def test_data_of_another_kind_or_station_is_refused(store, tmp_path, name, bench, cause):
    with pytest.raises(InputError, match=cause):
        open_for_writing(tmp_path, name, bench=bench)


def test_a_store_of_a_newer_version_is_refused_and_untouched(store, tmp_path):
    store.close()
    path = tmp_path / FILE_NAME
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    for attempt in (lambda: open_file(path), lambda: open_for_writing(tmp_path, "barn", bench=False)):
        with pytest.raises(InputError, match="newer barn-daq"):
            attempt()
    assert path.read_bytes() == before


def test_a_second_daemon_is_refused_until_the_first_has_ended(tmp_path):
    with guard.sole_daemon(tmp_path):
        assert guard.daemon_is_running(tmp_path)
        with pytest.raises(OperationError, match="another daemon"), guard.sole_daemon(tmp_path):
            pass
    assert not guard.daemon_is_running(tmp_path)


@pytest.mark.parametrize(
    "comment", ['url = "postgresql://daq:s3cret@db"', 'url = "db?password=s3cret"', 'password = "s3cret"']
)
def test_a_password_in_a_comment_is_not_stored_with_the_configuration(store, comment):
    with store.write() as tx:
        configurations.add(tx, parse(f"# {comment}\n{TRAILER}"), Origin.RUN, 0, 1, 0)
        stored = configurations.history(tx).period_at(0).trailer_text
    assert "s3cret" not in stored
    assert stored.endswith(TRAILER)
