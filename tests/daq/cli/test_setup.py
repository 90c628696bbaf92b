from tests.support.cli import daq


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
