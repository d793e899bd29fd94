"""The hyperexponential family: a short exponential phase with chance p, and otherwise a long one.

A point is the logs of the two means and the log odds of the first. A time of exactly 0 would make the
likelihood unbounded; the ranking has censored those, and a time near 0 is caught here.
"""

import math

import numpy as np
import scipy

from tisvep.analysis.fitting.estimators.two_phases import Phases
from tisvep.analysis.fitting.family import Estimate, Family, NoEstimate, Parameters
from tisvep.analysis.fitting.numerics.curve_limits import RegionCurve
from tisvep.analysis.fitting.numerics.newton import Box, Height, Peak
from tisvep.analysis.fitting.numerics.profile import Constraint, Region, Scan, hold, summits
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.hyperexponential import DISTRIBUTION

_ODDS_SPAN = (-30.0, 30.0)
_ODDS = np.array([-12, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 12.0])
_FEWEST_IN_PHASE = 1.5
_COLLAPSE = "no mixture of two phases is more likely than the exponential"


def _one_phase(samples: Samples, log_mean: Floats) -> Floats:
    rate, exact = np.exp(-log_mean), samples.exact
    terms: Floats = -rate * samples.lower - log_mean * exact
    if (bounded := ~exact & ~samples.right).any():
        terms[:, bounded] += np.log(-np.expm1(-rate * (samples.upper - samples.lower)[bounded]))
    return terms


def _terms(samples: Samples, points: Floats) -> Floats:
    odds = points[:, 2:]
    short, long = _one_phase(samples, points[:, :1]), _one_phase(samples, points[:, 1:2])
    return np.asarray(
        np.logaddexp(short + scipy.special.log_expit(odds), long + scipy.special.log_expit(-odds))
    )


def _starts(phases: Phases) -> list[Floats]:
    """The best pairs of means on a grid, and the means that most improve on the exponential."""
    samples, grid = phases.thinned, phases.log_means
    weights = samples.count / samples.count.sum()
    terms = _one_phase(samples, grid[:, None])
    chances = np.maximum(np.exp(terms - terms.max(axis=0)), 1e-300)
    first, second = np.triu_indices(len(grid), 1)
    short, long, share = chances[first], chances[second], np.full((len(first), 1), 0.5)
    for _ in range(20):
        share = (weights * share * short / (share * short + (1 - share) * long)).sum(axis=1, keepdims=True)
        share = share.clip(1e-9, 1 - 1e-9)
    points = np.zeros((len(grid), len(grid), 3))
    points[first, second] = np.stack([grid[first], grid[second], scipy.special.logit(share[:, 0])], axis=1)
    heights = np.full(points.shape[:2], -np.inf)
    heights[first, second] = (np.log(share * short + (1 - share) * long) * samples.count).sum(axis=1)
    starts = list(points.reshape(-1, 3)[summits(heights, 4)])

    # A slight admixture of a mean helps exactly where Lindsay's gradient function is positive.
    means = np.union1d(grid, phases.log_mean + np.linspace(-2, 2, 16))
    ratios = _one_phase(samples, means[:, None]) - _one_phase(samples, np.array([[phases.log_mean]]))
    gradient = (np.expm1(np.minimum(ratios, 200)) * weights).sum(axis=1)
    for mean in (means[index] for index in summits(1000 * gradient, 3) if gradient[index] > 0):
        # The main phase stays, or gives way so as to keep the overall mean.
        ways = (0, math.tanh(mean - phases.log_mean))
        mixtures = np.array(
            [
                (mean, phases.log_mean - scipy.special.expit(odds) * way, odds)
                for odds in _ODDS[_ODDS <= 0]
                for way in ways
            ]
        )
        starts.append(mixtures[phases.rough(mixtures).argmax()])
    return starts


def _in_order(peak: Peak) -> Peak:
    first, second, odds = peak.point
    return peak if first <= second else peak._replace(point=np.array([second, first, -odds]))


def _unswappable(height: Height) -> Height:
    """With p held, the means must not change places, or 1 - p would pass for it."""
    return lambda points: height(np.column_stack([np.sort(points[:, :2]), points[:, 2]]))


def _charts(phases: Phases) -> dict[str, Constraint]:
    low, high = span = phases.span
    error = 2 * phases.error

    def long_mean(log_mean: float, free: Floats) -> Floats:
        rest = np.maximum(-np.expm1(free[:, 0] - log_mean), 0)
        return np.asarray(log_mean + np.log1p(np.exp(free[:, 1]) * rest))

    return {
        "p": Constraint(
            lambda at: at[2], [0, 1], lambda x, _: x, lambda _: [span, span], _ODDS_SPAN, 2 * error
        ),
        "mean1": Constraint(
            lambda at: at[0], [1, 2], lambda x, _: x, lambda x: [(x, high), _ODDS_SPAN], span, error
        ),
        "mean2": Constraint(
            lambda at: at[1], [0, 2], lambda x, _: x, lambda x: [(low, x), _ODDS_SPAN], span, error
        ),
        "mean": Constraint(
            lambda at: np.logaddexp(
                at[0] + scipy.special.log_expit(at[2]), at[1] + scipy.special.log_expit(-at[2])
            ),
            [0, 2],
            long_mean,
            lambda x: [(low, x), _ODDS_SPAN],
            span,
            error,
        ),
    }


def _require_interior(phases: Phases, charts: dict[str, Constraint], peak: Peak) -> None:
    samples = phases.samples
    phases.require_gain(peak, _COLLAPSE)
    for name, end, possible, cause in (
        (
            "mean2",
            1,
            samples.right,
            "the likelihood is highest if some units never fail, so there is no mean",
        ),
        ("mean1", 0, samples.left, "the likelihood is highest if one phase takes no time at all"),
    ):
        if possible.any():
            extreme = hold(phases.height, charts[name], phases.span[end], peak.point)
            if extreme.value > peak.value - phases.tolerance:
                raise NoEstimate(cause)
    if samples.n * scipy.special.expit(peak.point[2]) < _FEWEST_IN_PHASE:
        raise NoEstimate("its maximum is a spike on the shortest sample, which has no bound as that nears 0")
    if not samples.exact.any() and len(np.setdiff1d([samples.lower, samples.upper], [0, np.inf])) < 3:
        raise NoEstimate("two inspection times cannot determine three parameters")
    if not peak.arrived:
        raise NoEstimate("the search did not converge")


def _search(phases: Phases) -> Region:
    peaks = [
        _in_order(peak) for peak in phases.peaks(_starts(phases), [phases.span, phases.span, _ODDS_SPAN])
    ]
    _require_interior(phases, _charts(phases), peaks[0])
    return Region(phases.height, peaks, Scan(phases.rough, [phases.log_means, phases.log_means, _ODDS]))


def _estimate(samples: Samples) -> Estimate:
    phases = Phases(samples, _terms)
    charts, region = _charts(phases), _search(phases)
    peaks, axes = region.peaks, [phases.log_means, phases.log_means, _ODDS]
    height = _unswappable(phases.height)
    rough = height if phases.rough is phases.height else _unswappable(phases.rough)

    def limit(name: str, score: float) -> float:
        if score * score / 2 > peaks[0].value - phases.exponential and score:
            # The exponential is within reach, and with it a vanishing phase of any length.
            if name == "p":
                return float(score > 0)
            if (name == "mean1") == (score < 0):
                return math.inf if score > 0 else 0.0
        if name == "p":
            return float(
                scipy.special.expit(Region(height, peaks, Scan(rough, axes)).edge(charts[name], score)[0])
            )
        return phases.unit * math.exp(region.edge(charts[name], score)[0])

    parameters = {name: limit(name, 0) for name in ("p", "mean1", "mean2")}
    alone = samples.n * (1 - parameters["p"]) < _FEWEST_IN_PHASE
    note = "its long phase rests on a single sample" if alone else ""
    return Estimate(parameters, limit("mean", 0), phases.loglik(peaks[0]), limit, note=note)


def _curve(samples: Samples) -> RegionCurve:
    """A curve through a point mixes a phase that passes below it with one that passes above it."""
    phases = Phases(samples, _terms)

    def odds(log_time: float, log_hazard: float, free: Floats) -> Floats:
        gaps = np.expm1(-math.exp(log_hazard) * np.expm1(log_time - log_hazard - free))
        return np.log(np.maximum(gaps[:, 1], 1e-300)) - np.log(np.maximum(-gaps[:, 0], 1e-300))

    def box(log_time: float, log_hazard: float) -> Box:
        through, (low, high) = log_time - log_hazard, phases.span
        return [(min(low, through - 1), through), (through, max(high, through + 1))]

    def survival(times: Floats, at: Floats) -> Floats:
        chances = scipy.special.expit(np.array([at[2], -at[2]]))
        return np.asarray(chances @ np.exp(-times / np.exp(at[:2, None])))

    edge = _search(phases).edge
    return RegionCurve(edge, math.log(phases.unit), survival, [0, 1], odds, box, phases.span, phases.error)


def _mixed(times: Floats, parameters: Parameters, power: int) -> Floats:
    p, short, long = (parameters[name] for name in ("p", "mean1", "mean2"))
    return p * np.exp(-times / short) / short**power + (1 - p) * np.exp(-times / long) / long**power


def _draw(generator: np.random.Generator, n: int, parameters: Parameters) -> Floats:
    short = generator.random(n) < parameters["p"]
    return generator.exponential(np.where(short, parameters["mean1"], parameters["mean2"]))


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=lambda times, fitted: _mixed(times, fitted, 0),
    density=lambda times, fitted: _mixed(times, fitted, 1),
    draw=_draw,
    curve=_curve,
)
