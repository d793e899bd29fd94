"""The normal family. Alone among the families, it gives a chance to times below zero."""

import math
from statistics import NormalDist

import numpy as np
import scipy

from tisvep.analysis.fitting.estimators.location_scale import LocationScale
from tisvep.analysis.fitting.family import Estimate, Family, NoEstimate, Parameters
from tisvep.analysis.fitting.numerics.likelihood import Derivatives, Standard, no_shift
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.normal import DISTRIBUTION, MOST_BELOW_ZERO, below_zero

# Within these, the standard library's erfc is as quick and as precise as SciPy's, and spares its import.
_MOST_PLAIN = 20_000
_FAR_TAIL = 10.0


def _log_density(z: Floats) -> Derivatives:
    return Derivatives(-0.5 * z * z - math.log(2 * math.pi) / 2, -z, np.full_like(z, -1))


def _log_survival(z: Floats) -> Derivatives:
    if z.size > _MOST_PLAIN or z.max(initial=0) > _FAR_TAIL:
        value = scipy.special.log_ndtr(-z)
        hazard = math.sqrt(2 / math.pi) / scipy.special.erfcx(z / math.sqrt(2))
    else:
        tail = np.fromiter(map(math.erfc, (np.abs(z) / math.sqrt(2)).tolist()), float, z.size) / 2
        value = np.log1p(-tail)
        np.log(tail, out=value, where=z > 0)
        hazard = np.exp(-0.5 * z * z - value) / math.sqrt(2 * math.pi)
    return Derivatives(value, -hazard, (hazard * (z - hazard)).clip(-1, 0))


def _log_cdf(z: Floats) -> Derivatives:
    value, slope, curve = _log_survival(-z)
    return Derivatives(value, -slope, curve)


def upper_tail(z: Floats) -> Floats:
    """A few thousand values take less time than importing scipy.special does."""
    if z.size > _MOST_PLAIN:
        return np.asarray(scipy.special.ndtr(-z))
    doubled = np.fromiter(map(math.erfc, (z.ravel() / math.sqrt(2)).tolist()), float, z.size)
    return np.asarray(doubled.reshape(z.shape) / 2)


def _z_at(log_hazard: float) -> float:
    if -30 < log_hazard < 5:
        hazard = math.exp(log_hazard)
        return (
            NormalDist().inv_cdf(-math.expm1(-hazard))
            if hazard < 1
            else -NormalDist().inv_cdf(math.exp(-hazard))
        )
    return -float(scipy.special.ndtri_exp(-math.exp(log_hazard)))


STANDARD_NORMAL = Standard(_log_density, _log_survival, _log_cdf, no_shift, _z_at, logarithmic=False)


def _estimate(samples: Samples) -> Estimate:
    fitted = LocationScale(samples, STANDARD_NORMAL)
    mean, sd = fitted.mean(), fitted.scale()
    if mean <= 0:
        raise NoEstimate("the fitted mean is not above zero")
    below = below_zero(mean, sd)
    suitable = below <= MOST_BELOW_ZERO
    return Estimate(
        {"mean": mean, "sd": sd},
        mean,
        fitted.loglik,
        lambda name, score: fitted.scale(score) if name == "sd" else fitted.mean(score),
        note="" if suitable else f"{below:.1%} of it lies below zero, so it is no model of these times",
        suitable=suitable,
    )


def _z(times: Floats, parameters: Parameters) -> Floats:
    return (times - parameters["mean"]) / parameters["sd"]


def _draw(generator: np.random.Generator, n: int, parameters: Parameters) -> Floats:
    """From the part above zero."""
    mean, sd = parameters["mean"], parameters["sd"]
    times: Floats = mean - sd * scipy.special.ndtri((1 - generator.random(n)) * scipy.special.ndtr(mean / sd))
    return times


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=lambda times, fitted: upper_tail(_z(times, fitted)),
    density=lambda times, fitted: np.exp(_log_density(_z(times, fitted)).value) / fitted["sd"],
    draw=_draw,
    curve=lambda samples: LocationScale(samples, STANDARD_NORMAL),
)
