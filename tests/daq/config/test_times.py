import pytest

from daq.config.times import parse_time
from daq.errors import InputError
from tests.support.times import MIDNIGHT, ZURICH


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-02 01:00",
        "2.3.2026 1:00",
        "2026/3/2 01:00:00",
        "2026-03-02t00:00z",
        "2026-03-02 00:00 UTC",
        "2026-03-02+00:00",
        "2026-03-02T00:00:00.000Z",
    ],
)
def test_a_typed_time_is_station_time_unless_it_says_otherwise(text):
    assert parse_time(text, ZURICH) == MIDNIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-10-25 02:30", "happens twice"),
        ("2026-03-29 02:30", "does not exist"),
        ("29.3.2026 2.30", "does not exist"),
        ("0001-01-01", "Check the year"),
        ("2260-03-02 14:00", "Check the year"),
        ("03/02/2026", "is not a time"),
        ("2026-03-02 14,5", "is not a time"),
        ("2026-03-02 14:30.5", "is not a time"),
    ],
)
def test_an_unclear_time_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text, ZURICH)


@pytest.mark.parametrize("text", ["2.3.2026 1.30", "2026-03-02 01.30", "2026-03-02 01.30.00", "2026-03-02T00.30Z"])
def test_minutes_after_a_dot_are_minutes(text):
    assert parse_time(text, ZURICH) == MIDNIGHT + 1800
