import pytest

from tests.support.sonic import heard

VALUES = b":x =   100 y =  -200 z =    -5 t =  1250\r\n"
WIND = (-2, 1, -0.05, 12.5, "")
EMPTY = (None, None, None, None, "no-value")


@pytest.mark.parametrize(
    ("line", "winds"),
    [
        (b"M" + VALUES, [WIND]),
        (b"\x11H" + VALUES, [WIND]),
        (b"D" + VALUES, [(*WIND[:4], "instrument-warning")]),
        (b"H:\r\n", [EMPTY]),
        (b"M:x =       y =       z =       t =      \r\n", [EMPTY]),
        (b"E:data lost\r\n", [(*EMPTY[:4], "instrument-error|no-value")]),
        (b"T:02.03.26 08:00:00\r\nC:OD=1\r\nR:OD=1\r\nM:e1=    12 e2=    13 e3=     0 e4=     0\r\n", []),
    ],
)
def test_each_kind_of_line_is_understood(line, winds):
    assert heard("metek", line) == (winds, [])


def test_later_units_have_other_axes():
    assert heard("metek", b"M" + VALUES, axes="east-north")[0] == [(1, -2, -0.05, 12.5, "")]


def test_a_line_that_runs_into_the_next_loses_only_itself():
    torn = b"M:x =   116 y =    20 z =     3 t="
    assert heard("metek", torn + b"M" + VALUES) == ([WIND], [torn])


def test_no_lost_or_doubled_byte_gives_another_value():
    line = b"M" + VALUES
    for at in range(len(line)):
        for damaged in (line[:at] + line[at + 1 :], line[: at + 1] + line[at:]):
            assert heard("metek", damaged)[0] in ([], [WIND])
