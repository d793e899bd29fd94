"""A time of any distribution as fixed times with weights: the trapezoid rule, on an axis that suits it.

The sums converge exponentially as the step shrinks, so the odd and the even times, each taken alone, show
whether it is small enough.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tisvep.analysis.fitting.family import family_named
from tisvep.analysis.models.markov.graph import Unsolved
from tisvep.analysis.samples import Floats
from tisvep.distributions import distribution_named

_STEP = 0.25
# In units of the spread of its log: the times that are looked at, below and above the mean.
_BELOW, _ABOVE = 110, 60
_NEGLIGIBLE = 1e-36


class TimerLaw(NamedTuple):
    distribution: str
    parameters: Mapping[str, float]  # Its own.

    @property
    def mean(self) -> float:
        return distribution_named(self.distribution).moments(**self.parameters)[0]


class Grid(NamedTuple):
    times: Floats
    weights: Floats


def grid_of(law: TimerLaw, halvings: int, instant: float) -> Grid:
    """Nothing can happen in a time as short as `instant`."""
    distribution, step = distribution_named(law.distribution), _STEP / 2**halvings
    mean, variation = distribution.moments(**law.parameters)
    if variation < 1e-20:
        return Grid(np.array([mean]), np.ones(1))
    if law.distribution == "uniform":
        # The times crowd towards both ends, where the density jumps.
        least, places = law.parameters["min"], np.arange(-40, 40, step)
        weights = expit(places) * expit(-places)
        return Grid(least + (law.parameters["max"] - least) * expit(places), weights / weights.sum())
    if not distribution.fitted:
        raise Unsolved(f"a {law.distribution} time has no density to solve with; use `tisvep model simulate`")
    times = mean * np.exp(min(math.sqrt(variation), 1) * np.arange(-_BELOW, _ABOVE, step))
    with np.errstate(all="ignore"):
        weights = np.nan_to_num(times * family_named(law.distribution).density(times, law.parameters))
    # The mean lies within these times, even where much of the chance lies below them.
    weights *= mean / (weights @ times)
    below = 1 - weights.sum()
    early = weights[times < instant].sum() + below * (below > 1e-10)
    kept = (times >= instant) & (weights * np.maximum(times / mean, 1) ** 2 > _NEGLIGIBLE)
    # Time zero stands twice, so that the even times and the odd can each have half of the chance.
    even = np.clip(0.5 - weights[kept][::2].sum(), 0, early)
    return Grid(np.append([0, 0], times[kept]), np.append([even, early - even], weights[kept]))
