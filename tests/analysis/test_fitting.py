import math

import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

from tests.analysis.made_samples import fit_of, fits_of, make_samples, mixed_rows, rank
from tisvep.analysis.fitting.mean import estimate_mean
from tisvep.analysis.fitting.ranking import rank_fits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TWO_PARAMETERS = ("weibull", "lognormal", "gamma")


def scipy_loglik(law, rows):
    samples = make_samples(rows)
    exact, other = samples.exact, ~samples.exact
    inside = law.sf(samples.lower[other]) - law.sf(samples.upper[other])
    return law.logpdf(samples.lower[exact]).sum() + np.log(inside).sum()


def with_mean(family, mean, spread):
    if family == "weibull":
        return stats.weibull_min(1 / spread, scale=mean / special.gamma(1 + spread))
    if family == "gamma":
        return stats.gamma(spread**-2, scale=mean * spread**2)
    return stats.lognorm(spread, scale=mean * math.exp(-(spread**2) / 2))


def test_estimates_agree_with_scipy_on_every_kind_of_censoring():
    rows = mixed_rows(1)
    samples, fits = make_samples(rows), fits_of(rows)
    data = stats.CensoredData.interval_censored(samples.lower, samples.upper)
    for family, law, named in (
        ("exponential", stats.expon, lambda _, scale: {"mean": scale}),
        ("weibull", stats.weibull_min, lambda shape, _, scale: {"shape": shape, "scale": scale}),
        ("lognormal", stats.lognorm, lambda sigma, _, scale: {"mu": math.log(scale), "sigma": sigma}),
        ("gamma", stats.gamma, lambda shape, _, scale: {"shape": shape, "scale": scale}),
    ):
        theirs, ours = law.fit(data, floc=0), fits[family]
        assert ours.parameters == pytest.approx(named(*theirs), rel=2e-4)
        assert ours.mean == pytest.approx(law(*theirs).mean(), rel=2e-4)
        assert ours.loglik == pytest.approx(scipy_loglik(law(*theirs), rows), abs=1e-5)
        times = np.array([0.5, 7, 30])
        assert ours.family.survival(times, ours.parameters) == pytest.approx(law(*theirs).sf(times), abs=1e-4)
        assert ours.family.density(times, ours.parameters) == pytest.approx(law(*theirs).pdf(times), abs=1e-4)


@pytest.mark.parametrize("family", TWO_PARAMETERS)
@pytest.mark.parametrize("n", [6, 60])
def test_the_profile_falls_by_the_chi_square_quantile_at_each_end(family, n):
    rows = mixed_rows(2, n)
    fit = fit_of(family, rows)
    for end in fit.mean_ci:
        lowest = optimize.minimize_scalar(
            lambda spread, end=end: -scipy_loglik(with_mean(family, end, spread), rows), bounds=(0.15, 4)
        )
        assert 2 * (fit.loglik + lowest.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_an_exponential_on_intervals_gets_a_profile_interval():
    rows = mixed_rows(3)
    fit = fits_of(rows)["exponential"]
    drops = [2 * (fit.loglik - scipy_loglik(stats.expon(scale=end), rows)) for end in fit.mean_ci]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=1e-5)


def test_a_censored_exponential_has_the_published_chi_square_interval():
    # Squitieri, Venditti and Zito, 2024: 80 units, 10 censored, mean recorded time 27352.34 h.
    fit = fits_of([27352.34, (27352.34, None)], [70, 10])["exponential"]
    assert fit.mean == pytest.approx(31259.82, abs=0.005)
    assert fit.mean_ci == pytest.approx((25058, 40100), abs=0.5)


@pytest.mark.parametrize("width", [1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12])
def test_narrow_intervals_fit_like_their_midpoints(width):
    times = np.random.default_rng(4).normal(100, 15, 40)
    rows = [(time - width / 2, time + width / 2) for time in times]
    narrow, exact = fits_of(rows), fits_of(times)
    log_widths = sum(math.log(upper - lower) for lower, upper in rows)
    for family in (*TWO_PARAMETERS, "normal", "erlang", "hypoexponential"):
        assert narrow[family].parameters == pytest.approx(exact[family].parameters, rel=1e-6)
        assert narrow[family].mean_ci == pytest.approx(exact[family].mean_ci, rel=1e-6)
        assert narrow[family].loglik == pytest.approx(exact[family].loglik + log_widths, abs=1e-5)


def test_a_tight_cluster_fits_beside_a_wide_interval():
    times = np.random.default_rng(5).normal(100, 0.001, 10)
    # The wide interval is certain under any fit to the cluster, so it changes nothing.
    mixed, alone = fits_of([*times, (0, 900), (20, 500)]), fits_of(times)
    for family in (*TWO_PARAMETERS, "normal"):
        assert mixed[family].parameters == pytest.approx(alone[family].parameters, rel=1e-5)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_size_of_the_unit_does_not_matter(factor):
    times = np.random.default_rng(6).lognormal(0, 1.3, 30)
    plain, scaled = fits_of(times), fits_of(times * factor)
    assert len(plain) == 8
    for family, fit in plain.items():
        assert np.array(scaled[family].mean_ci) / factor == pytest.approx(fit.mean_ci, rel=1e-6)


def test_a_count_stands_for_repeated_rows():
    rows, counts = [1, (2, 4), (3, None), (0, 1.5)], [3, 2, 4, 1]
    repeated = fits_of([row for row, count in zip(rows, counts, strict=True) for _ in range(count)])
    assert len(repeated) >= 7
    for family, fit in fits_of(rows, counts).items():
        assert (fit.aicc, *fit.mean_ci) == pytest.approx((repeated[family].aicc, *repeated[family].mean_ci))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([5], "only one sample"),
        ([5, 5, 5, 5], "all values are equal"),
        ([0.3, 0.1 + 0.2, 0.3, 0.3], "all values are equal"),
        ([(1, 3), (2, 4), (2.5, 5), (0, 9)], "within the bounds of every sample"),
        ([(1, 2), (2, 3), (1, 2), (2, 3)], "within the bounds of every sample"),
        ([(1, None), (2, None), (3, None), 4], "the only failure is the largest time"),
        ([(0, 1), (0, 2), (3, None), (4, None)], "no more common at later inspections"),
    ],
)
def test_without_a_finite_maximum_there_are_no_parameters_and_the_winner_is_doubted(rows, cause):
    ranking = rank(rows)
    assert [fit.family.name for fit in ranking.fits] == ["exponential"]
    assert all(cause in error for error in ranking.errors.values())
    assert "leads by default" in ranking.doubt


@pytest.mark.parametrize("rows", [[(1, None), (2, None)], [(0, 1), (0, 2)], [0, 0], [(0, None), 0]])
def test_some_samples_fit_no_family(rows):
    ranking = rank(rows)
    assert ranking.best is None
    assert len(ranking.errors) == 8


def test_three_samples_are_too_few_to_rank():
    assert "too few to compare" in rank_fits(make_samples([6.1, 6.2, 6.15])).doubt


def test_ranking_corrects_aic_for_the_sample_size():
    ranking = rank_fits(make_samples([1, 2, 3, 6, 9]))
    for fit in ranking.fits:
        k = len(fit.parameters)
        assert fit.aicc == pytest.approx(-2 * fit.loglik + 2 * k * 5 / (5 - k - 1))
    assert [fit.aicc for fit in ranking.fits] == sorted(fit.aicc for fit in ranking.fits)


def test_zeros_are_left_censored_at_the_shortest_time_and_it_is_said():
    ranking = rank_fits(make_samples([0, 0, 2, 3, 7, 11]))
    assert ranking.best.mean == pytest.approx(
        rank_fits(make_samples([(0, 2), (0, 2), 2, 3, 7, 11])).best.mean
    )
    assert "2 durations of zero" in ranking.changes[0]


def test_a_mean_that_the_data_do_not_limit_has_an_open_interval():
    fit = fits_of([(0, 1), (1, None), (0, 2), (2, None)], [1, 2, 2, 1])["lognormal"]
    assert fit.mean_ci[1] == math.inf
    assert fit.as_json()["mean_ci"][1] is None


def test_limits_rise_through_the_estimate():
    fit = fits_of(mixed_rows(7))["weibull"]
    limits = [fit.mean_limit(score) for score in (-4, -0.1, 0, 0.1, 4)]
    assert limits == sorted(limits)
    assert limits[2] == pytest.approx(fit.mean)


def test_a_saved_fit_gives_back_the_limits_of_its_mean():
    fit = fit_of("lognormal", mixed_rows(8, 12))
    scores, means = np.array(fit.as_json()["mean_limits"]).T
    assert means[[2, 4, 6]] == pytest.approx([fit.mean_ci[0], fit.mean, fit.mean_ci[1]])
    curve = interpolate.PchipInterpolator(scores, np.log(means))
    for score in (-3.3, -1.5, 0.4, 2.5):
        assert math.exp(curve(score)) == pytest.approx(fit.mean_limit(score), rel=0.01)


def test_families_that_the_data_cannot_tell_apart_are_named():
    ranking = rank(stats.norm.ppf((np.random.default_rng(1).permutation(40) + 0.5) / 40, 6.147, 0.088))
    assert {fit.family.name for fit in (ranking.best, *ranking.tied)} == {
        "normal",
        "lognormal",
        "gamma",
        "erlang",
    }
    assert [ranking.verdict(fit) for fit in ranking.fits[:5]] == ["best", "tied", "tied", "tied", ""]


def test_with_no_failure_there_is_a_one_sided_bound():
    mean = estimate_mean(rank([(1000, None), (500, None)], [9, 2]).samples)
    assert (mean.value, mean.bound) == (pytest.approx(2 * 10_000 / stats.chi2.ppf(0.95, 2)), True)
    assert not estimate_mean(rank([(1000, None), 5]).samples).bound
