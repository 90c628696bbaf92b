"""Finds the visits in the position channel of an analyser that drives the valve itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from daq.config.load import Configuration
from daq.records.visits import Visit
from drivers.core.records import Reading

LONGEST_GAP_S = 60.0
"""After a longer gap in the data, or one of a whole dwell, the valve may have been elsewhere."""

# The analyser interpolates the position across a switch, so a row or two between 1 and 3 can say exactly 2.
_FEWEST_ROWS = 3
_SHORTEST_S = 2.0

CONTEXT_S = _FEWEST_ROWS * LONGEST_GAP_S
"""A row has no bearing on what is found further away than this, but for making a visit longer."""


@dataclass
class _Stay:
    start: float
    end: float
    position: int
    rows: int = 1


def find_visits(
    rows: Sequence[Reading], known: Iterable[Visit], configuration_at: Callable[[float], Configuration]
) -> list[Visit]:
    """Return the visits in a stretch of rows. Those `known` from before say how far the outer ones go on."""
    stays = _stays(rows, configuration_at)
    for visit in known if stays else ():
        first, last = stays[0], stays[-1]
        if visit.position == first.position and visit.start < rows[0].time == first.start <= visit.end:
            first.start, first.rows = visit.start, _FEWEST_ROWS
        if visit.position == last.position and visit.start <= rows[-1].time == last.end < visit.end:
            last.end, last.rows = visit.end, _FEWEST_ROWS
    real = [stay for stay in stays if stay.rows >= _FEWEST_ROWS and stay.end - stay.start >= _SHORTEST_S]
    return [visit for stay in real for visit in _as_visits(stay, configuration_at(stay.start))]


def _stays(rows: Iterable[Reading], configuration_at: Callable[[float], Configuration]) -> list[_Stay]:
    stays: list[_Stay] = []
    stay = None
    for row in rows:
        if row.value is None or row.value != round(row.value):
            stay = None
        elif (
            stay is not None
            and stay.position == row.value
            and row.time - stay.end <= min(LONGEST_GAP_S, configuration_at(stay.start).sequence.dwell_s)
        ):
            stay.end, stay.rows = row.time, stay.rows + 1
        else:
            stays.append(stay := _Stay(row.time, row.time, round(row.value)))
    return stays


def _as_visits(stay: _Stay, configuration: Configuration) -> list[Visit]:
    """Return the visit, or none where the position has no point."""
    point, sequence = configuration.trailer.point_at(stay.position), configuration.sequence
    if point is None:
        return []
    steps = [*sequence.steps, *(step for block in sequence.calibration for step in block.steps)]
    planned_s = min((sequence.dwell_of(step) for step in steps if step.point == point), default=sequence.dwell_s)
    return [Visit(stay.start, stay.end, point, stay.position, planned_s)]
