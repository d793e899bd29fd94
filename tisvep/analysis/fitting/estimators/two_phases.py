"""What the two-phase families share. Their likelihoods may have several maxima, or one on a boundary."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from tisvep.analysis.fitting.estimators.existence import require_spread
from tisvep.analysis.fitting.family import NoEstimate
from tisvep.analysis.fitting.numerics.newton import Box, Height, Peak, batched, climb
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.exponential.fitting import FAMILY as EXPONENTIAL

# The log of each sample's density or chance (columns) at each point (rows).
Terms = Callable[[Samples, Floats], Floats]

# A phase this many factors of e beyond the times observed is as good as instant, or endless.
_BEYOND = 25.0
_MOST_ROWS = 300
_EXTREME_ROWS = 20


class Phases:
    """The samples in a unit near their exponential mean: a power of 2, which keeps narrow widths exact."""

    def __init__(self, samples: Samples, terms: Terms) -> None:
        require_spread(samples)
        exponential = EXPONENTIAL.estimate(samples)
        self.unit = 2.0 ** round(math.log2(exponential.mean))
        self.log_mean = math.log(exponential.mean / self.unit)
        # What a change of unit takes from the log densities.
        self._offset = samples.number(samples.exact) * math.log(self.unit)
        self.exponential = exponential.loglik + self._offset
        # A gain below this is rounding, or too small to mean anything.
        self.tolerance = 1e-6 * max(1.0, abs(self.exponential) / 1000)
        self.samples = replace(samples, lower=samples.lower / self.unit, upper=samples.upper / self.unit)
        self.thinned = _thin(self.samples)
        self.height = _height(self.samples, terms)
        self.rough = self.height if self.thinned is self.samples else _height(self.thinned, terms)
        bounds = np.concatenate([self.samples.lower, self.samples.upper[~samples.right], [1]])
        shortest, longest = math.log(bounds[bounds > 0].min()), math.log(bounds.max())
        self.span = (shortest - _BEYOND, longest + _BEYOND)
        steps = min(max(round(1.5 * (longest - shortest + 6)), 12), 40)
        self.log_means = np.linspace(shortest - 3, longest + 3, steps)
        self.error = 1 / math.sqrt(samples.events)

    def peaks(self, starts: Iterable[Floats], box: Box) -> list[Peak]:
        """The maxima above these starts, the highest first."""
        found = sorted((climb(self.rough, start, box) for start in starts), key=lambda peak: -peak.value)
        if self.rough is not self.height:
            distinct = {round(peak.value, 3): peak for peak in found if peak.value > found[0].value - 50}
            found = [climb(self.height, peak.point, box) for peak in distinct.values()]
        return sorted(found, key=lambda peak: -peak.value)

    def require_gain(self, peak: Peak, cause: str) -> None:
        if peak.value < self.exponential + self.tolerance:
            raise NoEstimate(cause)

    def loglik(self, peak: Peak) -> float:
        return peak.value - self._offset


def _height(samples: Samples, terms: Terms) -> Height:
    return batched(lambda points: (terms(samples, points) * samples.count).sum(axis=1), len(samples.count))


def _thin(samples: Samples) -> Samples:
    """Neighbouring rows merged, but for the extreme ones: enough to find where the maxima lie."""
    rows = len(samples.count)
    if rows <= _MOST_ROWS:
        return samples
    kinds = samples.right + 2 * samples.left
    order = np.lexsort((samples.middle, kinds))
    changes = np.flatnonzero(np.diff(kinds[order])) + 1
    # Groups shrink towards each end of each kind, where single times can make a maximum.
    near = np.geomspace(1, rows / 20, _EXTREME_ROWS).astype(int)
    ends = np.array([0, *changes, rows])[:, None] + np.concatenate([-near, [0], near])
    firsts = np.union1d(np.linspace(0, rows, _MOST_ROWS // 3).astype(int), ends)
    firsts = firsts[(firsts >= 0) & (firsts < rows)]
    chosen = order[(firsts + np.append(firsts[1:], rows)) // 2]
    count = np.add.reduceat(samples.count[order], firsts)
    return replace(samples, lower=samples.lower[chosen], upper=samples.upper[chosen], count=count)
