import numpy as np
import pytest

from daq.analysis.wind import wind_statistics
from daq.records.series import WindSeries

TIME = np.arange(600) / 10


def statistics(speed, direction, time=TIME):
    speed, angle = np.broadcast_to(speed, time.shape), np.radians(direction)
    nothing = np.full(time.shape, np.nan)
    return wind_statistics(WindSeries(time, -speed * np.sin(angle), -speed * np.cos(angle), nothing, nothing), 0, 60)


def test_wind_that_swings_about_north_comes_from_north():
    found = statistics(2.0, np.resize([355, 15], 600))
    assert (found.direction, found.scalar_speed, found.coverage) == pytest.approx((5, 2, 1))
    assert found.vector_speed == pytest.approx(2 * np.cos(np.radians(10)))
    assert found.sd_direction == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("at", [300, 599])
def test_the_gust_is_a_mean_over_three_seconds_even_at_the_edge(at):
    speed = np.ones(600)
    speed[at] = 31
    assert statistics(speed, 90).gust == pytest.approx(2, abs=0.12)


def test_a_gap_lowers_the_coverage():
    assert statistics(1.0, 90, TIME[:150]).coverage == pytest.approx(0.25, abs=0.01)


def test_still_air_has_no_direction():
    found = statistics(0.0, 0)
    assert (found.direction, found.sd_direction, found.gust) == (None, None, 0)
