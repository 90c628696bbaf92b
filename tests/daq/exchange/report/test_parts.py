from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pytest

from daq.config.load import parse
from daq.exchange.palette import Palette
from daq.exchange.report.axes import time_axis, value_axis
from daq.exchange.report.figures import Mark, Trace, over_time
from daq.exchange.report.series import series_of
from daq.exchange.report.uptime import Uptime
from daq.exchange.report.wording import number, percent, plus_minus
from daq.records.emissions import Daily, Method
from daq.records.spans import DAY_S
from drivers.core.gases import Gas
from tests.support.ideal_barn import SEQUENCE, START, TRAILER
from tests.support.report import plain
from tests.support.times import ZURICH


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [(12366.2, 851, "12370 ± 850"), (-0.04321, 0.0996, "-0.04 ± 0.10"), (-0.001, 3, "0.0 ± 3.0"), (None, None, "–")],
)
def test_a_value_has_the_digits_that_its_uncertainty_supports(value, uncertainty, text):
    assert plain(plus_minus(value, uncertainty)) == text


def test_rounding_adds_no_digit_and_never_reaches_a_limit_from_below():
    assert [number(9.996), number(0), percent(0.796), percent(0.58), percent(0.99999, 1)] == [
        "10.0",
        "0",
        "79",
        "58",
        "99.9",
    ]


@pytest.mark.parametrize(
    ("minutes", "share", "longest"),
    [
        (range(600), 1, None),
        (range(9, 600, 10), 1, None),
        ([*range(100), *range(160, 600)], 0.9, (100, 160)),
        ([*range(0, 100, 10), *range(160, 600, 10)], 0.9, (100, 160)),
        (range(120, 540), 0.7, (0, 120)),
        ([0, 599], 0.1, (60, 599)),
        ([], 0, (0, 600)),
    ],
)
def test_uptime_goes_by_the_instruments_own_interval(minutes, share, longest):
    uptime = Uptime((0, 600 * 60))
    for minute in minutes:
        uptime.add(minute * 60)
        uptime.add(minute * 60)
    assert uptime.share == pytest.approx(share, abs=0.002)
    assert uptime.longest_gap == (longest and (longest[0] * 60, longest[1] * 60))


def series(*values, animals):
    days = (
        Daily(
            start=0,
            end=0,
            point="barn",
            gas=Gas.NH3,
            method=Method.TRACER,
            visits=1,
            date=date(2026, 3, 1) + timedelta(n),
            coverage=1,
            animals=herd,
            figure_g_d=value,
            random_g_d=8,
            budget={"cylinder": 3},
        )
        for n, (value, herd) in enumerate(zip(values, animals, strict=True))
    )
    return series_of(days)[0]


def test_only_scatter_averages_down():
    assert series(10, 20, 30, 40, animals=[1] * 4).mean.uncertainty == pytest.approx(5)


def test_an_empty_day_is_left_out_per_animal_and_an_unknown_herd_leaves_no_mean():
    assert series(100, 5, 300, animals=[10, 0, 20]).mean_per_animal.value == 12.5
    assert series(100, 5, 300, animals=[10, None, 20]).mean_per_animal is None


def test_an_outlier_is_named_and_kept():
    found = series(10, 11, 12, 13, 54, animals=[1] * 5)
    assert (found.outliers, found.mean.value) == ({date(2026, 3, 5)}, 20)


@pytest.mark.parametrize("values", [[0], [4, 4], [-3, 1e6], [335.71, 335.93], [-2e-9, -1e-9]])
def test_a_value_axis_encloses_the_values_with_distinct_labels(values):
    axis = value_axis(values, (100, 0))
    assert all(0 <= axis.at(value) <= 100 for value in values)
    assert 3 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 7


@pytest.mark.parametrize("days", [1, 2, 3, 30, 100, 101, 365, 20_000])
def test_a_time_axis_has_a_few_labels_in_station_time(days):
    first = datetime(2026, 3, 29, tzinfo=ZURICH)
    axis = time_axis((first.timestamp(), (first + timedelta(days)).timestamp()), ZURICH, (0, 600))
    assert 3 <= len(axis.ticks) <= 9
    assert all(label in f"{datetime.fromtimestamp(time, ZURICH)}" for time, label in axis.ticks)


def test_a_figure_does_not_grow_with_marks_that_cannot_be_told_apart():
    scope = SimpleNamespace(days=(START, START + DAY_S), zone=UTC, palette=Palette(parse(TRAILER, SEQUENCE).trailer))
    sizes = [
        len(over_time("", "", [Trace("reference", [Mark(START + DAY_S * i / n, 1) for i in range(n)])], scope).svg)
        for n in (2000, 6000)
    ]
    assert sizes[1] < 1.01 * sizes[0]
