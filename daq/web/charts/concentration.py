"""One gas as its analyser reads it: visit means from afar, minute means nearer, and every reading close up."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from daq.records.emissions import excluding
from daq.records.spans import DAY_S, HOUR_S, MINUTE_S
from daq.records.usable import is_usable
from daq.records.visits import Visit, VisitMean
from daq.results.clocks import offset_from_visit
from daq.results.inputs import load_settings
from daq.store import minutes, readings, visits
from daq.store.transaction import Transaction
from daq.web.charts.figure import Json, TimeAxis, by_point, empty, marker, plain, reasons, value_axis
from daq.web.source import Scene
from daq.web.window import Window
from daq.web.wording import formula
from drivers.core.gases import Gas

_RAW_WITHIN_S = HOUR_S
_MINUTES_WITHIN_S = 2 * DAY_S
_ONE_OFFSET_FOR_S = 3 * HOUR_S
_MOST_READINGS = 6000
_MOST_SHADED = 100
_NO_POINT = "no point"


class _Sample(NamedTuple):
    time: float
    value: float | None
    unit: str
    usable: bool = True


def concentration(scene: Scene, window: Window, gas: Gas) -> Json:
    raw, near = window.length_s <= _RAW_WITHIN_S, window.length_s <= _MINUTES_WITHIN_S
    with scene.store.read() as tx:
        means = visits.means_between(tx, window.start - 2 * HOUR_S, window.end, gas=gas)
        means = [mean for mean in means if mean.mean is not None and window.start <= mean.time < window.end]
        means = load_settings(tx).with_exclusions(means)
        seen = visits.overlapping(tx, window.start, window.end) if near else []
        samples = list(_samples(tx, scene, window, gas, raw=raw)) if near else []
    if not samples and not means:
        return empty(f"There is no {formula(gas)} in this period. Choose a longer or an earlier one.")
    unit = (samples or means)[-1].unit
    other_units = ({each.unit for each in samples} | {each.unit for each in means}) - {unit}
    samples = [sample for sample in samples if sample.unit == unit]
    detail = "Every reading" if raw else "Minute means"
    if len(samples) > _MOST_READINGS:
        samples, detail = _extremes(samples), "The readings' highs and lows"
    shaded = len(seen) <= _MOST_SHADED
    caption = f"{detail}, and each visit's mean" if near else "Visit means"
    caption += ", uncalibrated. Hollow marks are left out of results."
    if shaded and seen:
        caption += " Flush is shaded."
    if not raw:
        caption += " Zoom in for more detail."
    if other_units:
        caption += f" Values in {', '.join(sorted(other_units))} are not drawn."
    if seen and not seen[-1].closed and scene.live:  # It is only stored every so often.
        seen[-1] = Visit(seen[-1].start, scene.now, seen[-1].point, 0, 0)
    axis = TimeAxis(window)
    data = [
        _flushes(scene, axis, seen if shaded else [], gas),
        *_lines(scene, axis, samples, seen, raw=raw),
        *_means(scene, axis, [mean for mean in means if mean.unit == unit], size=8 if near and shaded else 6),
    ]
    shown: set[str] = set()  # A point has several traces, and one entry in the legend.
    for trace in reversed(data[1:]):
        trace |= {"yaxis": "y2", "showlegend": trace["name"] not in shown, "legendgroup": trace["name"]}
        shown.add(trace["name"])
    shade = {"range": [0, 1], "visible": False, "fixedrange": True}
    return axis.figure(
        data, caption, yaxis=shade, yaxis2=value_axis(f"{formula(gas)}, {unit}", overlaying="y", tickmode="auto")
    )


def _samples(tx: Transaction, scene: Scene, window: Window, gas: Gas, *, raw: bool) -> Iterator[_Sample]:
    """Yield the samples by the clock that timed the visits, since an instrument's own may be off."""
    for first, last, period in scene.history.spans(window.start, window.end):
        trailer = period.configuration.trailer
        if gas not in trailer.gas_sources():
            continue
        instrument, source = trailer.gas_sources()[gas]
        pieces = math.ceil((last - first) / _ONE_OFFSET_FOR_S)
        for start, end in pairwise(first + (last - first) * n / pieces for n in range(pieces + 1)):
            ahead = offset_from_visit(tx, trailer, instrument, Visit(start, end, "", 0, 0)).seconds
            if raw:
                for each in readings.between(tx, start + ahead, end + ahead, instrument, [source.channel]):
                    yield _Sample(each.time - ahead, each.value, each.unit, is_usable(each))
            else:
                for minute in minutes.between(tx, start + ahead, end + ahead, instrument, [source.channel]):
                    yield _Sample(minute.time + MINUTE_S / 2 - ahead, minute.mean, minute.unit)


def _extremes(samples: Sequence[_Sample]) -> list[_Sample]:
    """Thin out, and keep every spike."""
    step, kept = math.ceil(2 * len(samples) / _MOST_READINGS), set()
    for first in range(0, len(samples), step):
        if known := [sample for sample in samples[first : first + step] if sample.value is not None]:
            kept |= {pick(known, key=lambda sample: sample.value or 0.0) for pick in (min, max)}
    return sorted(kept)


def _flushes(scene: Scene, axis: TimeAxis, seen: Sequence[Visit], gas: Gas) -> Json:
    """One filled line, which Plotly draws far faster than a shape for each visit."""
    x: list[str] = []
    for visit in seen:
        flushed = min(visit.end, visit.start + scene.history.at(visit.start).sequence.flush_for(gas))
        x += [axis.at(visit.start)] * 2 + [axis.at(flushed)] * 2
    look = {
        "mode": "none",
        "fill": "tozeroy",
        "fillcolor": "rgba(86,101,115,0.1)",
        "hoverinfo": "skip",
        "legendrank": 2000,
    }
    return {"x": x, "y": [0, 1, 1, 0] * len(seen), "name": "flush", **look}


def _lines(
    scene: Scene, axis: TimeAxis, samples: Sequence[_Sample], seen: Sequence[Visit], *, raw: bool
) -> Iterator[Json]:
    starts = [visit.start for visit in seen]

    def point_at(time: float) -> str:
        index = bisect_right(starts, time) - 1
        return seen[index].point if index >= 0 and time < seen[index].end else _NO_POINT

    steps = sorted(later.time - earlier.time for earlier, later in pairwise(samples))
    gap_s = max(3 * steps[len(steps) // 2], 3.0) if raw and steps else 1.5 * MINUTE_S
    for point, own in by_point(samples, (point_at(sample.time) for sample in samples), scene.palette).items():
        common = {"name": plain(point), "legendrank": scene.palette.rank(point), "hovertemplate": "%{y}<br>%{x}"}
        line = axis.line(((sample.time, sample.value if sample.usable else None) for sample in own), gap_s)
        yield common | line | {"mode": "lines", "line": {"color": scene.palette.colour(point), "width": 1.5}}
        if spoilt := [(sample.time, sample.value) for sample in own if not sample.usable]:
            hollow = marker(scene.palette, point, usable=False, size=4)
            yield common | axis.line(spoilt, math.inf) | {"mode": "markers", "marker": hollow}


def _means(scene: Scene, axis: TimeAxis, means: Sequence[VisitMean], size: float) -> Iterator[Json]:
    for point, own in by_point(means, (mean.point for mean in means), scene.palette).items():
        for usable in (False, True):
            if chosen := [mean for mean in own if usable != bool(excluding(mean.flags))]:
                yield axis.line(((mean.time, mean.mean) for mean in chosen), math.inf) | {
                    "name": plain(point),
                    "legendrank": scene.palette.rank(point),
                    "mode": "markers",
                    "marker": marker(scene.palette, point, usable=usable, size=size),
                    "text": [reasons(mean.flags) for mean in chosen],
                    "hovertemplate": "visit mean %{y}<br>%{x}%{text}",
                }
