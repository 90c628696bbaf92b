from itertools import cycle, islice, pairwise

from hypothesis import given
from hypothesis import strategies as st

from daq.config.examples import example_folder
from daq.config.load import load
from daq.config.sequence import Sequence
from daq.config.timetable import slot_at, slots_from
from tests.support.times import MIDNIGHT

REFERENCE = load(example_folder()).sequence


def test_the_reference_day_has_144_slots_on_the_clock_with_two_calibrations():
    slots = list(islice(slots_from(MIDNIGHT, REFERENCE), 144))
    assert [slot.start for slot in slots] == [MIDNIGHT + 600 * n for n in range(144)]
    calibrations = {n: slot.point for n, slot in enumerate(slots) if slot.calibration}
    assert calibrations == dict(
        zip([0, 1, 2, 72, 73, 74], ["ghg_standard", "tracer_low", "tracer_high"] * 2, strict=True)
    )


def test_a_calibration_skips_no_step():
    points = [slot.point for slot in islice(slots_from(MIDNIGHT, REFERENCE), 300) if not slot.calibration]
    first = points.index("centre") + 1
    assert points[first:] == list(islice(cycle(step.point for step in REFERENCE.steps), len(points) - first))


def test_an_offset_moves_the_calibrations():
    sequence = REFERENCE.model_copy(update={"offset_s": 7200.0})
    assert [slot_at(MIDNIGHT + hours * 3600, sequence).calibration for hours in (0, 2, 14)] == [False, True, True]


@given(st.lists(st.integers(20, 900), min_size=1, max_size=5), st.integers(0, 2_000_000_000), st.floats(0, 0.99))
def test_slots_tile_time_and_are_the_same_wherever_a_restart_falls(dwells, time, share):
    sequence = Sequence.model_validate(
        {
            "flush": "1 s",
            "steps": [{"point": f"p{n}", "dwell": f"{dwell} s"} for n, dwell in enumerate(dwells)],
            "calibration": [{"every": "30 min", "steps": ["low"]}, {"every": "1 h", "steps": ["high"]}],
        }
    )
    slots = list(islice(slots_from(time, sequence), 30))
    assert slots[0].start <= time < slots[0].end
    assert all(one.end == other.start for one, other in pairwise(slots))
    assert all(slot_at(slot.start + share * (slot.end - slot.start), sequence) == slot for slot in slots)
