"""The mean up or down time in a log of repairable units: all the time in that state, over its endings."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tisvep.analysis.fitting.mean.average import (
    SKEWED_CV,
    Average,
    exponential_limit,
    share_of_slack,
    student,
)
from tisvep.analysis.fitting.mean.estimate import Limit, Mean
from tisvep.analysis.fitting.mean.rivals import with_long_tails
from tisvep.analysis.fitting.numerics.profile import from_log
from tisvep.analysis.fitting.ranking import FEWEST_FOR_SHAPE, Fit
from tisvep.analysis.samples import Z_95, Floats, Indices, Spells

# The window is cut into this many parts, to see whether events come in bursts.
PARTS = 20
# With more of the time than this in spells that never ended, the count of events is what is uncertain.
_MOST_OPEN = 0.2
# Two or three units say next to nothing of how units differ, and their Student's t would drown all else.
_LEAST_FREEDOM = 4.0


def mean_of_log(spells: Spells, fitted: Callable[[], Sequence[Fit]]) -> Mean:
    """Something must have ended."""
    lengths, events = spells.end - spells.start, int(spells.ended.sum())
    total = float(lengths.sum())
    value = total / events
    if events >= FEWEST_FOR_SHAPE and lengths[~spells.ended].sum() <= _MOST_OPEN * total:
        sampling = _as_average(spells, value, fitted)
    else:
        sampling = _as_rate(spells, value)
    # Changes fall at random between polls, so their errors cancel, as those of a campaign's steps need not.
    slack = float(spells.slack.sum()) / events**1.5
    return Mean(
        value,
        lambda score: max(sampling(score) + share_of_slack(score) * slack, 0.0),
        "total time over the number of events",
    )


def residuals_of(spells: Spells) -> Floats:
    """What each spell adds to the error of the mean."""
    lengths = spells.end - spells.start
    return np.asarray(lengths - lengths.sum() / spells.ended.sum() * spells.ended)


def _as_average(spells: Spells, value: float, fitted: Callable[[], Sequence[Fit]]) -> Limit:
    residuals = residuals_of(spells)
    average = Average.of(value + residuals / spells.ended.mean(), np.ones(len(residuals)))
    fits = fitted() if average.cv >= SKEWED_CV else ()
    # Where a constant rate explains a log best, its rivals would only widen the interval.
    independent = with_long_tails(average, fits[:1] if fits and len(fits[0].parameters) == 1 else fits)
    factor = math.sqrt(_inflation(float(residuals @ residuals), spells, value))
    if factor == 1:
        return independent
    return lambda score: from_log(math.log(value) + factor * math.log(independent(score) / value))


def _as_rate(spells: Spells, value: float) -> Limit:
    """A Poisson count's exact limits, for as many independent events as would vary this much."""
    events = int(spells.ended.sum())
    effective = events / _inflation(value**2 * events, spells, value)

    def limit(score: float) -> float:
        # The watch ended at a time, not at an event, so the next one may have been just about to come.
        shape = effective + max(-share_of_slack(score), 0)
        return exponential_limit(value * effective / shape, shape, score)

    return limit


def _by_part(spells: Spells, value: float) -> Floats:
    """The residuals, summed in each part of the window."""
    edges = np.linspace(spells.start.min(), spells.end.max(), PARTS + 1)
    watched = np.diff(spells.time_before(edges))
    if watched.sum() < (edges[-1] - edges[0]) * len(np.unique(spells.unit)) / 2:
        # Time down is a few short spells. To cut one at an edge would only add noise.
        return _sums(np.searchsorted(edges[1:-1], spells.start, side="right"), residuals_of(spells))
    events = np.histogram(spells.end[spells.ended], edges)[0]
    return np.asarray(watched - value * events)[watched > 1e-9 * value]


def _sums(groups: Indices, residuals: Floats) -> Floats:
    return np.bincount(groups, residuals)[np.bincount(groups) > 0].astype(float)


def _inflation(independent: float, spells: Spells, value: float) -> float:
    """By how much events that cluster, in units or in time, raise the variance of independent ones."""
    worst = 1.0
    for sums in (_sums(spells.unit, residuals_of(spells)), _by_part(spells, value)):
        if len(sums) < 2 or not independent or not sums.any():
            continue
        groups, squares = len(sums), sums**2 / independent
        excess = squares.sum() * groups / (groups - 1) - 1
        # Steady failures give some excess by chance. It counts from one standard deviation, in full from two.
        excess *= min(max(excess / math.sqrt(2 / (groups - 1)) - 1, 0), 1)
        # Satterthwaite's degrees of freedom, which are few if a few groups hold most of the variance.
        spread = max(float(np.var(squares)) / squares.mean() ** 2, 2.0)
        freedom = max(2 * (groups - 1) / spread, _LEAST_FREEDOM)
        worst = max(worst, 1 + excess * (student(Z_95, freedom) / Z_95) ** 2)
    return worst
