"""Means over any period of the channels that tell about a section's air: airflow, temperature and pressure."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple, Self

from daq.analysis.emissions.air import Sample
from daq.analysis.emissions.estimate import Estimate, unknown
from daq.analysis.emissions.interpolation import RESULT_DELAY_S
from daq.analysis.emissions.settings import Settings
from daq.config.site import Point
from daq.config.trailer import Trailer
from daq.config.ventilation import AIR_CELSIUS, AIR_PASCALS, Source, celsius, pascals
from daq.records.emissions import EmissionFlag
from daq.records.spans import MINUTE_S, Span
from daq.records.summaries import Minute

_LONG_GAP_S = 900.0

Convert = Callable[[float, str], Estimate]
"""Turns a value and its unit into what is averaged. It raises ValueError for one that is to count as missing."""


class Stretch(NamedTuple):
    """A time in one section, with the one configuration that counts for all of it."""

    point: str
    span: Span
    trailer: Trailer

    @classmethod
    def of(cls, sample: Sample) -> Self:
        return cls(sample.point, sample.averaged, sample.configuration.trailer)

    @property
    def section(self) -> Point:
        return self.trailer.points[self.point]


class _State(NamedTuple):
    """Temperature or pressure."""

    name: str
    convert: Callable[[float, str], float]
    bounds: tuple[float, float]
    sensor_error: float
    constant_error: float
    missing: EmissionFlag
    assumed: EmissionFlag

    def read(self, value: float, unit: str) -> Estimate:
        if not self.bounds[0] <= (converted := self.convert(value, unit)) <= self.bounds[1]:
            raise ValueError(f"no {self.name} of air")
        return Estimate(converted)


_TEMPERATURE = _State(
    "temperature",
    celsius,
    AIR_CELSIUS,
    sensor_error=0.5,
    constant_error=5.0,
    missing=EmissionFlag.NO_TEMPERATURE,
    assumed=EmissionFlag.TEMPERATURE_ASSUMED,
)
_PRESSURE = _State(
    "pressure",
    pascals,
    AIR_PASCALS,
    sensor_error=100.0,
    constant_error=1000.0,
    missing=EmissionFlag.NO_PRESSURE,
    assumed=EmissionFlag.PRESSURE_ASSUMED,
)


class _Value(NamedTuple):
    time: float
    value: float
    unit: str


class Channels:
    def __init__(self, minutes: Iterable[Minute], settings: Settings) -> None:
        """The minutes are on the visits' clock."""
        self._settings = settings
        self._series: dict[tuple[str, str], list[_Value]] = {}
        for minute in sorted(minutes, key=lambda minute: minute.time):
            if minute.mean is not None:
                value = _Value(minute.time + MINUTE_S / 2, minute.mean, minute.unit)
                self._series.setdefault((minute.instrument, minute.channel), []).append(value)

    def celsius(self, stretch: Stretch) -> Estimate:
        return self._state(_TEMPERATURE, stretch.section.temperature, stretch)

    def pascals(self, stretch: Stretch) -> Estimate:
        return self._state(_PRESSURE, stretch.section.pressure, stretch)

    def mean(self, source: Source, stretch: Stretch, convert: Convert, missing: EmissionFlag) -> Estimate:
        """Average the straight lines between the values, wherever these are near enough to each other."""
        (start, end), limits = stretch.span, stretch.trailer.analysis
        gap_s = limits.channel_max_gap_s + MINUTE_S  # Values are placed only to the minute.
        values = self._around(source, stretch.span, gap_s, convert)
        awaits = -math.inf if values and values[-1][0] >= end else end + gap_s + RESULT_DELAY_S
        if sum(start <= time < end for time, _ in values) < 2:
            # So sparse a log says nothing of the course within the span, and is read off at its middle.
            start = (start + end) / 2
            end = start + 1.0
        covered_s, area, flags = 0.0, 0.0, set[str]()
        for (earlier, before), (later, after) in pairwise(values):
            first, last = max(earlier, start), min(later, end)
            if first < last and later - earlier <= gap_s:
                share = ((first + last) / 2 - earlier) / (later - earlier)
                area += (last - first) * (before.value + share * (after.value - before.value))
                covered_s += last - first
                flags |= before.flags | after.flags
                if later - earlier > _LONG_GAP_S + MINUTE_S:
                    flags.add(EmissionFlag.GAP_BRIDGED)
                if self._excluded(source, stretch.point, earlier, later):
                    flags.add(EmissionFlag.EXCLUDED)
        if not covered_s or round(covered_s / (end - start), 6) < limits.min_coverage:
            return unknown(missing, awaits=awaits)
        return Estimate(area / covered_s, {}, frozenset(flags), awaits)

    def _excluded(self, source: Source, point: str, start: float, end: float) -> bool:
        """A faulty sensor's values also spoil what is interpolated from them."""
        return any(
            entry.instrument for entry in self._settings.logbook.exclusions(start, end, point, source.instrument)
        )

    def _around(self, source: Source, span: Span, gap_s: float, convert: Convert) -> list[tuple[float, Estimate]]:
        """Return the usable values in a span, and the nearest one on each side."""
        series = self._series.get((source.instrument, source.channel), [])
        edges = span[0] - gap_s, *span, span[1] + gap_s
        earliest, first, last, latest = (bisect_left(series, (edge,)) for edge in edges)

        def usable(values: Iterable[_Value]) -> Iterator[tuple[float, Estimate]]:
            for time, value, unit in values:
                with suppress(ValueError):
                    yield time, convert(value, unit)

        before, after = usable(reversed(series[earliest:first])), usable(series[last:latest])
        return [*islice(before, 1), *usable(series[first:last]), *islice(after, 1)]

    def _state(self, state: _State, given: Source | float | None, stretch: Stretch) -> Estimate:
        if given is None:
            return unknown(state.missing)
        if isinstance(given, Source):
            return self.mean(given, stretch, state.read, state.missing).with_error(str(given), state.sensor_error)
        return Estimate(given, {f"assumed {state.name}": state.constant_error}).flagged(state.assumed)
