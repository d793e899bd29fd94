import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.false_alarms import difference, disorder, rate
from benchmarks.populations import POPULATIONS, cut_off, watchers
from tests.analysis.made_samples import make_samples
from tisvep.analysis.statistics.comparison import compare_groups
from tisvep.analysis.statistics.descriptive import describe_samples
from tisvep.analysis.statistics.empirical import estimate_empirical, survival_band
from tisvep.analysis.statistics.independence import order_notes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WAYS = watchers(POPULATIONS["weibull"])


def for_scipy(samples):
    return stats.CensoredData.right_censored(samples.lower, samples.right)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_band_agree_with_scipy():
    random = np.random.default_rng(1)
    samples = cut_off(np.ceil(random.exponential(10, 60)), random.integers(1, 25, 60).astype(float))
    theirs, times = stats.ecdf(for_scipy(samples)).sf, np.arange(1, 15, 0.5)
    for ours in estimate_empirical(samples).survival(times):
        assert ours == pytest.approx(theirs.evaluate(times))
    edges = theirs.confidence_interval(method="log-log")
    for ours, edge in zip(survival_band(samples, times), edges, strict=True):
        assert ours == pytest.approx(edge.evaluate(times))


def test_the_band_stays_open_where_the_curve_is_at_one_or_zero():
    low, high = survival_band(make_samples(range(1, 11)), np.array([0.5, 10]))
    assert (low[0], high[0]) == pytest.approx(stats.binomtest(10, 10).proportion_ci())
    assert (low[1], high[1]) == pytest.approx(stats.binomtest(0, 10).proportion_ci())


def test_there_is_no_band_where_the_number_at_risk_is_unknown():
    assert survival_band(make_samples([(1, 3), (2, None), 4]), np.array([2.0])) is None


def test_turnbulls_estimate_does_not_place_a_drop_within_its_step():
    # The likelihood is p (1 - p)^2 in the chance p of the first step, which the wide row does not change.
    empirical = estimate_empirical(make_samples([(0, 2), (1, 5), (3, 4), (3, None)]))
    least, most = empirical.survival(np.array([1, 1.5, 2, 3.5, 4]))
    assert least == pytest.approx([1, 2 / 3, 2 / 3, 0, 0])
    assert most == pytest.approx([1, 1, 2 / 3, 2 / 3, 0])


@pytest.mark.parametrize("way", ["polled", "one look", "mixed"])
def test_no_time_could_take_more_of_turnbulls_chance(way):
    samples = WAYS[way](np.random.default_rng(2), 200)
    empirical = estimate_empirical(samples)

    def holding(times):
        lower, upper = samples.lower[:, None], samples.upper[:, None]
        return ((lower < times) | (upper == times)) & (times <= upper)

    chances = (holding(empirical.upper) * empirical.mass).sum(axis=1)
    gradient = (holding(np.unique(samples.upper)) / chances[:, None]).mean(axis=0)
    assert (empirical.mass.sum(), gradient.max()) == pytest.approx((1, 1), abs=1e-6)


def test_exact_samples_have_the_usual_statistics():
    times = [3, 1, 4, 1, 5, 9, 2, 6]
    statistics = describe_samples(make_samples(times))
    expected = [*np.quantile(times, [0, 0.25, 0.5, 0.75, 1], method="averaged_inverted_cdf"), np.mean(times)]
    assert list(statistics.ranges.values()) == [(value, value) for value in expected]
    assert (statistics.sd, statistics.cv) == pytest.approx(
        (stats.tstd(times), stats.variation(times, ddof=1))
    )


def test_censoring_leaves_bounds_and_no_spread():
    statistics = describe_samples(make_samples([1, 2, (4, None)], [1, 1, 3]))
    assert statistics.ranges["median"] == (4, math.inf)
    assert statistics.as_json()["mean"] == [3, None]
    assert (statistics.sd, "median above 4" in statistics.describe()) == (None, True)
    assert describe_samples(make_samples([(0, 2), (1, 3), (2, 4)])).sd is None
    assert describe_samples(make_samples([(1, 1.01), (2, 2.01), (3, 3.01)])).sd == pytest.approx(1)


@pytest.mark.parametrize("n", [40, 4000])
def test_a_drift_or_a_correlation_is_noticed(n):
    noise = np.random.default_rng(3).normal(100, 5, n)
    assert order_notes(make_samples(noise)) == []
    assert "they rise" in order_notes(cut_off(noise + np.linspace(0, 15, n), 112))[0]
    assert "correlated" in order_notes(make_samples(noise + np.resize([0, 12], n)))[0]
    assert "sorted" in order_notes(make_samples(np.sort(noise)))[0]
    assert order_notes(make_samples(np.sort(noise), [2] * n)) == []


def test_independent_samples_seldom_draw_a_warning():
    assert rate(600, 1, disorder, WAYS["withdrawals"]) < 0.022


def test_in_large_samples_the_comparison_is_the_log_rank_test():
    random = np.random.default_rng(4)
    groups = [cut_off(random.exponential(mean, 3000), random.uniform(0, 30, 3000)) for mean in (10, 10.6)]
    theirs = stats.logrank(*map(for_scipy, groups))
    comparison = compare_groups(groups)
    assert (comparison.statistic, comparison.p_value) == pytest.approx(
        (theirs.statistic**2, theirs.pvalue), rel=0.05
    )


def test_different_censoring_is_not_taken_for_a_difference():
    assert rate(100, 1, difference, WAYS["withdrawals"], WAYS["exact"]) < 0.115


def test_groups_in_which_nothing_failed_are_not_compared():
    assert compare_groups([make_samples([(1, None)]), make_samples([(2, None)])]) is None
