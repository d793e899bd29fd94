"""The hypoexponential family: one exponential phase after another. A point is the logs of their means."""

import math

import numpy as np
import scipy

from tisvep.analysis.fitting.estimators.two_phases import Phases
from tisvep.analysis.fitting.family import Estimate, Family, NoEstimate, Parameters
from tisvep.analysis.fitting.numerics.curve_limits import RegionCurve
from tisvep.analysis.fitting.numerics.incomplete_gamma import log_quantile
from tisvep.analysis.fitting.numerics.newton import Box, Peak, climb
from tisvep.analysis.fitting.numerics.profile import Constraint, Region, Scan, summits
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.hypoexponential import DISTRIBUTION


def _second_phase(times: Floats, slow: Floats | float, fast: Floats | float) -> Floats:
    """The odds of being in the fast phase rather than the slow one before it. Sound at equal rates too."""
    odds: Floats = slow * times * scipy.special.exprel((slow - fast) * times)
    return odds


def _terms(samples: Samples, points: Floats) -> Floats:
    slow, fast = np.exp(-points.max(axis=1, keepdims=True)), np.exp(-points.min(axis=1, keepdims=True))
    odds = _second_phase(samples.lower, slow, fast)
    exact = samples.exact
    factor = np.where(exact, fast * odds, 1 + odds)
    if (bounded := ~exact & ~samples.right).any():
        # The chance to finish within the width, from either phase: positive terms, so that nothing cancels.
        width = (samples.upper - samples.lower)[bounded]
        x, gap = slow * width, (fast - slow) * width
        ahead = np.where(gap < 1e-3, gap * (1 / 2 - gap * (1 / 6 - gap / 24)), 1 - scipy.special.exprel(-gap))
        both = scipy.special.gammainc(2, x) + x * np.exp(-x) * ahead
        factor[:, bounded] = both - odds[:, bounded] * np.expm1(-fast * width)
    return np.asarray(np.log(factor) - slow * samples.lower)


def _starts(phases: Phases) -> Floats:
    """The best overall scale for each of many ratios of the means, and of those the local maxima."""
    ratios = np.append(-0.15, np.arange(-0.6, max(phases.log_means[0] - 1, -24), -0.6))
    points = np.stack([ratios, np.zeros(len(ratios))], axis=1)
    for reach in 12 / 4.0 ** np.arange(7):
        moves = np.linspace(-reach, reach, 9)
        heights = phases.rough((points[:, None] + moves[:, None]).reshape(-1, 2)).reshape(-1, len(moves))
        points += moves[heights.argmax(axis=1), None]
    return points[summits(heights.max(axis=1), 3)]


def _search(phases: Phases) -> tuple[Region, bool]:
    """And whether the maximum is at equal phases."""
    span = phases.span
    peaks = [peak._replace(point=np.sort(peak.point)) for peak in phases.peaks(_starts(phases), [span, span])]
    level = climb(lambda x: phases.height(x.repeat(2, axis=1)), peaks[0].point[1:] - 0.5, [span])
    if equal := level.value > peaks[0].value - phases.tolerance:
        peaks.insert(0, Peak(level.point.repeat(2), level.value, level.arrived))
    phases.require_gain(peaks[0], "one phase shrinks to nothing, which leaves the exponential")
    if not peaks[0].arrived:
        raise NoEstimate("the search did not converge")
    return Region(phases.height, peaks, Scan(phases.rough, [phases.log_means] * 2)), equal


def _estimate(samples: Samples) -> Estimate:
    phases = Phases(samples, _terms)
    low, high = span = phases.span
    region, equal = _search(phases)
    charts = {
        "mean1": Constraint(
            lambda at: at[0], [1], lambda x, _: x, lambda x: [(x, high)], span, 3 * phases.error
        ),
        "mean2": Constraint(lambda at: at[1], [0], lambda x, _: x, lambda x: [(low, x)], span, phases.error),
        "mean": Constraint(
            lambda at: np.logaddexp(*at),
            [0],
            lambda x, free: x + np.log1p(-np.exp(free[:, 0] - x)),
            lambda x: [(low - 1, x - math.log(2))],
            span,
            0.8 * phases.error,
        ),
    }

    def limit(name: str, score: float) -> float:
        return phases.unit * math.exp(region.edge(charts[name], score)[0])

    return Estimate(
        {name: limit(name, 0) for name in ("mean1", "mean2")},
        limit("mean", 0),
        phases.loglik(region.peaks[0]),
        limit,
        note="its maximum is on the boundary, at two equal phases: the Erlang of shape 2" if equal else "",
    )


def _curve(samples: Samples) -> RegionCurve:
    phases = Phases(samples, _terms)

    def equal_phases(log_time: float, log_hazard: float) -> float:
        with np.errstate(all="ignore"):
            return log_time - float(log_quantile(np.array(2.0), log_hazard)) - math.log(2)

    def long_mean(log_time: float, log_hazard: float, free: Floats) -> Floats:
        """By Newton's method on the log hazard, which is nearly a straight line in the log mean."""
        fast = np.exp(log_time - free[:, 0])
        log_slow = np.full(len(free), log_time - equal_phases(log_time, log_hazard))
        for _ in range(12):
            slow = np.exp(log_slow + np.array([[0], [1e-4]]))
            here, near = np.log(_hazard(np.minimum(slow, fast), np.maximum(slow, fast)))
            log_slow -= (step := 1e-4 * (here - log_hazard) / (near - here))
            if not (np.abs(step) > 1e-12).any():
                break
        return np.asarray(log_time - log_slow)

    def box(log_time: float, log_hazard: float) -> Box:
        most = equal_phases(log_time, log_hazard)
        return [(min(phases.span[0], most - 1), most)]

    return RegionCurve(
        _search(phases)[0].edge,
        math.log(phases.unit),
        lambda times, at: np.exp(-_hazard(times / math.exp(at.max()), times / math.exp(at.min()))),
        [0],
        long_mean,
        box,
        phases.span,
        phases.error,
        mirrored=True,
    )


def _hazard(slow: Floats, fast: Floats) -> Floats:
    """The cumulative hazard at a time of 1. Early on, its two terms cancel and its series does not."""
    series = slow * fast * (1 / 2 - (slow + fast) / 6 + ((slow + fast) ** 2 + 2 * slow * fast) / 24)
    return np.where(fast < 1e-4, series, slow - np.log1p(_second_phase(np.ones(1), slow, fast)))


def _survival(times: Floats, parameters: Parameters) -> Floats:
    slow, fast = 1 / parameters["mean2"], 1 / parameters["mean1"]
    return np.exp(-slow * times) * (1 + _second_phase(times, slow, fast))


def _density(times: Floats, parameters: Parameters) -> Floats:
    slow, fast = 1 / parameters["mean2"], 1 / parameters["mean1"]
    return np.exp(-slow * times) * fast * _second_phase(times, slow, fast)


def _draw(generator: np.random.Generator, n: int, parameters: Parameters) -> Floats:
    return generator.exponential(parameters["mean1"], n) + generator.exponential(parameters["mean2"], n)


FAMILY = Family(DISTRIBUTION, _estimate, _survival, _density, _draw, curve=_curve)
