"""Means over any period of the channels that tell about a section's air: airflow, temperature and pressure."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from daq.analysis.emissions.estimate import Estimate, unknown
from daq.analysis.emissions.interpolation import RESULT_DELAY_S
from daq.analysis.emissions.settings import Settings
from daq.config.ventilation import AIR_CELSIUS, AIR_PASCALS, Source, celsius, pascals
from daq.records.emissions import EmissionFlag
from daq.records.spans import Span
from daq.records.summaries import MINUTE_S, Minute

_LONG_GAP_S = 900.0

Convert = Callable[[float, str], Estimate]
"""Turns a value and its unit into what is averaged. It raises ValueError for one that is to count as missing."""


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
    "temperature", celsius, AIR_CELSIUS, 0.5, 5.0, EmissionFlag.NO_TEMPERATURE, EmissionFlag.TEMPERATURE_ASSUMED
)
_PRESSURE = _State(
    "pressure", pascals, AIR_PASCALS, 100.0, 1000.0, EmissionFlag.NO_PRESSURE, EmissionFlag.PRESSURE_ASSUMED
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

    def celsius(self, point: str, span: Span) -> Estimate:
        return self._state(_TEMPERATURE, self._settings.trailer(span[0]).points[point].temperature, point, span)

    def pascals(self, point: str, span: Span) -> Estimate:
        return self._state(_PRESSURE, self._settings.trailer(span[0]).points[point].pressure, point, span)

    def mean(self, source: Source, point: str, span: Span, convert: Convert, missing: EmissionFlag) -> Estimate:
        """Average the straight lines between the values, wherever these are near enough to each other."""
        (start, end), limits = span, self._settings.limits(span[0])
        gap_s = limits.channel_max_gap_s + MINUTE_S  # Values are placed only to the minute.
        values = self._converted(source, start - gap_s, end + gap_s, convert)
        awaits = -math.inf if values and values[-1][0] >= end else end + gap_s + RESULT_DELAY_S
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
                if self._excluded(source, point, earlier, later):
                    flags.add(EmissionFlag.EXCLUDED)
        if not covered_s or round(covered_s / (end - start), 6) < limits.min_coverage:
            return unknown(missing, awaits=awaits)
        return Estimate(area / covered_s, {}, frozenset(flags), awaits)

    def _excluded(self, source: Source, point: str, start: float, end: float) -> bool:
        """A faulty sensor's values also spoil what is interpolated from them."""
        return any(
            entry.instrument for entry in self._settings.logbook.exclusions(start, end, point, source.instrument)
        )

    def _converted(self, source: Source, start: float, end: float, convert: Convert) -> list[tuple[float, Estimate]]:
        series = self._series.get((source.instrument, source.channel), [])
        first, last = bisect_left(series, (start,)), bisect_right(series, (end,))
        values = []
        for time, value, unit in series[first:last]:
            with suppress(ValueError):
                values.append((time, convert(value, unit)))
        return values

    def _state(self, state: _State, given: Source | float | None, point: str, span: Span) -> Estimate:
        if given is None:
            return unknown(state.missing)
        if isinstance(given, Source):
            return self.mean(given, point, span, state.read, state.missing).with_error(str(given), state.sensor_error)
        return Estimate(given, {f"assumed {state.name}": state.constant_error}).flagged(state.assumed)
