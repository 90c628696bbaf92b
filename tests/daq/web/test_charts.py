import math
from contextlib import closing
from datetime import datetime

import pytest

from daq.config.times import parse_time
from daq.records.spans import DAY_S, HOUR_S
from daq.records.summaries import WindStatistics, WindSummary
from daq.store import recording
from daq.store import wind as stored_wind
from daq.web.charts import concentration, tracers, wind
from daq.web.charts.figure import TimeAxis, plain
from daq.web.source import Source
from daq.web.window import Window
from drivers.core.gases import Gas
from drivers.core.records import Reading
from tests.support.campaign import Campaign
from tests.support.ideal_barn import START, TRAILER
from tests.support.times import ZURICH


def drawn(folder, chart, length_s, *arguments):
    with closing(Source(folder)) as source:
        scene = source.scene()
        return chart(scene, Window(START, START + length_s, scene.zone, ""), *arguments)


def trace(figure, name, mode):
    [found] = [each for each in figure["data"] if (each["name"], each["mode"]) == (name, mode)]
    return found


def known(values):
    return [value for value in values if value is not None]


@pytest.mark.parametrize(("length_s", "caption", "count"), [(HOUR_S, "Every reading", 350), (DAY_S, "Minute means", 6)])
def test_zooming_in_brings_more_detail_with_the_same_colours(recorded, length_s, caption, count):
    figure = drawn(recorded / "data", concentration.concentration, length_s, Gas.CH4)
    line, means = trace(figure, "inside", "lines"), trace(figure, "inside", "markers")
    assert figure["caption"].startswith(caption)
    assert len(known(line["y"])) == pytest.approx(count, rel=0.1)
    assert line["line"]["color"] == means["marker"]["color"] != trace(figure, "outside", "lines")["line"]["color"]
    assert [x[11:19] for x in trace(figure, "flush", "none")["x"][4:8:2]] == ["01:02:00", "01:02:30"]


def test_a_long_period_has_only_visit_means(campaign):
    figure = drawn(campaign, concentration.concentration, 7 * DAY_S, Gas.NH3)
    assert set(trace(figure, "treatment", "markers")["y"]) == {704}
    assert not any(each["mode"] == "lines" for each in figure["data"])


def test_readings_of_a_clock_that_is_off_are_drawn_at_their_visit_and_spikes_survive_thinning(tmp_path):
    trailer = TRAILER.replace('gases = { NH3 = "NH3_Raw" }', 'gases = { NH3 = "NH3_Raw" }\nclock_offset = "1 h"')
    with Campaign(tmp_path, trailer).run(0, 1).store as store, store.write() as tx:
        values = [Reading(START + HOUR_S + 1 + n / 20, "NH3_Raw", 999 if n == 4321 else 5, "ppb") for n in range(9000)]
        recording.add(tx, "crds_nh3", values, START)
    figure = drawn(tmp_path, concentration.concentration, HOUR_S, Gas.NH3)
    line = trace(figure, "ghg_standard", "lines")
    assert line["x"][line["y"].index(999)] == "2026-03-02 00:03:37.050"
    assert len(line["y"]) < 6000


def test_tracers_are_drawn_calibrated_against_their_range(campaign):
    figure = drawn(campaign, tracers.tracers, DAY_S)
    own = trace(figure, "SF₆ in treatment", "markers")
    assert (min(own["y"]), max(own["y"])) == pytest.approx((9, 308))
    assert [figure["layout"]["shapes"][0][edge] for edge in ("y0", "y1")] == pytest.approx([50, 1500])


def test_drift_is_the_deviation_from_the_certificate(tmp_path):
    Campaign(tmp_path).run(0, 13, lambda hour, point: {"CH4": 11.537 * 1.03} if hour >= 12 else {}).store.close()
    figure = drawn(tmp_path, tracers.drift, DAY_S)
    assert trace(figure, "CH₄, ghg_standard", "lines+markers")["y"] == pytest.approx([0, 3], abs=1e-3)


def test_wind_either_side_of_north_is_from_the_north(tmp_path):
    def minute(n, direction, speed):
        u, v = -speed * math.sin(math.radians(direction)), -speed * math.cos(math.radians(direction))
        statistics = WindStatistics(60, 1.0, u, v, scalar_speed=speed, direction=direction, gust=speed + n)
        return WindSummary(START + 60 * n, START + 60 * n + 60, "mast", None, statistics)

    with Campaign(tmp_path).store as store, store.write() as tx:
        minutes = [minute(0, 355, 3), minute(1, 7, 3), minute(2, 90, 7), minute(3, 180, 0.1)]
        stored_wind.replace_minutes(tx, START, START + 240, minutes)
    rose = drawn(tmp_path, wind.rose, DAY_S, "mast")
    petals = {(t["name"], theta): r for t in rose["data"] for theta, r in zip(t["theta"], t["r"], strict=True) if r}
    assert petals == {("2–4", 0): 50, ("over 6 m/s", 90): 25}
    assert "25 % were calm" in rose["caption"]
    figure = drawn(tmp_path, wind.over_time, DAY_S, "mast")
    assert trace(figure, "direction", "markers")["y"][0] == pytest.approx(1)
    assert trace(figure, "gust", "lines")["y"] == [4, 9]


def test_the_hour_that_happens_twice_is_drawn_and_typed_without_doubt():
    first = datetime(2026, 10, 25, 2, 30, tzinfo=ZURICH).timestamp()
    window = Window(first, first + HOUR_S, ZURICH, "")
    axis = TimeAxis(window).figure([], "")["layout"]["xaxis"]
    assert (axis["range"], axis["title"]["text"]) == (["2026-10-25 01:30:00", "2026-10-25 02:30:00"], "CET (UTC+01:00)")
    assert [parse_time(text, ZURICH) for text in window.moved(0).values()] == [window.start, window.end]


def test_a_name_is_not_read_as_plotly_markup():
    assert plain("<a href='x'>%{y}") == "&lt;a href='x'&gt;%\u200b{y}"
