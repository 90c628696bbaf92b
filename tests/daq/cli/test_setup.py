from types import SimpleNamespace

import pytest

from tests.support.cli import daq
from tests.support.daemon import MIDNIGHT


def test_what_init_writes_passes_check_which_touches_nothing(tmp_path):
    assert daq("init", tmp_path / "new").status == 0
    outcome = daq("check", "-c", tmp_path / "new")
    assert outcome.status == 0
    assert all(text in outcome.out for text in ("is valid", "treatment", "10 min", "Next calibration"))
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["sequence.toml", "trailer.toml"]


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "sequence.toml").write_text("mine")
    assert daq("init", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_check_names_file_line_and_remedy(tmp_path):
    daq("init", tmp_path)
    sequence = tmp_path / "sequence.toml"
    sequence.write_text(sequence.read_text().replace('["reference"', '["refrence"'))
    outcome = daq("check", "-c", tmp_path)
    assert (outcome.status, outcome.out) == (2, "")
    line = sequence.read_text().split("refrence")[0].count("\n") + 1
    assert outcome.err == f'sequence.toml line {line}: no point "refrence". Did you mean "reference"?\n'


@pytest.mark.parametrize("folder", ["file", "file/barn"])
def test_init_takes_a_file_for_bad_input(tmp_path, folder):
    (tmp_path / "file").touch()
    outcome = daq("init", tmp_path / folder)
    assert (outcome.status, outcome.out) == (2, "")
    assert "Name a folder" in outcome.err


@pytest.mark.parametrize("setting", ['dwell = "10 min"', 'every = "12 h"'])
def test_check_refuses_a_time_that_no_calendar_holds(tmp_path, setting):
    daq("init", tmp_path)
    sequence = tmp_path / "sequence.toml"
    before, _, after = sequence.read_text().partition(f"\n{setting}")
    sequence.write_text(f'{before}\n{setting.split()[0]} = "1e30 h"{after}')
    outcome = daq("check", "-c", tmp_path)
    assert (outcome.status, outcome.out) == (2, "")
    line = before.count("\n") + 2
    assert outcome.err.startswith(f"sequence.toml line {line}: ")
    assert "more than a year" in outcome.err


def test_during_a_calibration_check_names_the_next_one_and_not_the_next_standard(tmp_path, monkeypatch):
    daq("init", tmp_path)
    monkeypatch.setattr("daq.cli.setup.time", SimpleNamespace(time=lambda: MIDNIGHT + 60))
    assert "Next calibration: 2026-03-02 13:00:00 CET" in daq("check", "-c", tmp_path).out
