"""Turns an instrument's response into a mole fraction.

Each standard's response and its certified value are both interpolated to the time. A point between two points
of the detector's line is on that line, so this holds across a change of cylinder too.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from daq.analysis.emissions.estimate import SCATTER, Estimate, unknown
from daq.analysis.emissions.formulas import MOL_PER_MOL, response_unit
from daq.analysis.emissions.interpolation import Neighbours, neighbours
from daq.config.load import Configuration
from daq.records.emissions import Check, EmissionFlag
from daq.records.visits import VisitMean
from drivers.core.gases import Gas

_DISTINCT = 0.2
"""Standards nearer to each other than this share of the highest cannot fix a slope."""


class Anchor(NamedTuple):
    """One standard at the time of a visit."""

    point: str
    response: float
    certified: float


class Calibrated(NamedTuple):
    estimate: Estimate
    anchors: Sequence[Anchor] = ()
    used: Sequence[tuple[float, Check]] = ()
    failed: Sequence[Check] = ()


def weights(anchors: Sequence[Anchor], response: float) -> list[float]:
    """Return the factors on the certified values that add up to the mole fraction at a response.

    One standard scales through zero, two give a line, and more a parabola.
    """
    responses = [anchor.response for anchor in anchors]
    levels = sorted(anchor.certified for anchor in anchors)
    degree = min(2, sum(high - low > _DISTINCT * high for low, high in pairwise(levels)))
    if degree == 0 or min(responses) == max(responses):
        return [response / sum(responses)] * len(anchors)
    if len(anchors) == 2:
        share = (response - responses[0]) / (responses[1] - responses[0])
        return [1 - share, share]
    powers = np.vander(np.array([response, *responses]) / max(responses), degree + 1)
    return [float(weight) for weight in powers[0] @ np.linalg.pinv(powers[1:])]


class Calibrations:
    def __init__(self, checks: Iterable[Check]) -> None:
        self._series: dict[tuple[str, Gas, str], list[Check]] = {}
        for check in sorted(checks, key=lambda check: check.time):
            self._series.setdefault((check.point, check.gas, check.instrument), []).append(check)

    def apply(self, mean: VisitMean, value: float, configuration: Configuration, *, injected: bool) -> Calibrated:
        """Calibrate the value of a mean, with the configuration of its visit."""
        limits = configuration.trailer.analysis
        factor, unit = response_unit(mean.unit)
        found = self._find(mean, unit, configuration)
        anchors = [_anchor(point, near) for point, near in found.items() if near.weighted]
        tolerance = limits.gc_tolerance if injected else limits.calibration_tolerance
        flags = {flag for near in found.values() if (flag := _doubt(near, tolerance))}
        response = value * factor
        if any(anchor.certified for anchor in anchors):
            estimate = _fit(anchors, response, mean.gas, configuration, injected=injected)
        elif unit == MOL_PER_MOL:
            estimate = Estimate(response, {f"analyser {mean.gas}": response * limits.analyser_uncertainty})
        else:
            estimate = unknown(EmissionFlag.NO_CALIBRATION)
        if injected:
            scatter = limits.injection_scatter * estimate.value
        else:
            scatter = (mean.sd or 0.0) * factor / math.sqrt(mean.n or 1) if unit == MOL_PER_MOL else 0.0
        awaits = max((near.awaits for near in found.values()), default=-math.inf)
        return Calibrated(
            estimate.with_error(f"{SCATTER} {mean.gas} {mean.start}", scatter).flagged(*flags, awaits=awaits),
            anchors,
            [pair for near in found.values() for pair in near.weighted],
            [check for near in found.values() for check in near.skipped if check.failure],
        )

    def _find(self, mean: VisitMean, unit: str, configuration: Configuration) -> dict[str, Neighbours[Check]]:
        """Look for the standards of a gas. One that the sequence does not ask for is not missed."""
        trailer, sequence = configuration.trailer, configuration.sequence
        found = {}
        for name, point in trailer.points.items():
            if mean.gas not in point.contains:
                continue
            series = self._series.get((name, mean.gas, mean.instrument), [])
            reach_s = trailer.analysis.calibration_max_age_s
            near = neighbours(series, mean.time, reach_s, lambda check: not check.failure and check.unit == unit)
            steps = chain(sequence.steps, *(block.steps for block in sequence.calibration))
            if near.weighted or near.skipped or not trailer.valve or any(step.point == name for step in steps):
                found[name] = near
        return found


def _anchor(point: str, near: Neighbours[Check]) -> Anchor:
    response = sum(weight * (check.response or 0.0) for weight, check in near.weighted)
    return Anchor(point, response, sum(weight * check.certified for weight, check in near.weighted))


def _doubt(near: Neighbours[Check], tolerance: float) -> EmissionFlag | None:
    failed = any(check.failure for check in near.skipped)
    if len(near.weighted) < 2:
        if failed:
            return EmissionFlag.CALIBRATION_FAILED
        return None if near.weighted else EmissionFlag.CALIBRATION_STALE
    before, after = (check.gain for _, check in near.weighted)
    if before and after and abs(after - before) > tolerance * max(before, after):
        return EmissionFlag.CALIBRATION_JUMP
    return EmissionFlag.CALIBRATION_BRIDGED if failed else None


def _fit(
    anchors: Sequence[Anchor], response: float, gas: Gas, configuration: Configuration, *, injected: bool
) -> Estimate:
    trailer = configuration.trailer
    # A standard's two injections serve for hours, so their scatter does not average down within a day.
    scatter = trailer.analysis.injection_scatter / math.sqrt(2) if injected else 0.0
    value, errors = 0.0, {}
    for weight, anchor in zip(weights(anchors, response), anchors, strict=True):
        part = weight * anchor.certified
        value += part
        errors[f"standard {anchor.point} {gas}"] = part * math.hypot(trailer.points[anchor.point].uncertainty, scatter)
    return Estimate(value, errors)
