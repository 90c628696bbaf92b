from itertools import pairwise

import pytest

from daq.analysis.emissions import flows
from daq.analysis.emissions.auto_dosing import Observation, next_flow_mln_min
from daq.config.auto_dosing import AutoDosing
from daq.config.method import Analysis
from daq.records.visits import Visit
from drivers.core.gases import Gas
from drivers.core.records import Reading


def summary(poll):
    """`poll(time)` gives flow and target, or None. The visit is from 600 to 1200 s."""
    readings = [
        Reading(time, channel, value, "mln/min")
        for time in range(540, 1200, 5)
        for channel, value in zip(("flow", "target"), poll(time) or (), strict=False)
    ]
    return flows.measured(Visit(600, 1200, "treatment", 2, 600), Gas.SF6, "mfc", readings, 600, 0.05)


@pytest.mark.parametrize(
    ("poll", "flags", "disturbed"),
    [
        (lambda time: (99, 100), set(), None),
        (lambda time: (50 if time == 700 else 100, 100), set(), None),
        (lambda time: (100, 100) if time < 600 else (200, 200), set(), 600),
        (lambda time: None if 700 <= time < 800 else (100, 100), set(), 800),
        (lambda time: (0 if time > 1170 else 100, 100), set(), 1195),
        (lambda time: (80, 100), {"flow-off-setpoint"}, 1195),
        (lambda time: None if time > 700 else (100, 100), {"no-flow-data"}, None),
        (lambda time: None, {"no-flow-data"}, None),
    ],
)
def test_a_flow_that_changes_falters_or_is_unknown_is_marked(poll, flags, disturbed):
    found = summary(poll)
    assert (found.flags, found.disturbed) == (flags, disturbed)


def test_the_measured_flow_counts_and_not_the_set_one():
    found = summary(lambda time: (97, 100))
    assert (found.flow_mln_min, found.dosed_ln) == pytest.approx((97, 0.97))


def decide(present, ventilations, since=0, low=20, high=1000, limits=None):
    """100 mln/min give 300 ppt in 40,000 m³/h."""
    return next_flow_mln_min(
        present,
        since,
        [Observation(*item) for item in enumerate(ventilations)],
        cylinder=2000e-6,
        full_scale_mln_min=2000,
        bounds=AutoDosing.model_validate({"min": f"{low} mln/min", "max": f"{high} mln/min"}),
        limits=limits or Analysis(),
    )


@pytest.mark.parametrize(
    ("present", "ventilations", "expected"),
    [
        (100, [40e3, 40e3], 100),
        (100, [150e3, 150e3], 300),
        (300, [40e3, 40e3], 100),
        (100, [40e3, 150e3], 100),  # one gust
        (100, [150e3], 100),
        (100, [], 100),
        (100, [3e6, 3e6], 100),  # 4 ppt: a broken line
        (100, [2e3, 2e3], 40),  # 2 % of the full scale
        (800, [2e6, 2e6], 1000),
        (950, [1.5e6, 1.5e6], 950),  # not worth the settling time
        (1500, [], 1000),
        (0, [150e3, 150e3], 0),
    ],
)
def test_the_flow_steps_towards_the_middle_of_the_range_within_its_bounds(present, ventilations, expected):
    assert decide(present, ventilations) == expected


def test_visits_from_before_the_last_change_are_no_evidence():
    assert decide(100, [150e3, 150e3, 150e3], since=2) == 100


@pytest.mark.parametrize(
    "limits", [Analysis(), Analysis.model_validate({"tracer_min": "200 ppt", "tracer_max": "400 ppt"})]
)
@pytest.mark.parametrize("ventilation", [4e3, 15e3, 40e3, 130e3, 600e3])
def test_the_flow_does_not_hunt(ventilation, limits):
    history = [100]
    for _ in range(10):
        history.append(decide(history[-1], [ventilation * 0.9, ventilation * 1.1], limits=limits))
    assert sum(before != after for before, after in pairwise(history)) <= 3
    assert history in (sorted(history), sorted(history, reverse=True))
