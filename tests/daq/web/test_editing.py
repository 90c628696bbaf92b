import re
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.config.load import load
from daq.web.editing.draft import Draft
from daq.web.editing.rewrite import rewrite
from tests.support.ideal_barn import SEQUENCE
from tests.support.web import dashboard, editor_fields, form_fields, words

SPREAD = """# top
Dwell = '10 min'
steps = [  # the round
    "a",  # north # side
    # the heifers
    { point = "b#1", dwell = "5 min" },
    "c",
    # "d",
]
[Calibration]  # weekly
steps = ["s"]  # only one
# about dosing
[DOSING]
sf6 = "100 mln/min"  # new cylinder"""
TABLES = """calibration = [{ steps = ["s"] }]  # inline
dosing.SF6 = "100 mln/min"
[[steps]]  # first
point = "a"
[[steps]]
point = "b"  # second
"""
STYLES = [SEQUENCE, SPREAD, TABLES, 'dwell = “10 min”\ndosing = { SF6 = "1 ln/h" }\n', ""]


def changed(text, *commands):
    draft = Draft.of_text(text)
    for command in commands:
        draft.rearrange(command, ["a"], ["s"])
    return rewrite(text, draft)


def values(draft):
    def steps(block):
        return [(step.point, step.dwell) for step in block.steps]

    return draft.times, steps(draft), [(block.every, steps(block)) for block in draft.calibration], draft.dosing


@pytest.mark.parametrize("text", STYLES)
def test_an_untouched_form_leaves_the_text_as_it_is(text):
    assert changed(text) == text


def test_a_changed_value_changes_nothing_else():
    draft = Draft.of_text(SEQUENCE)
    draft.times["flush"], draft.dosing["SF6"] = "4 min", "80 mln/min"
    expected = SEQUENCE.replace('flush = "5 min"', 'flush = "4 min"').replace('SF6 = "100', 'SF6 = "80')
    assert rewrite(SEQUENCE, draft) == expected


def test_comments_move_with_their_step():
    lines = [line.strip() for line in changed(SPREAD, "up steps.1").splitlines()]
    assert lines[3:9] == [
        "# the heifers",
        '{ point = "b#1", dwell = "5 min" },',
        "# the round",
        '"a",  # north # side',
        '"c",',
        '# "d",',
    ]


@given(st.sampled_from(STYLES), st.data())
def test_any_edit_is_written_as_made_and_loses_no_comment(text, data):
    draft = Draft.of_text(text)
    for _ in range(data.draw(st.integers(1, 5))):
        lists = {"steps": draft.steps, "calibration": draft.calibration}
        lists |= {f"calibration.{n}.steps": block.steps for n, block in enumerate(draft.calibration)}
        name = data.draw(st.sampled_from(sorted(lists)))
        moves = [f"{verb} {name}.{n}" for verb in ("up", "down", "remove") for n in range(len(lists[name]))]
        draft.rearrange(data.draw(st.sampled_from([f"add {name}", *moves])), ['ü "#\\'], ["s"])
    typed = st.sampled_from(["", "2 min", '"\n[x]'])
    draft.times = {name: data.draw(typed) for name in draft.times}
    draft.dosing["SF6"] = data.draw(typed) or "0 mln/min"
    written = rewrite(text, draft)
    assert values(Draft.of_text(written)) == values(draft)
    assert all(comment in written for comment in re.findall(r"# .*", text))


@pytest.fixture
def client(station):
    with dashboard(station / "data", config=station) as client:
        yield client


def submit(client, command, opened=None, **typed):
    return client.post("/sequence", data=editor_fields(opened or client.get("/sequence")) | typed | {"do": command})


def test_saving_keeps_comments_mode_line_ends_and_a_link(client, station):
    link, real = station / "sequence.toml", station / "summer.toml"
    before = link.read_text()
    link.unlink()
    real.write_text(before, newline="\r\n")
    real.chmod(0o660)
    link.symlink_to(real)
    files = set(station.iterdir())

    assert "Saved. It applies when the daemon starts" in words(submit(client, "save", dwell="3 min"))
    assert real.read_bytes() == before.replace("2 min", "3 min").replace("\n", "\r\n").encode()
    assert (link.is_symlink(), stat.S_IMODE(real.stat().st_mode), set(station.iterdir())) == (True, 0o660, files)
    assert "saved the sequence file (dashboard)" in words(client.get("/logbook"))


@pytest.mark.parametrize(
    ("field", "typed", "message"),
    [
        ("dwell", "ten", "is not a duration"),
        ("flush", "2 min", "leave nothing"),
        ("steps.1.dwell", "20 s", "leave nothing"),
        ("steps.0.point", "insde", "Did you mean"),
        ("dosing.SF6", "9 ln/min", "full scale"),
    ],
)
def test_a_mistake_stands_beside_its_field_and_is_not_saved(client, station, field, typed, message):
    before = (station / "sequence.toml").read_text()
    response = submit(client, "save", **{field: typed})
    assert response.status_code == 422
    assert message in re.search(rf'id="{field}.mistake">([^<]*)', response.text)[1]
    assert editor_fields(response)[field] == [typed]
    assert (station / "sequence.toml").read_text() == before


def test_the_timetable_is_shown_before_saving(client, station):
    preview = submit(client, "add calibration", **{"steps.0.dwell": "7 min"})
    assert "inside 7 min" in words(preview)
    assert "a round takes 9 min" in words(preview)
    assert re.search(r"next calibration starts on \d\d \w+ at (01|13|02|14):00 CE", words(preview))
    assert not load(station).sequence.calibration
    submit(client, "save", preview)
    assert [step.point for step in load(station).sequence.calibration[0].steps] == ["standard"]


def test_another_persons_change_is_shown_and_only_undone_on_request(client, station):
    path, opened = station / "sequence.toml", client.get("/sequence")
    path.write_text(path.read_text().replace("100 mln", "70 mln"))
    conflict = submit(client, "save", opened, dwell="3 min")
    assert conflict.status_code == 409
    assert '+ SF6 = "70 mln/min"' in words(conflict)

    path.write_text(path.read_text().replace("70 mln", "60 mln"))
    again = submit(client, "overwrite", conflict)
    assert (again.status_code, load(station).sequence.dosing) == (409, {"SF6": 60})

    submit(client, "overwrite", again)
    assert (load(station).sequence.dwell_s, load(station).sequence.dosing) == (180, {"SF6": 100})


def test_a_file_too_broken_for_the_form_is_mended_as_text(client, station):
    path = station / "sequence.toml"
    good = path.read_text()
    path.write_text(good.replace('"2 min"', "2 min"))
    opened = client.get("/sequence")
    assert "line 2: the value needs quotes" in words(opened)
    assert submit(client, "save", opened, text="").status_code == 422
    submit(client, "save", opened, text=good.replace("\n", "\r\n"))
    assert path.read_bytes() == good.encode()


def test_without_the_files_the_sequence_is_shown_and_cannot_be_changed(station):
    with dashboard(station / "data") as client:
        opened = client.get("/sequence")
        assert editor_fields(opened)["dwell"] == ["2 min"]
        assert 'id="save"' not in opened.text
        assert submit(client, "save", opened, dwell="3 min").status_code == 400
    assert load(station).sequence.dwell_s == 120


def test_a_draft_outlasts_the_login_and_a_wrong_password(station):
    def log_in(asking, password):
        return client.post("/login", data=form_fields(asking, "/login") | {"password": password})

    with dashboard(station / "data", "green meadow", config=station) as client:
        asking = submit(client, "add steps", dwell="3 min")
        assert (asking.status_code, "What you typed is kept" in asking.text) == (403, True)
        back = log_in(log_in(asking, "wrong"), "green meadow")
        assert (editor_fields(back)["dwell"], load(station).sequence.dwell_s) == (["3 min"], 120)
        client.cookies.clear()
        assert "Saved" in words(log_in(submit(client, "save", back), "green meadow"))
    assert (load(station).sequence.dwell_s, len(load(station).sequence.steps)) == (180, 3)
