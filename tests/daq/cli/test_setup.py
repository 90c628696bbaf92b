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


@pytest.mark.parametrize("setting", ['gas_flush = { NH3 = "7 min" }', 'Offset = "1 min"'])
def test_a_setting_added_at_the_end_of_the_sequence_is_told_where_it_belongs(tmp_path, setting):
    daq("init", tmp_path)
    sequence = tmp_path / "sequence.toml"
    lines = [*sequence.read_text().splitlines(), setting]
    sequence.write_text("\n".join(lines))
    expected = f'sequence.toml line {len(lines)}: "{setting.split()[0]}" stands under [dosing]. Move it above'
    assert daq("check", "-c", tmp_path).err.startswith(expected)


@pytest.mark.parametrize(("value", "remedy"), [("8", 'it in quotes, like "10 min"'), ('"8"', 'it like "10 min"')])
def test_quotes_are_asked_for_only_where_they_are_missing(tmp_path, value, remedy):
    daq("init", tmp_path)
    sequence = tmp_path / "sequence.toml"
    sequence.write_text(sequence.read_text().replace('\ndwell = "10 min"', f"\ndwell = {value}"))
    assert f"8 has no unit. Write {remedy}" in daq("check", "-c", tmp_path).err


def test_a_value_in_two_encodings_is_refused_rather_than_misread(tmp_path):
    daq("init", tmp_path)
    trailer = tmp_path / "trailer.toml"
    trailer.write_bytes(trailer.read_bytes().replace(b"dairy-barn", "Tänikon".encode() + " Süd".encode("cp1252")))
    outcome = daq("check", "-c", tmp_path)
    assert (outcome.status, "Save it as UTF-8" in outcome.err) == (2, True)


def test_check_names_the_tables(tmp_path):
    station = '[station]\nname = "pigs"\ntimezone = "UTC"\n'
    (tmp_path / "trailer.toml").write_text(station + '[tables.fans]\nchannels = { east = "m3/h" }')
    assert "Instruments: none\nTables: fans\n" in daq("check", "-c", tmp_path).out


def test_init_suggests_a_command_that_can_be_pasted(tmp_path):
    outcome = daq("init", tmp_path / "new barn")
    assert f"daq check -c '{tmp_path}/new barn/trailer.toml'" in outcome.err


@pytest.mark.parametrize("command", ["probe", "sim", "run --simulate=all --duration=1s"])
def test_a_station_of_tables_alone_has_nothing_to_probe_or_simulate(tmp_path, command):
    (tmp_path / "trailer.toml").write_text('[station]\nname = "barn"\n[tables.fans]\nchannels = { east = "m3/h" }\n')
    outcome = daq(*command.split(), "-c", tmp_path)
    assert (outcome.status, outcome.out, "has no instrument" in outcome.err) == (2, "", True)
