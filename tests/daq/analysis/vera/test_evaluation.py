import math
from dataclasses import replace
from datetime import date, timedelta

import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from daq.analysis.vera.checklist import checklist
from daq.analysis.vera.evaluation import evaluate
from daq.analysis.vera.study import Day, Design, Model, Pattern, Plan, Role

START = date(2025, 1, 10)
CONTROL = [10, 12, 14, 11, 9, 16]
CASE = [7, 6, 8, 5, 4, 6]


def series(role, emissions, location="A", start=START, step=61, **fields):
    return [
        Day(start + timedelta(step * n), location, role, "NH3", value, **fields) for n, value in enumerate(emissions)
    ]


def pair(case=CASE, control=CONTROL, **fields):
    return series(Role.CASE, case, **fields) + series(Role.CONTROL, control, **fields)


def in_cycle(days, cycle_days):
    return [replace(day, cycle_day=n) for day, n in zip(days, cycle_days * 2, strict=True)]


def left_out(evaluation):
    return [(each.day.role, each.day.emission, each.reason) for each in evaluation.left_out]


def met(days, words, plan=None):
    (check,) = [each for each in checklist(evaluate(days, plan or Plan())) if words in each.requirement]
    return check.met


def test_the_reduction_comes_from_the_means_and_the_test_from_the_pairs():
    (result,) = evaluate(pair()[::-1], Plan()).locations
    assert result.reduction_percent == approx(50)
    # The differences have a mean of 6 and a variance of 5.2.
    assert result.significance.p_value == approx(2 * stats.t.sf(6 / math.sqrt(5.2 / 6), 5))
    assert (result.case.mean, result.case.sd) == approx((6, math.sqrt(2)))


@pytest.mark.parametrize(("coverage", "days"), [(0.8, 6), (0.799, 5)])
def test_a_day_needs_80_percent_of_its_data(coverage, days):
    first, *rest = pair()
    assert len(evaluate([replace(first, coverage=coverage), *rest], Plan()).locations[0].days) == days


@pytest.mark.parametrize(("value", "outlier"), [(26, False), (26.1, True), (-2, False), (-2.1, True)])
def test_a_day_beyond_three_interquartile_ranges_is_listed_with_its_partner(value, outlier):
    # The quartiles are 10 and 14.
    days = pair([5] * 9, [9 if value > 0 else 15, 10, 10, 12, 12, 12, 14, 14, value])
    assert left_out(evaluate(days, Plan())) == [("case", 5, "unpaired"), ("control", value, "outlier")] * outlier
    assert left_out(evaluate(days, Plan(keep_outliers=True))) == []


def test_the_overall_reduction_is_the_average_of_the_locations():
    days = pair() + pair([9 * each for each in CONTROL], [10 * each for each in CONTROL], location="B")
    assert evaluate(days, Plan()).overall[0].reduction_percent == approx(30)


@pytest.mark.parametrize("case", [[11, 10, 15, 9, 10, 15], [2 * each for each in CONTROL], CONTROL, [1]])
def test_one_location_without_a_significant_reduction_withholds_the_average(case):
    (overall,) = evaluate(pair() + pair(case, location="B"), Plan()).overall
    assert (overall.reduction_percent, overall.note) == (None, "no significant reduction at B")


def test_days_of_one_period_are_tested_as_one_mean():
    days = [replace(day, period=str(n % 6 // 2)) for n, day in enumerate(pair(step=1))]
    test = evaluate(days, Plan()).locations[0].significance
    assert test.p_value == approx(stats.ttest_rel([6.5, 6.5, 5], [11, 12.5, 12.5]).pvalue)


def test_the_log_model_of_one_treatment_is_a_paired_test_of_logarithms():
    test = evaluate(pair(), Plan(model=Model.LOG_MODEL)).locations[0].significance
    assert test.p_value == approx(stats.ttest_rel([*map(math.log, CASE)], [*map(math.log, CONTROL)]).pvalue)
    assert test.model_reduction_percent == approx(100 * (1 - stats.gmean(CASE) / stats.gmean(CONTROL)))


@pytest.mark.parametrize(
    ("before", "reduction"), [([8, 9.6, 11.2, 8.8, 7.2, 12.8], 37.5), ([11, 10, 15, 9, 10, 15], 50)]
)
def test_a_baseline_bias_is_corrected_where_it_is_significant(before, reduction):
    days = pair() + pair(before, start=date(2024, 11, 1), step=7, baseline=True)
    assert evaluate(days, Plan(Design.FIXED)).locations[0].reduction_percent == approx(reduction)
    assert met(days, "baseline", Plan(Design.FIXED))


@pytest.mark.parametrize("model", Model)
def test_a_difference_that_was_there_before_is_no_reduction(model):
    days = pair() + pair(start=date(2023, 1, 1), baseline=True)
    plan = Plan(Design.FIXED, model)
    assert not evaluate(days, plan).locations[0].significant_reduction
    assert met(days, "baseline", plan) is False


def test_on_and_off_are_paired_by_period_and_otherwise_unpaired():
    days = series(Role.CASE, CASE) + series(Role.CONTROL, CONTROL, start=START + timedelta(7))
    periods = [replace(day, period=str(n % 6)) for n, day in enumerate(days)]
    unpaired, paired = (evaluate(each, Plan(Design.ON_OFF)).locations[0] for each in (days, periods))
    assert unpaired.reduction_percent == paired.reduction_percent == approx(50)
    assert unpaired.significance.p_value == approx(stats.ttest_ind(CASE, CONTROL, equal_var=False).pvalue)
    assert paired.significance.p_value == approx(stats.ttest_rel(CASE, CONTROL).pvalue)


def farms(role, means):
    return [day for mean in means for day in series(role, [mean] * mean, location=f"{role} {mean}")]


def test_each_farm_has_the_same_weight_however_many_days_it_has():
    days = farms(Role.CASE, [3, 4, 6, 7]) + farms(Role.CONTROL, [18, 19, 21, 22])
    (overall,) = evaluate(days, Plan(Design.MULTI_FARM)).overall
    assert (overall.case.mean, overall.case.sd, overall.reduction_percent) == approx((5, math.sqrt(10 / 3), 75))
    assert overall.significance.significant


def test_farms_can_be_compared_with_a_norm():
    plan = Plan(Design.MULTI_FARM, occupancy=0.9, reference_kg_year=3.285)
    assert evaluate(farms(Role.CASE, [3, 4, 6, 7]), plan).overall[0].reduction_percent == approx(50)


def test_exponential_growth_takes_the_mean_of_three_period_means():
    plan = Plan(pattern=Pattern.EXPONENTIAL, cycle_days=42)
    days = in_cycle(pair([1, 2, 4, 7, 8, 9], [2, 4, 6, 16, 17, 18]), [14, 15, 28, 29, 35, 42])
    (result,) = evaluate(days, plan).locations
    assert (result.case.mean, result.control.mean) == approx((4, 8))
    assert met(days, "thirds", plan)
    without_chicks = [day for day in days if day.cycle_day > 14]
    assert evaluate(without_chicks, plan).locations[0].reduction_percent is None
    assert met(without_chicks, "thirds", plan) is False


@pytest.mark.parametrize(
    ("cycle_days", "halves", "spread"),
    [([9, 51, 50, 70, 9, 100], True, True), ([9, 9, 9, 60, 70, 80], True, False), ([9, 60, 9, 9, 70, 9], False, True)],
)
def test_linear_growth_needs_both_halves_of_the_cycle(cycle_days, halves, spread):
    days, plan = in_cycle(pair(), cycle_days), Plan(pattern=Pattern.LINEAR, cycle_days=100)
    assert (met(days, "each half", plan), met(days, "late-cycle", plan)) == (halves, spread)


def test_a_location_needs_six_days_spread_over_the_year():
    assert (met(pair(), "6 days"), met(pair(CASE[:5]), "6 days")) == (True, False)
    assert (met(pair(), "spread"), met(pair(step=40), "spread")) == (True, False)
    assert (met(pair(), "independent"), met(pair(step=1), "independent")) == (True, None)
    assert (met(pair(coverage=1), "80 %"), met(pair(), "80 %")) == (True, None)


def test_case_control_needs_two_locations_and_multi_farm_four():
    assert (met(pair() + pair(location="B"), "locations"), met(pair(), "locations")) == (True, False)
    four, three = farms(Role.CASE, [1, 2, 3, 4]), farms(Role.CASE, [1, 2, 3])
    assert [met(days, "locations", Plan(Design.MULTI_FARM)) for days in (four, three)] == [True, False]
