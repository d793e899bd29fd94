import numpy as np
import pytest
from scipy import stats

from benchmarks.coverage import study
from benchmarks.false_alarms import misfit, rate
from benchmarks.populations import POPULATIONS, cut_off, watchers
from tests.analysis.made_samples import fit_of, make_samples
from tisvep.analysis.fitting.censoring import Censoring
from tisvep.analysis.fitting.goodness import check_goodness, distance
from tisvep.analysis.fitting.ranking import rank_fits
from tisvep.distributions.exponential.fitting import FAMILY as EXPONENTIAL

WAYS = watchers(POPULATIONS["exponential"])


def simulated_like(samples):
    random = np.random.default_rng(2)
    times = random.exponential(10, samples.n)
    simulated = Censoring(samples).apply(times, random)
    assert ((simulated.lower <= times) & (times <= simulated.upper)).all()
    return simulated


def test_on_exact_times_the_statistic_is_anderson_and_darlings():
    times = np.random.default_rng(1).gamma(1.5, 2, 40)
    known = {"loc": 0, "scale": 3}
    expected = stats.goodness_of_fit(stats.expon, times, known_params=known, n_mc_samples=1).statistic
    assert distance(make_samples(times), EXPONENTIAL, {"mean": 3}) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("way", WAYS)
def test_simulated_samples_are_censored_as_the_real_ones_were(way):
    samples = WAYS[way](np.random.default_rng(1), 2000)
    simulated = simulated_like(samples)
    for kind in ("exact", "right", "left", "between"):
        assert getattr(simulated, kind).mean() == pytest.approx(getattr(samples, kind).mean(), abs=0.04)


@pytest.mark.parametrize("way", ["inspections", "one look"])
def test_inspections_keep_their_times(way):
    samples = WAYS[way](np.random.default_rng(1), 200)
    simulated = simulated_like(samples)
    assert {*simulated.lower, *simulated.upper} == {*samples.lower, *samples.upper}


@pytest.mark.slow
def test_a_true_family_is_rejected_one_time_in_twenty():
    # A right test falls outside this for one seed in 200. benchmarks/false_alarms.py has the full study.
    size = rate(120, 1, lambda random: misfit(WAYS["withdrawals"], random, "exponential"))
    assert 0 < size < 0.11


def test_a_wrong_family_is_rejected_under_censoring():
    random = np.random.default_rng(1)
    samples = cut_off(random.weibull(2.5, 80), random.uniform(0, 3, 80))
    assert check_goodness(samples, rank_fits(samples, [EXPONENTIAL]).best, 99, 0).p_value == 0.01


def test_a_normal_with_mass_below_zero_is_not_tested():
    assert check_goodness(make_samples([1, 2, 9]), fit_of("normal", [1, 2, 9]), 19, 0) is None


def test_the_coverage_study_finds_the_exact_interval_exact():
    shares, unfitted = study("exponential", "exact", 2000, 1)
    assert (shares["mean"], unfitted) == (pytest.approx(0.95, abs=0.015), 0)
