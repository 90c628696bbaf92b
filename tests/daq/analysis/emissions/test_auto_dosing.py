from itertools import pairwise

import pytest

from daq.analysis.emissions.auto_dosing import Observation, next_flow_mln_min
from daq.config.auto_dosing import AutoDosing
from daq.config.method import Analysis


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
