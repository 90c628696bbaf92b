import math
import random
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from daq.analysis.emissions.comparison import compare
from daq.analysis.emissions.daily import daily_values
from daq.analysis.emissions.days import day_at, planned_visits
from daq.analysis.emissions.settings import Settings
from daq.config.history import History, Origin, Period
from daq.records.emissions import Daily, Emission, Method
from daq.records.logbook import Herd, Logbook
from drivers.core.gases import Gas
from tests.support.ideal_barn import HOUR, LATER, SEQUENCE, START, TRAILER, timetabled

FOLLOWING = TRAILER.replace('selector = "selector"', 'selector = "crds_ghg"').replace('"H2O"]', '"H2O", "MPVPosition"]')
DAY = day_at(START, ZoneInfo("UTC"))
WHAT = {"gas": Gas.CH4, "method": Method.TRACER}


def history(trailer=TRAILER, sequence=SEQUENCE):
    return History([Period(0, Origin.RUN, 0, LATER, trailer, sequence, "1")])


def day_of(values, planned=None, entries=(), now=LATER, **fields):
    emissions = [
        Emission(start=START + n, end=START + n + 1, point="treatment", figure_g_d=value, **WHAT, **fields)
        for n, value in enumerate(values)
    ]
    settings = Settings(history(), Logbook(entries))
    [day] = daily_values(DAY, emissions, {"treatment": planned or len(values)}, settings, now)
    return day


@pytest.mark.parametrize(("noon", "hours"), [("2026-03-02", 24), ("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_station_day_plans_two_visits_an_hour_except_while_calibrating(noon, hours):
    day = day_at(datetime.fromisoformat(f"{noon}T12:00Z").timestamp(), ZoneInfo("Europe/Zurich"))
    assert (day.date, day.end - day.start) == (date.fromisoformat(noon), hours * HOUR)
    assert planned_visits(day, [], history())["treatment"] == 2 * hours - 2


@pytest.mark.parametrize("lost", [(0, 0), (5, 11), (0, 8), (3, 23)])
def test_in_follow_mode_an_outage_is_missing_and_a_calibration_is_not(lost):
    visits = timetabled(history().at(START), 0, 24)
    seen = [visit for visit in visits if not lost[0] <= (visit.start - START) / HOUR < lost[1]]
    assert planned_visits(DAY, seen, history(FOLLOWING, ""))["treatment"] == pytest.approx(46, abs=1)


def test_a_day_needs_80_percent_of_its_visits():
    enough, too_few = day_of([10] * 40 + [None] * 10), day_of([10] * 39, planned=50)
    assert (enough.coverage, enough.usable) == (0.8, True)
    assert (too_few.coverage, too_few.usable, too_few.flags) == (0.78, False, {"low-coverage"})


def test_flagged_visits_are_left_out():
    day = day_of([10, 20], flags=frozenset({"cross-flow"}))
    assert (day.emission_g_d, day.uncertainty_g_d, day.coverage) == (None, None, 0)


def test_only_scatter_averages_down():
    day = day_of([100] * 25, random_g_d=10, budget={"controller SF6": 6})
    assert (day.random_g_d, day.systematic_g_d) == pytest.approx((2, 6))


def test_observed_scatter_counts_and_the_course_of_the_day_does_not():
    course = [100 + 50 * math.sin(n / 48 * math.tau) for n in range(48)]
    noise = random.Random(1)
    assert day_of(course).random_g_d < 0.5
    assert day_of([value + noise.gauss(0, 25) for value in course]).random_g_d == pytest.approx(
        25 / math.sqrt(48), rel=0.3
    )


def test_animals_count_for_the_time_that_they_were_there():
    entries = [
        Herd(start=START - HOUR, point="treatment", animals=20, weight_kg=650),
        Herd(start=START + 18 * HOUR, point="treatment", animals=12),
    ]
    day = day_of([9000], entries=entries)
    assert (day.emission_g_d_animal, day.emission_g_d_lu) == pytest.approx((9000 / 18, 9000 / (18 * 1.3)))
    assert (day_of([9000]).animals, day_of([9000]).emission_g_d_lu) == (20, None)


def test_a_day_is_provisional_until_it_is_over():
    assert day_of([1], now=DAY.end - 1).flags == {"provisional"}


def section(point, values, animals=20, **shares):
    return [
        Daily(
            start=n,
            end=n + 1,
            date=date(2026, 3, n + 1),
            point=point,
            figure_g_d=value,
            budget={source: share * value for source, share in shares.items()},
            visits=46,
            coverage=1,
            animals=animals,
            **WHAT,
        )
        for n, value in enumerate(values)
    ]


def test_shared_errors_cancel_in_a_comparison_and_each_sections_own_do_not():
    days = section("a", [80, 160], standard=0.02, own_a=0.06) + section("b", [100, 200], standard=0.02, own_b=0.06)
    [found] = compare(days, "a", "b")
    assert found.budget_percent == pytest.approx({"standard": 0, "own_a": -4.8, "own_b": 4.8})
    margin = 1.96 * 4.8 * math.sqrt(2)
    assert found.interval_percent == pytest.approx((20 - margin, 20 + margin), abs=0.01)


def test_the_interval_of_a_comparison_covers_the_truth_as_often_as_it_claims():
    draw, covered = random.Random(2), 0
    for _ in range(200):
        weather = [draw.uniform(80, 120) for _ in range(6)]
        days = []
        for point, level in (("a", 0.8 * draw.gauss(1, 0.03)), ("b", draw.gauss(1, 0.03))):
            days += section(point, [level * day * draw.gauss(1, 0.05) for day in weather], **{point: 0.03})
        low, high = compare(days, "a", "b")[0].interval_percent
        covered += low < 20 < high
    assert 182 <= covered <= 198


def test_the_interval_of_two_days_has_students_t_on_the_scatter_alone():
    [found] = compare(section("a", [79, 81], own=0.05) + section("b", [100, 100]), "a", "b")
    margin = math.hypot(12.706 * 1, 1.96 * 4)
    assert found.interval_percent == pytest.approx((20 - margin, 20 + margin), abs=0.01)


def test_a_comparison_is_per_animal_and_of_the_days_valid_in_both():
    control = section("b", [200, 999], animals=20)
    control[1] = replace(control[1], flags=frozenset({"low-coverage"}))
    [found] = compare(section("a", [100, 5], animals=10) + control, "a", "b")
    assert (found.days, found.reduction_percent, found.interval_percent, found.p_value) == (1, 0, None, None)
