import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from benchmarks.populations import POPULATIONS, cut_off, watchers
from tests.analysis.fitting.brute import HALF_CHI_SQUARE, curves, highest, loglik
from tests.analysis.made_samples import make_samples
from tisvep.analysis.fitting import quantiles as module
from tisvep.analysis.fitting.family import family_named
from tisvep.analysis.fitting.quantiles import quantiles, reliabilities
from tisvep.analysis.fitting.ranking import FAMILIES, fit_family
from tisvep.errors import InputError

NAMES = [it.name for it in FAMILIES]


def fitted(family, samples):
    return fit_family(samples, family_named(family)), samples


def drawn(family, way, n, seed=1):
    return fitted(family, watchers(POPULATIONS[family])[way](np.random.default_rng(seed), n))


def best_through(samples, family, time, share):
    """The highest log-likelihood among the members by which `share` has ended at `time`."""

    def two_phases(log_ratio, odds=None):
        ratio, first = math.exp(-min(abs(log_ratio), 40)), () if odds is None else (special.expit(odds),)
        survival = curves(family, *first, ratio, 1)[1]
        at = optimize.brentq(lambda u: survival(math.exp(u)) - (1 - share), -70, 10, xtol=1e-12)
        return (*first, ratio * time / math.exp(at), time / math.exp(at))

    def gamma(shape):
        return shape, time / special.gammaincinv(shape, share)

    if family == "erlang":
        return max(loglik(samples, family, *gamma(shape)) for shape in range(1, 200))
    z, grid = special.ndtri(share), np.linspace(-3, 4, 15)
    member, *axes = {
        "weibull": (lambda u: (math.exp(u), time / (-math.log1p(-share)) ** math.exp(-u)), grid),
        "lognormal": (lambda u: (math.log(time) - z * math.exp(u), math.exp(u)), grid),
        "normal": (lambda u: (time - z * math.exp(u), math.exp(u)), grid + math.log(time)),
        "gamma": (lambda u: gamma(math.exp(u)), grid),
        "hypoexponential": (two_phases, np.geomspace(0.05, 15, 20)),
        "hyperexponential": (two_phases, [0.5, 1, 2, 3, 4, 6, 9, 20], np.arange(-4, 5)),
    }[family]
    return highest(lambda *free: loglik(samples, family, *member(*free)), *axes)


def drops(fit, samples, share, time):
    """How far the profile has fallen at each end of a quantile's interval, and of a reliability's."""
    [quantile], [reliability] = quantiles(fit, samples, [share]), reliabilities(fit, samples, [time])
    ends = [*((it, share) for it in quantile.interval), *((time, 1 - it) for it in reliability.interval)]
    return [fit.loglik - best_through(samples, fit.family.name, *end) for end in ends]


@pytest.mark.parametrize("family", NAMES[1:])
@pytest.mark.parametrize(
    ("way", "share"),
    [("mixed", 0.1), *(pytest.param(way, 0.9, marks=pytest.mark.slow) for way in ("withdrawals", "polled"))],
)
def test_each_end_is_where_a_brute_force_profile_has_fallen_by_half_the_chi_square(family, way, share):
    fit, samples = drawn(family, way, 120)
    [time] = POPULATIONS[family].quantiles(0.6)
    assert drops(fit, samples, share, time) == pytest.approx([HALF_CHI_SQUARE] * 4, abs=2e-3)


def test_the_shock_absorbers_b10(shared):
    distance, failed = np.loadtxt(shared / "data/shock-absorbers.csv", delimiter=",", skiprows=1).T
    fit, samples = fitted("weibull", cut_off(np.where(failed, distance, np.inf), distance))
    early, late = quantiles(fit, samples, [0.1, 0.95])
    # From the parameters that R's survreg gives.
    assert early.value == pytest.approx(stats.weibull_min.ppf(0.1, 3.1604703, scale=27718.7181))
    assert drops(fit, samples, 0.1, 10_000) == pytest.approx([HALF_CHI_SQUARE] * 4, abs=1e-4)
    assert (early.note, "rests on the tail of the weibull" in late.note) == ("", True)


def test_the_exponential_has_its_chi_square_interval():
    fit, samples = fitted("exponential", make_samples([1, 2, 3, (14, None)]))
    means = 40 / stats.chi2.ppf([0.975, 0.025], 6)
    assert quantiles(fit, samples, [0.5])[0].interval == pytest.approx(means * math.log(2))
    assert reliabilities(fit, samples, [2])[0].interval == pytest.approx(np.exp(-2 / means))


@pytest.mark.slow
@pytest.mark.parametrize("family", NAMES)
def test_far_questions_get_ordered_answers(family):
    fit, samples = drawn(family, "exact", 60)
    times = quantiles(fit, samples, [1e-9, 1e-3, 0.5, 1 - 1e-9])
    shares = reliabilities(fit, samples, [1e300, 1e4, fit.mean, 1e-3, 1e-300, 0])
    for points in (times, shares):
        rows = np.array([(it.interval[0], it.value, it.interval[1]) for it in points])
        assert (rows[1:] >= rows[:-1] - 1e-12).all()
    assert (shares[0].interval, shares[-1].interval) == ((0, 0), (1, 1))


@pytest.mark.parametrize(
    ("rows", "share", "cause"),
    [
        (range(1, 41), 0.9, ""),
        (range(1, 41), 0.001, "ended so early"),
        ([*range(1, 11), *[(10, None)] * 90], 0.5, "lasted so long"),
        ([*range(1, 11), *[(10, None)] * 90, (80, None)], 0.3, "lasted so long"),
        ([*range(1, 11), *[(80, None)] * 90], 0.08, ""),
        ([*np.linspace(9, 11, 30), 500], 0.98, "less than one sample in 31"),
    ],
)
def test_a_quantile_beyond_what_was_observed_says_so(rows, share, cause):
    [point] = quantiles(*fitted("weibull", make_samples(list(rows))), [share])
    assert cause in point.note if cause else not point.note


def test_a_reliability_beyond_what_was_observed_says_so():
    within, beyond = reliabilities(*fitted("gamma", make_samples([1, 2, 3, 5, 8])), [4, 9])
    assert (within.note, "rests on the tail of the gamma" in beyond.note) == ("", True)


@pytest.mark.parametrize("family", ["weibull", "normal", pytest.param("gamma", marks=pytest.mark.slow)])
def test_condensing_many_rows_leaves_an_interval_as_it_is(family, monkeypatch):
    def ends():
        return np.array([*(it.interval for it in quantiles(fit, samples, [0.01, 0.95]))])

    fit, samples = drawn(family, "mixed", 20_000)
    merged = ends()
    monkeypatch.setattr(module, "_MOST_ROWS", math.inf)
    assert (np.abs(merged - ends()) / np.diff(merged)).max() < 1e-4


def test_with_no_fit_the_samples_give_their_own_with_about_the_order_statistics_interval():
    times = np.sort(np.random.default_rng(1).lognormal(0, 1, 400))
    samples = make_samples(times)
    [point] = quantiles(None, samples, [0.9])
    assert point.value == pytest.approx(np.quantile(times, 0.9, method="averaged_inverted_cdf"))
    assert np.searchsorted(times, point.interval) == pytest.approx(
        stats.binom.interval(0.95, 400, 0.9), abs=2
    )
    [point] = reliabilities(None, samples, [2])
    assert point.value == pytest.approx(np.mean(times > 2))
    assert point.interval == pytest.approx(stats.binomtest(sum(times > 2), 400).proportion_ci(), abs=0.005)


def test_a_family_without_a_curve_says_so():
    fit, samples = drawn("weibull", "exact", 20)
    [point] = quantiles(replace(fit, family=replace(fit.family, curve=None)), samples, [0.5])
    assert (point.interval, point.note) == (None, "no interval: the weibull family gives none")


@pytest.mark.parametrize(
    ("ask", "value"), [(quantiles, 95), (quantiles, 0), (quantiles, math.nan), (reliabilities, -1)]
)
def test_a_question_that_has_no_answer_is_refused(ask, value):
    with pytest.raises(InputError, match=f"^{value}: a quantile|not at {value}"):
        ask(*drawn("weibull", "exact", 20), [value])
