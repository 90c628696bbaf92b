import pytest

from daq.analysis.emissions import flows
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
