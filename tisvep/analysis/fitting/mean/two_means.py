"""The difference and the ratio of two independent means, from the confidence limits of each.

This is the method of variance estimates recovery (MOVER): the distance from a mean to a limit stands in
for its error on that side, so skew and censoring carry over.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tisvep.analysis.fitting.mean import Mean
from tisvep.analysis.samples import Samples


class _Side(NamedTuple):
    """A mean at one end of its samples' bounds, and the confidence limit beyond that."""

    centre: float
    limit: float


@dataclass(frozen=True)
class BoundedMean:
    mean: Mean
    samples: Samples

    def side(self, score: float) -> _Side:
        """Polling may hide the same error in every sample. So that part of two limits adds up in full."""
        value, limit, samples = self.mean.value, max(self.mean.limit(score), 0.0), self.samples
        widths = np.where(samples.right, 0.0, samples.upper - samples.lower)
        slack = min(float(np.average(widths, weights=samples.count)) / 2, abs(limit - value))
        return _Side(value + math.copysign(slack, score), limit)


def difference_limits(ours: BoundedMean, base: BoundedMean, score: float) -> tuple[float, float]:
    """Of ours minus the base's, at a positive normal score. Either may be infinite."""
    return (
        _least_difference(ours.side(-score), base.side(score)),
        -_least_difference(base.side(-score), ours.side(score)),
    )


def ratio_limits(ours: BoundedMean, base: BoundedMean, score: float) -> tuple[float, float]:
    """Of ours over the base's. They hold 1 exactly when those of the difference hold 0."""
    inverse = _least_ratio(base.side(-score), ours.side(score))
    return _least_ratio(ours.side(-score), base.side(score)), 1 / inverse if inverse else math.inf


def _least_difference(low: _Side, high: _Side) -> float:
    return low.centre - high.centre - math.hypot(low.centre - low.limit, high.limit - high.centre)


def _least_ratio(low: _Side, high: _Side) -> float:
    """As in Fieller's theorem: the r at which the least difference of `low` and r times `high` is 0."""
    if not low.limit or high.limit > 1e100 * high.centre:
        return 0.0
    if not high.centre:
        return math.inf
    ours, theirs = (share * (2 - share) for share in (low.limit / low.centre, high.limit / high.centre))
    return low.centre / high.centre * ours / (1 + math.sqrt(max(1 - ours * theirs, 0.0)))
