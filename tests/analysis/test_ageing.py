import numpy as np
import pytest
from scipy import signal, stats

from tisvep.analysis.statistics.ageing import find_trend


def test_on_independent_readings_it_agrees_with_scipy():
    times = np.arange(60.0)
    values = 0.02 * times + np.random.default_rng(1).standard_normal(60)
    trend, sen = find_trend(times, values), stats.theilslopes(values, times)
    assert (trend.slope, *trend.slope_ci) == pytest.approx((sen.slope, sen.low_slope, sen.high_slope))
    # SciPy makes no continuity correction.
    assert trend.p == pytest.approx(stats.kendalltau(times, values, method="asymptotic").pvalue, rel=0.05)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_a_steady_resource_is_seldom_said_to_drift(correlation):
    noise = signal.lfilter([1], [1, -correlation], np.random.default_rng(2).standard_normal((400, 100)))
    alarms = np.mean([find_trend(np.arange(100), series).p < 0.05 for series in noise])
    assert 0.01 < alarms < 0.09


def test_a_long_leak_keeps_its_slope_and_a_constant_has_none():
    times = np.arange(100_003.0)
    assert find_trend(times, 3 * times).slope == pytest.approx(3)
    assert find_trend(times, np.full_like(times, 0.1)).p == 1
    assert find_trend(range(9), range(9)) is None


@pytest.mark.parametrize("count", [40, 80, 1000])
def test_a_leak_that_changes_speed_is_still_a_leak(count):
    speeds = np.where(np.arange(count) < count / 2, 1.0, 0.6)
    trend = find_trend(np.arange(count), np.cumsum(speeds))
    assert trend.p < 0.05
    assert 0 < trend.slope_ci[0] < 0.8 < trend.slope_ci[1]


def test_a_heap_that_is_collected_again_and_again_is_no_leak():
    assert find_trend(np.arange(100), np.arange(100) % 20).p > 0.05
