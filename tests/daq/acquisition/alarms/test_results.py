import pytest

from daq.acquisition.alarms.results import Latest, result_conditions
from daq.config.load import parse
from daq.records.emissions import Check, Emission, Method
from daq.records.visits import VisitMean
from daq.results.tracers import CylinderState
from drivers.core.gases import Gas
from tests.support.daemon import TRAILER


def alarms(active=(), *, means=(), emissions=(), checks=(), cylinders=()):
    latest = Latest(means, emissions, checks, cylinders)
    return [condition.id for condition in result_conditions(latest, parse(TRAILER).trailer, active)]


def flagged(*flags):
    common = {"point": "inside", "gas": Gas.CH4, "method": Method.TRACER, "figure_g_d": 1.0, "figure_m3_h": 1.0}
    return [Emission(start=n, end=n + 1, flags=frozenset(words.split()), **common) for n, words in enumerate(flags)]


def methane(*values):
    """Alternate between outside and inside."""
    points = ("outside", "inside")
    return [
        VisitMean(n, n + 1, points[n % 2], Gas.CH4, "crds", n, value, 0.1, 9, "ppm") for n, value in enumerate(values)
    ]


@pytest.mark.parametrize(
    ("flag", "alarm"),
    [("tracer-low", "tracer:SF6"), ("below-detection", "tracer:SF6"), ("cross-flow", "cross-flow:inside")],
)
def test_two_visits_in_a_row_raise_an_alarm_and_two_clear_it(flag, alarm):
    assert alarms(emissions=flagged("", flag)) == []
    assert alarms(emissions=flagged(flag, flag)) == [alarm]
    assert alarms([alarm], emissions=flagged(flag, "")) == [alarm]
    assert alarms([alarm], emissions=flagged(flag, "", "")) == []


@pytest.mark.parametrize("cause", ["no-dosing", "stagnant"])
def test_a_tracer_that_is_not_dosed_or_not_sampled_is_not_missed(cause):
    assert alarms(emissions=flagged(*[f"below-detection {cause}"] * 2)) == []


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((2, 20, 2, 23, 2, 21), []),
        ((2, 20, 2.1, 2.11, 2.2, 2.21), ["like-background:inside"]),
        ((2, 20.01, 2, 20, 2, 20.02), []),
    ],
)
def test_a_section_that_reads_like_the_background_raises_an_alarm(values, expected):
    assert alarms(means=methane(*values)) == expected


def test_a_failed_calibration_is_an_alarm_until_the_standard_reads_well_again():
    failed, good = (
        Check(n, "standard", Gas.CH4, "crds", n, 1, "", 1, why) for n, why in enumerate(["it reads zero", ""])
    )
    assert (alarms(checks=[failed]), alarms(checks=[failed, good])) == (["calibration:CH4"], [])


@pytest.mark.parametrize(("days", "expected"), [(4.9, ["cylinder:SF6"]), (5.1, []), (None, [])])
def test_a_cylinder_is_low_with_five_days_left(days, expected):
    assert alarms(cylinders=[CylinderState(Gas.SF6, 100, days_left=days)]) == expected
