import pytest

from daq.config.examples import example_folder
from daq.config.load import load, parse
from daq.config.places import configured_data_dir
from daq.errors import InputError
from tests.support.daemon import SEQUENCE, TRAILER, write_station


def refusal(trailer=TRAILER, sequence=SEQUENCE):
    with pytest.raises(InputError) as caught:
        parse(trailer, sequence)
    return str(caught.value)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


def test_the_examples_describe_the_reference_trailer():
    configuration = load(example_folder())
    assert len(configuration.trailer.instruments) == 11
    assert configuration.trailer.tracers["SF5CF3"].impurities == {"SF6": 0.01}
    assert configuration.trailer.points["ghg_standard"].contains["CH4"] == pytest.approx(11.537e-6)
    assert (configuration.sequence.dwell_s, configuration.sequence.calibration[0].every_s) == (600, 43200)


def test_a_name_and_one_instrument_are_enough(tmp_path):
    (tmp_path / "trailer.toml").write_text('station.name = "a"\n[instruments.s]\ndriver = "gill"\nport = "/dev/x"')
    assert load(tmp_path).trailer.station.data_dir == configured_data_dir(tmp_path) == tmp_path / "data"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("timezone =", "timezon =", 'unknown key "timezon". Did you mean "timezone"?'),
        ("address = 1", "adress = 1", 'Did you mean "address"?'),
        ('"Europe/Zurich"', '"Europe/Zuerich"', 'Did you mean "Europe/Zurich"?'),
        ('"Europe/Zurich"', '"CEST"', "Write it like Europe/Zurich"),
        ('"Europe/Zurich"', '"GMT+1"', "Write it like Europe/Zurich"),
        ('"red-y"', '"redy"', 'no driver "redy". Did you mean "red-y"?'),
        ('point = "inside"', 'point = "insde"', 'no point "insde". Did you mean "inside"?'),
        ('point = "inside"', 'point = "outside"', "is no section"),
        ('controller = "mfc"', 'controller = "crds"', "is no mass-flow controller"),
        ('selector = "selector"', 'selector = "mfc"', "neither is a valve nor reports one"),
        ("position = 2", "position = 1 # twice", '"inside" is on position 1 already'),
        ("position = 2", "position = 11", "Use 1 to 10"),
        ("position = 2", 'position = "two"', "position must be a whole number"),
        ('"background"', '"backgrund"', 'Did you mean "background"?'),
        ('"2000 ppm"', "2000", "has no unit"),
        ('"2000 ppm"', "2000 ppm", "the value needs quotes"),
        ('"ports/crds"', '"ports/selector" # again', "is on the same port"),
        ('"ports/crds"', r'"C:\Users\crds"', "backslash"),
        ('CH4 = "11 ppm"', 'CH5 = "11 ppm"', 'no gas "CH5"'),
        ('selector = "selector"', 'park = "standard"\nselector = "selector"', "would drain the standard"),
    ],
)
def test_a_mistake_in_the_trailer_is_named_with_its_line_and_remedy(old, new, expected):
    text = TRAILER.replace(old, new)
    message = refusal(text)
    assert message.startswith(f"trailer.toml line {line_of(text, new)}: ")
    assert expected in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("old", "new", "at", "expected"),
    [
        ('"outside"]', '\n  "outsid",\n]', '"outsid"', 'no point "outsid". Did you mean "outside"?'),
        ('"30 s"', '"2 min"', "flush", "leave nothing of a dwell of 2 min"),
        ('"outside"]', '{ point = "outside", dwell = "20 s" }]', "steps", "leave nothing of a dwell of 20 s"),
        ('"100 mln/min"', '"2.5 ln/min"', "SF6", "beyond the controller's full scale of 2000 mln/min"),
        ('"100 mln/min"', '"-1 mln/min"', "SF6", "greater than or equal to 0"),
        ('SF6 = "100 mln/min"', 'sf6 = "1 mln/min"\nSF6 = "2 mln/min"', "sf6", "set twice"),
        ('SF6 = "100 mln/min"', "", "[dosing]", "no flow for SF6"),
        ("[dosing]", '[[calibration]]\nevery = "1 min"\nsteps = ["standard"]\n[dosing]', "every", "no time to measure"),
    ],
)
def test_a_mistake_in_the_sequence_is_named_with_its_line_and_remedy(old, new, at, expected):
    text = SEQUENCE.replace(old, new)
    message = refusal(sequence=text)
    assert message.startswith(f"sequence.toml line {line_of(text, at)}: ")
    assert expected in message


def test_a_sequence_file_cut_short_anywhere_is_refused():
    trailer = parse(TRAILER)
    for length in range(len(SEQUENCE.rstrip())):
        with pytest.raises(InputError):
            trailer.with_sequence(SEQUENCE[:length])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_load_however_an_editor_saved_them(tmp_path, encoding, newline):
    path = write_station(tmp_path)
    path.write_text(TRAILER.replace('"barn"', '"Tänikon"  # at 0 °C'), encoding, newline=newline)
    (tmp_path / "sequence.toml").write_text(SEQUENCE, encoding, newline=newline)
    configuration = load(path)
    assert configuration.trailer.station.name == "Tänikon"
    assert configuration.sequence == parse(TRAILER, SEQUENCE).sequence


def test_a_line_from_another_editor_spoils_no_other_and_an_unknown_script_is_refused(tmp_path):
    path = write_station(tmp_path)
    path.write_bytes(TRAILER.replace("barn", "Tänikon").encode() + "# Коровник".encode("cp1251"))
    assert load(path).trailer.station.name == "Tänikon"
    path.write_text(TRAILER.replace("barn", "Коровник"), "cp1251")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load(path)


def test_values_load_as_people_type_them():
    typed = 'Dwell = “2min”\nflush = "0,5 MIN"\nsteps = ["Inside", " outside"]\n[dosing]\nsf6 = "0,1 ln/min"'
    assert parse(TRAILER, typed).sequence == parse(TRAILER, SEQUENCE).sequence


def test_a_gas_can_have_its_own_flush():
    sequence = parse(TRAILER, 'gas_flush = { nh3 = "1 min" }' + SEQUENCE).sequence
    assert (sequence.flush_for("NH3"), sequence.flush_for("CH4")) == (60, 30)


@pytest.mark.parametrize(("content", "cause"), [(b"#" * 300_000, "larger than"), (b"\x81\x8d", "not a text file")])
def test_a_file_that_is_no_configuration_is_refused(tmp_path, content, cause):
    (tmp_path / "trailer.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load(tmp_path)


def test_a_tilde_that_names_no_user_is_part_of_the_name(tmp_path):
    (tmp_path / "trailer.toml").write_text(TRAILER.replace("[station]", '[station]\ndata_dir = "~barn data"'))
    (tmp_path / "sequence.toml").write_text(SEQUENCE)
    assert load(tmp_path).trailer.station.data_dir == configured_data_dir(tmp_path) == tmp_path / "~barn data"
