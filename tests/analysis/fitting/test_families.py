import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.analysis.fitting.brute import HALF_CHI_SQUARE, curves, highest, loglik
from tests.analysis.made_samples import censored_every_way, fit_of, fits_of, make_samples, mixed_rows, rank
from tisvep.analysis.fitting.numerics.incomplete_gamma import log_tails
from tisvep.analysis.fitting.ranking import rank_fits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LOGS, ODDS = np.linspace(-2, 4, 7), np.linspace(-3, 3, 4)
IN_TURN = np.random.default_rng(2).exponential((1.5, 6), (160, 2)).sum(axis=1)
EITHER = np.random.default_rng(3).exponential(np.tile([1, 1, 15], 53))


def spread_evenly(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "normal"])
def test_each_parameters_limits_are_where_its_profile_falls_by_the_chi_square_quantile(family):
    rows = mixed_rows(4, 20)
    samples, fit = make_samples(rows), fit_of(family, rows)
    top = highest(lambda *logs: loglik(samples, family, *np.exp(logs)), LOGS, LOGS, starts=1)
    assert fit.loglik == pytest.approx(top, abs=1e-6)
    assert loglik(samples, family, *fit.parameters.values()) == pytest.approx(top, abs=1e-6)
    for order, ends in zip((1, -1), fit.parameter_ci.values(), strict=True):
        for end in ends:

            def held(other, end=end, order=order):
                return loglik(samples, family, *(end, math.exp(other))[::order])

            assert top - highest(held, LOGS, starts=1) == pytest.approx(HALF_CHI_SQUARE, abs=1e-4)


def test_the_normal_has_its_closed_form():
    times = np.random.default_rng(1).normal(114.5, 17.9, 40)
    fit = fit_of("normal", times)
    reach = times.std() * math.sqrt(math.expm1(2 * HALF_CHI_SQUARE / 40))
    assert fit.parameters == pytest.approx({"mean": times.mean(), "sd": times.std()})
    assert fit.mean_ci == pytest.approx((times.mean() - reach, times.mean() + reach))


def test_a_normal_with_mass_below_zero_says_so_and_never_leads():
    ranking = rank(spread_evenly(stats.truncnorm(-1.9, 9, 19, 10), 200), families=["normal", "lognormal"])
    lognormal, normal = ranking.fits
    assert normal.aicc < lognormal.aicc
    assert f"{stats.norm.cdf(0, *normal.parameters.values()):.1%} of it lies below zero" in normal.note
    assert not ranking.tied


def test_a_model_is_offered_only_the_usual_families():
    names = {fit.family.name for fit in rank_fits(make_samples(EITHER)).fits}
    assert names == {"exponential", "weibull", "lognormal", "gamma"}


@pytest.mark.parametrize("variation", [0.014, 1e-4, 1e-7])
@pytest.mark.parametrize("width", [0, 0.01, 1])
def test_at_large_shapes_the_gamma_approaches_the_normal(variation, width):
    times = np.random.default_rng(5).normal(6.147, 6.147 * variation, 40)
    fits = fits_of([(time, time + width * 6.147 * variation) for time in times])
    normal = fits["normal"]
    for fit in (fits["gamma"], fits["erlang"]):
        assert fit.parameters["shape"] == pytest.approx(
            (normal.mean / normal.parameters["sd"]) ** 2, rel=0.01
        )
        assert np.array(fit.mean_ci) - normal.mean == pytest.approx(
            np.array(normal.mean_ci) - normal.mean, rel=0.01
        )
        assert fit.loglik == pytest.approx(normal.loglik, abs=20 * variation + 1e-4)


@pytest.mark.parametrize(
    ("shape", "u"), [(0.01, -800), (3, 6.5), (5000, -0.7), (5000, 0.6), (2e5, -0.004), (1e7, 0.002), (2e5, 2)]
)
def test_the_gammas_tails_hold_where_they_would_underflow(shape, u):
    def relative_density(distance):
        step = math.copysign(distance, u) / steepness
        return math.exp(shape * (step - math.exp(u) * math.expm1(step)))

    steepness = shape * abs(math.expm1(u))
    at_end = shape * (math.log(shape) + u - math.exp(u)) - special.gammaln(shape)
    expected = at_end + math.log(integrate.quad(relative_density, 0, 60)[0] / steepness)
    with np.errstate(all="ignore"):
        tails = log_tails(np.array(float(shape)), np.array([float(u)]))
    assert tails[u > 0] == pytest.approx([expected], abs=1e-7)


def test_the_erlang_is_the_best_whole_shape_and_its_intervals_span_all_that_are_likely():
    rows = mixed_rows(6, 24)
    samples, fit = make_samples(rows), fit_of("erlang", rows)
    shapes, scales = np.meshgrid(np.arange(1, 11), np.geomspace(0.8, 16, 500))
    heights = np.vectorize(lambda *at: loglik(samples, "erlang", *at))(shapes, scales)
    assert fit.parameters["shape"] == shapes.flat[heights.argmax()]
    assert fit.loglik == pytest.approx(heights.max(), abs=1e-3)
    likely = heights > fit.loglik - HALF_CHI_SQUARE
    for ends, values in ((fit.parameter_ci["shape"], shapes), (fit.mean_ci, shapes * scales)):
        assert ends == pytest.approx((values[likely].min(), values[likely].max()), rel=0.007)
    spanned = [*scales[likely], *fit_of("gamma", rows).parameter_ci["scale"]]
    assert fit.parameter_ci["scale"] == pytest.approx((min(spanned), max(spanned)), rel=0.007)


def test_an_erlang_of_spread_out_times_is_the_exponential():
    fit = fit_of("erlang", EITHER)
    assert fit.parameters == pytest.approx({"shape": 1, "scale": EITHER.mean()})
    assert "makes it the exponential" in fit.note


def test_the_hypoexponential_agrees_with_brute_force():
    rows = censored_every_way(IN_TURN)
    samples, fit = make_samples(rows), fit_of("hypoexponential", rows)

    def height(*means):
        return loglik(samples, "hypoexponential", *means)

    top = highest(lambda *logs: height(*np.exp(logs)), LOGS, LOGS + 0.1)
    assert (fit.loglik, height(*fit.parameters.values())) == pytest.approx((top, top), abs=1e-5)
    for ends, held in (
        (fit.parameter_ci["mean1"], lambda end, share: height(end, end / share)),
        (fit.parameter_ci["mean2"], lambda end, share: height(end * share, end)),
        (fit.mean_ci, lambda end, share: height(end * share, end * (1 - share))),
    ):
        for end in ends:
            best = highest(lambda x, held=held, end=end: held(end, special.expit(x)), ODDS, starts=1)
            assert top - best == pytest.approx(HALF_CHI_SQUARE, abs=1e-3)


def test_the_hyperexponential_agrees_with_brute_force():
    rows = censored_every_way(EITHER)
    samples, fit = make_samples(rows), fit_of("hyperexponential", rows)

    def height(*parameters):
        return loglik(samples, "hyperexponential", *parameters)

    top = highest(lambda odds, *logs: height(special.expit(odds), *np.exp(logs)), ODDS, LOGS, LOGS)
    assert (fit.loglik, height(*fit.parameters.values())) == pytest.approx((top, top), abs=1e-5)
    for ends, held in (
        (fit.parameter_ci["p"], lambda end, a, b: height(end, 50 * a * b, 50 * a)),
        (fit.parameter_ci["mean1"], lambda end, p, b: height(p, end, end / b)),
        (fit.parameter_ci["mean2"], lambda end, p, b: height(p, end * b, end)),
        (fit.mean_ci, lambda end, p, b: height(p, end * b, end * (1 - p * b) / (1 - p))),
    ):
        for end in ends:
            best = highest(lambda *x, held=held, end=end: held(end, *special.expit(x)), ODDS, ODDS, starts=1)
            assert top - best == pytest.approx(HALF_CHI_SQUARE, abs=1e-3)


def test_of_two_local_maxima_the_higher_is_found():
    # Three clusters: two phases can split them after the first or after the second.
    for sizes in ((6, 20, 20), (20, 20, 6)):
        times = np.concatenate([spread_evenly(stats.expon(0, 60**i), n) for i, n in enumerate(sizes)])
        samples, logs = make_samples(times), np.linspace(-1, 9, 6)

        def height(odds, *means, samples=samples):
            return loglik(samples, "hyperexponential", special.expit(odds), *np.exp(means))

        top = highest(height, ODDS, logs, logs, starts=6)
        assert fit_of("hyperexponential", times).loglik == pytest.approx(top, abs=1e-5)


def test_many_samples_give_the_same_maximum_as_their_counts():
    for family, times in (("hypoexponential", IN_TURN), ("hyperexponential", EITHER)):
        counted, repeated = fit_of(family, times, [8] * len(times)), fit_of(family, np.tile(times, 8))
        assert repeated.parameters == pytest.approx(counted.parameters, rel=1e-4)
        assert repeated.mean_ci == pytest.approx(counted.mean_ci, rel=1e-5)


def test_times_too_even_for_two_phases_put_the_maximum_at_equal_phases():
    times = spread_evenly(stats.gamma(9), 30)
    fit = fit_of("hypoexponential", times)
    assert list(fit.parameters.values()) == pytest.approx([times.mean() / 2] * 2)
    assert "on the boundary" in fit.note


@pytest.mark.parametrize(
    ("family", "rows", "counts", "cause"),
    [
        ("hypoexponential", [(0, 1), (1, 3), (3, 9), (9, None)], [50, 10, 10, 9], "leaves the exponential"),
        ("hyperexponential", spread_evenly(stats.gamma(2), 30), None, "more likely than the exponential"),
        ("hyperexponential", [1e-9, *spread_evenly(stats.gamma(2), 30)], None, "spike on the shortest"),
        ("hyperexponential", [1, 2, 3, 5, (500, None)], [1, 1, 1, 1, 9], "never fail"),
        ("hyperexponential", [(0, 0.1), 5, 8, 11, 20], [9, 1, 1, 1, 1], "takes no time"),
        ("normal", [0, 1, 50, 90], [30, 1, 1, 1], "not above zero"),
    ],
)
def test_a_maximum_that_leaves_the_family_gives_a_cause_and_no_parameters(family, rows, counts, cause):
    assert cause in rank(rows, counts, [family]).errors[family]


def test_a_mixture_that_could_be_an_exponential_has_open_intervals():
    fits = fits_of(spread_evenly(stats.weibull_min(0.85), 30))
    fit = fits["hyperexponential"]
    assert 0 < fit.loglik - fits["exponential"].loglik < HALF_CHI_SQUARE
    assert (fit.parameter_ci["p"], fit.parameter_ci["mean1"][0], fit.mean_ci[1]) == ((0, 1), 0, math.inf)


@pytest.mark.parametrize(
    "name", ["weibull", "lognormal", "gamma", "normal", "erlang", "hypoexponential", "hyperexponential"]
)
def test_curves_and_draws_follow_the_parameters(name):
    fit = fit_of(name, {"hyperexponential": EITHER, "normal": IN_TURN + 30}.get(name, IN_TURN))
    density, survival = curves(name, *fit.parameters.values())
    times = np.array([0.3, 6, 40])
    assert fit.family.density(times, fit.parameters) == pytest.approx(density(times))
    assert fit.family.survival(times, fit.parameters) == pytest.approx(survival(times))
    drawn = fit.family.draw(np.random.default_rng(1), 5000, fit.parameters)
    assert stats.kstest(survival(drawn), "uniform").pvalue > 0.001
