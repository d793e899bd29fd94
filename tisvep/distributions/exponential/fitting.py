"""The exponential family: a Weibull distribution of shape 1."""

import math

import numpy as np
import scipy

from tisvep.analysis.fitting.family import Estimate, Family
from tisvep.analysis.fitting.numerics.likelihood import Likelihood
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST, from_log, profile_limit
from tisvep.analysis.fitting.numerics.root_finding import falling_root
from tisvep.analysis.samples import Samples
from tisvep.distributions.exponential import DISTRIBUTION
from tisvep.distributions.weibull.fitting import SMALLEST_EXTREME


def _estimate(samples: Samples) -> Estimate:
    total, events = float((samples.count * samples.middle).sum()), samples.events
    mean = total / events
    if not (samples.exact | samples.right).all():
        return _search(Likelihood(samples, SMALLEST_EXTREME), math.log(mean))

    def limit(_: str, score: float) -> float:
        """Twice the total time over the true mean is chi-square with 2 degrees of freedom an event."""
        return total / float(scipy.special.gammainccinv(events, scipy.special.ndtr(score)))

    return Estimate({"mean": mean}, mean, -events * (math.log(mean) + 1), limit, "chi-square")


def _search(likelihood: Likelihood, start: float) -> Estimate:
    log_centre = math.log(likelihood.centre)

    def slope(log_mean: float) -> tuple[float, float]:
        here = likelihood.at(log_mean - log_centre, 1)
        return here.a, here.aa

    def height(log_mean: float) -> tuple[float, float]:
        here = likelihood.at(log_mean - log_centre, 1)
        return here.value, here.a

    limits = (-LOG_LARGEST, LOG_LARGEST)
    log_mean = falling_root(slope, start, 1, limits, lambda value, curve: abs(value) < -1e-7 * curve)
    peak = likelihood.at(log_mean - log_centre, 1)
    error, mean = 1 / math.sqrt(max(-peak.aa, 1e-300)), math.exp(log_mean)
    return Estimate(
        {"mean": mean},
        mean,
        peak.value,
        lambda _, score: from_log(profile_limit(height, log_mean, peak.value, error, score)),
    )


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=lambda times, fitted: np.exp(-times / fitted["mean"]),
    density=lambda times, fitted: np.exp(-times / fitted["mean"]) / fitted["mean"],
    draw=lambda generator, n, fitted: generator.exponential(fitted["mean"], n),
)
