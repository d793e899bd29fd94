"""The Weibull family: its log time has the smallest extreme value distribution."""

import math

import numpy as np

from tisvep.analysis.fitting.estimators.location_scale import LocationScale
from tisvep.analysis.fitting.family import Estimate, Family, Parameters
from tisvep.analysis.fitting.numerics.likelihood import Derivatives, Standard
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.weibull import DISTRIBUTION

# A search may stray to where exp(z) overflows. Capped, such a point is still hopelessly unlikely.
_LARGEST_Z = 200.0
_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66}


def _hazard(z: Floats) -> Floats:
    return np.exp(np.minimum(z, _LARGEST_Z))


def _log_density(z: Floats) -> Derivatives:
    curve = -_hazard(z)
    return Derivatives(z + curve, 1 + curve, curve)


def _log_survival(z: Floats) -> Derivatives:
    value = -_hazard(z)
    return Derivatives(value, value, value)


def _log_cdf(z: Floats) -> Derivatives:
    # Below -40 the log of the distribution function is z to the last digit.
    bounded = np.clip(z, -40, _LARGEST_Z)
    hazard = np.exp(bounded)
    cdf = -np.expm1(-hazard)
    slope = np.exp(bounded - hazard) / cdf
    return Derivatives(np.log(cdf) + np.minimum(z + 40, 0), slope, slope * (1 - hazard - slope))


def _mean_shift(scale: float) -> tuple[float, float, float]:
    """log Gamma(1 + scale). Its derivatives come from Stirling's series at 16 or more, and recurrence."""
    x, slope, curve = 1 + scale, 0.0, 0.0
    while x < 16:
        x, slope, curve = x + 1, slope - 1 / x, curve + 1 / (x * x)
    slope, curve = slope + math.log(x) - 0.5 / x, curve + (1 + 0.5 / x) / x
    for order, bernoulli in _BERNOULLI.items():
        term = bernoulli * x**-order
        slope, curve = slope - term / order, curve + term / x
    return math.lgamma(1 + scale), slope, curve


SMALLEST_EXTREME = Standard(_log_density, _log_survival, _log_cdf, _mean_shift, lambda log_hazard: log_hazard)


def _estimate(samples: Samples) -> Estimate:
    fitted = LocationScale(samples, SMALLEST_EXTREME)

    def limit(name: str, score: float) -> float:
        if name == "shape":
            spread = fitted.scale(-score)
            return 1 / spread if spread else math.inf
        return fitted.location(score) if name == "scale" else fitted.mean(score)

    parameters = {name: limit(name, 0) for name in ("shape", "scale")}
    return Estimate(parameters, fitted.mean(), fitted.loglik, limit)


def _z(times: Floats, parameters: Parameters) -> Floats:
    return parameters["shape"] * np.log(times / parameters["scale"])


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=lambda times, fitted: np.exp(_log_survival(_z(times, fitted)).value),
    density=lambda times, fitted: np.exp(_log_density(_z(times, fitted)).value) * fitted["shape"] / times,
    draw=lambda generator, n, fitted: fitted["scale"] * generator.weibull(fitted["shape"], n),
    curve=lambda samples: LocationScale(samples, SMALLEST_EXTREME),
)
