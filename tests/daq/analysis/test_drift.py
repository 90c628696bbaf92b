import numpy as np
import pytest

from daq.analysis.drift import is_drifting

SECONDS = np.arange(300.0, 593.0)


@pytest.mark.parametrize(("before", "level", "tau_s"), [(5000, 20, 95), (5000, 500, 200), (10, 1000, 300)])
def test_a_tail_of_the_step_is_drifting(before, level, tau_s):
    noise = np.random.default_rng(1).normal(0, 0.005 * level, len(SECONDS))
    assert is_drifting(level + (before - level) * np.exp(-SECONDS / tau_s) + noise, before)


def test_a_tail_too_small_to_matter_is_not_drifting():
    assert not is_drifting(1000 - 50 * np.exp(-SECONDS / 95), 10)


@pytest.mark.parametrize("memory_s", [1, 30, 300])
def test_barn_air_that_varies_by_a_fifth_is_seldom_taken_for_drifting(memory_s):
    kept = np.exp(-1 / memory_s)
    air = np.random.default_rng(2).normal(0, 4, (len(SECONDS), 500))
    for second in range(1, len(SECONDS)):
        air[second] = kept * air[second - 1] + np.sqrt(1 - kept**2) * air[second]
    assert sum(is_drifting(20 + visit, 2.0) for visit in air.T) <= 5
