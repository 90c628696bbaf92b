import pytest

from daq.store.store import open_for_writing
from tests.support.cli import daq
from tests.support.tabled import Station


def test_what_is_meant_for_the_bench_never_goes_into_the_campaign(tmp_path):
    station = Station(tmp_path)
    station.visits(hours=1)
    outcome = daq(
        "log", "exclude", "--from", "2026-03-02", "--reason", "trial", "--data-dir", tmp_path / "data", "--bench"
    )
    assert (outcome.status, outcome.out) == (2, "")
    assert "holds the campaign" in outcome.err
    assert station.run("log list").out == ""


@pytest.mark.parametrize("command", ["backup copy", "serve --port 0", "status --db data/daq.sqlite"])
def test_a_bench_command_refuses_the_campaigns_store(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    open_for_writing(tmp_path / "data", "barn", bench=False).close()
    outcome = daq(*command.split(), "--data-dir", "data", "--bench")
    assert (outcome.status, outcome.out, "holds the campaign" in outcome.err) == (2, "", True)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


@pytest.mark.parametrize("db", ["", ".", "missing.sqlite"])
def test_a_db_that_is_no_file_is_named(tmp_path, monkeypatch, db):
    monkeypatch.chdir(tmp_path)
    outcome = daq("export", "visits", "--db", db)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith(f'--db "{db}" is no file')


@pytest.mark.parametrize("option", ["--from", "--to"])
def test_an_empty_time_as_from_an_unset_variable_does_not_mean_all_the_data(tmp_path, option):
    open_for_writing(tmp_path, "barn", bench=False).close()
    outcome = daq("export", "events", option, "", "--data-dir", tmp_path)
    assert (outcome.status, outcome.out, "is not a time" in outcome.err) == (2, "", True)
