import pytest

from tests.support.sonic import gill, heard, settings_of

FAILED = (None, None, None, None, "instrument-error|no-value")


@pytest.mark.parametrize(
    ("telegram", "wind"),
    [
        (b"\x02Q,+000.04,+000.00,+000.00,M,+346.15,+024.31,00,\x032C\r\n", (0, 0.04, 0, 24.31, "")),
        (b"\x02Q,+000.079,-000.102,+000.095,M,+014.94,00,\x030F\r\n", (0.102, 0.079, 0.095, 14.94, "")),
        (b"\x02Q,+000.05,+000.00,M,00,\x0335\r", (0, 0.05, None, None, "")),
        (b"\x02Q,,000.04,M,00,\x032A\r\n", (0, 0, None, None, "")),
        (b"\x02Q,,,M,04,\x0334\r\n", FAILED),
        (b"\x02Q,999,999.99,M,04,\x031A\r\n", FAILED),
        (gill(b"Q,+999.99,+999.99,+999.99,M,+999.99,07,"), FAILED),
        (gill(b"Q,+001.00,+001.00,+999.99,M,00,"), (None, None, None, None, "no-value")),
        (gill(b"Q,090,002.00,-000.50,M,00,"), (-2, 0, -0.5, None, "")),
        (gill(b"Q,,000.03,+000.40,M,+012.00,00,"), (0, 0, 0.4, 12, "")),
        (gill(b"Q,,003.00,+000.40,M,+012.00,00,"), (None, None, 0.4, 12, "instrument-warning")),
        (gill(b"A,180,002.00,M,+344.00,60,"), (0, 2, None, None, "")),
        (gill(b"Q,+001.00,+002.00,+000.00,M,-003.50,00,+2.4181,+2.4187,+23.13C,"), (-2, 1, 0, -3.5, "")),
        (gill(b"A,270,010.00,N,00,"), (5.144, 0, None, None, "")),
        (gill(b"A,270,010.00,P,00,"), (4.470, 0, None, None, "")),
        (gill(b"A,270,036.00,K,00,"), (10, 0, None, None, "")),
        (gill(b"A,270,1000.0,F,00,"), (5.08, 0, None, None, "")),
    ],
)
def test_a_telegram_gives_east_north_and_up(telegram, wind):
    assert heard("gill", telegram) == ([wind], [])


@pytest.mark.parametrize(
    ("codes", "flags"),
    [(b"00 60", ""), (b"0A 0B 50 51 62 63 65", "instrument-warning"), (b"01 07 08 09 10 77", "instrument-error")],
)
def test_the_status_flags_a_value_and_keeps_it(codes, flags):
    for code in codes.split():
        assert heard("gill", gill(b"A,180,001.00,M,%s," % code))[0] == [(0, 1, None, None, flags)]


@pytest.mark.parametrize("ending", [b"36", b"3", b""])
def test_a_wrong_or_missing_checksum_on_the_wire_is_unreadable(ending):
    telegram = b"\x02Q,+000.05,+000.00,M,00,\x03" + ending
    assert heard("gill", telegram + b"\r\n") == ([], [telegram])


def test_w_boost_corrects_only_the_vertical_wind():
    telegrams = gill(b"Q,+001.00,+000.00,+001.00,M,00,"), gill(b"Q,+001.00,+000.00,-001.00,M,00,")
    assert heard("gill", *telegrams, w_boost=True)[0] == [(0, 1, 1.166, None, ""), (0, 1, -1.289, None, "")]


@pytest.mark.parametrize(("keys", "baud"), [({}, 19200), ({"model": "WindObserver"}, 9600), ({"baud": 9600}, 9600)])
def test_the_baud_rate_defaults_to_the_models(keys, baud):
    assert settings_of("gill", **keys).line().baud == baud
