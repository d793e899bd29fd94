"""The lognormal family."""

import math
from dataclasses import replace

import numpy as np

from tisvep.analysis.fitting.estimators.location_scale import LocationScale
from tisvep.analysis.fitting.family import Estimate, Family, Parameters
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.lognormal import DISTRIBUTION
from tisvep.distributions.normal.fitting import STANDARD_NORMAL, upper_tail

_STANDARD = replace(STANDARD_NORMAL, mean_shift=lambda sigma: (sigma * sigma / 2, sigma, 1), logarithmic=True)


def _estimate(samples: Samples) -> Estimate:
    fitted = LocationScale(samples, _STANDARD)

    def limit(name: str, score: float) -> float:
        if name == "mu":
            median = fitted.location(score)
            return math.log(median) if median else -math.inf
        return fitted.scale(score) if name == "sigma" else fitted.mean(score)

    parameters = {name: limit(name, 0) for name in ("mu", "sigma")}
    return Estimate(parameters, fitted.mean(), fitted.loglik, limit)


def _z(times: Floats, parameters: Parameters) -> Floats:
    return (np.log(times) - parameters["mu"]) / parameters["sigma"]


def _density(times: Floats, parameters: Parameters) -> Floats:
    return np.exp(_STANDARD.log_density(_z(times, parameters)).value) / (parameters["sigma"] * times)


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=lambda times, fitted: upper_tail(_z(times, fitted)),
    density=_density,
    draw=lambda generator, n, fitted: generator.lognormal(fitted["mu"], fitted["sigma"], n),
    curve=lambda samples: LocationScale(samples, _STANDARD),
)
