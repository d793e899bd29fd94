"""Whether a sampled resource drifts with time, and how fast."""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from tisvep.analysis.samples import Floats

# Below this the normal approximation to Kendall's statistic is poor.
LEAST_READINGS = 10
# Longer series are averaged in blocks, which bounds the work and weakens their serial correlation.
_MOST_POINTS = 200


@dataclass(frozen=True)
class Trend:
    slope: float  # For each unit of time.
    slope_ci: tuple[float, float]
    p: float


def find_trend(times: ArrayLike, values: ArrayLike) -> Trend | None:
    when, level = np.asarray(times, float), np.asarray(values, float)
    if len(np.unique(when)) < LEAST_READINGS:
        return None
    order = np.argsort(when, kind="stable")
    when, level = _blocks(when[order]), _blocks(level[order])
    by_ranks = _by_ranks(when, level)
    if _inflation(level - by_ranks.slope * when) == 1:
        return by_ranks
    # Kendall's statistic has a ceiling, so with its variance raised it can miss even an unbroken rise.
    return min(by_ranks, _by_steps(when, level), key=lambda trend: trend.p)


def _by_steps(when: Floats, level: Floats) -> Trend:
    """Whether the series goes further than a random walk with such steps would."""
    span = float(when[-1] - when[0])
    slope = float(level[-1] - level[0]) / span
    surprises = np.diff(level) - slope * np.diff(when)
    count = len(surprises)
    error = math.sqrt(count * surprises.var(ddof=1) * _inflation(surprises)) / span
    # Rounding alone can make the residuals of a straight line look alike.
    error = max(error, 1e-15 * abs(slope), sys.float_info.min)
    reach = float(stdtrit(count - 1, 0.975)) * error
    return Trend(slope, (slope - reach, slope + reach), 2 * float(stdtr(count - 1, -abs(slope) / error)))


def _by_ranks(when: Floats, level: Floats) -> Trend:
    """The Mann-Kendall test, and Sen's slope with its interval."""
    first, second = np.triu_indices(count := len(when), 1)
    apart = when[second] > when[first]
    slopes = np.sort((level[second] - level[first])[apart] / (when[second] - when[first])[apart])
    slope, score = float(np.median(slopes)), float(np.sign(slopes).sum())
    _, ties = np.unique(level, return_counts=True)
    variance = (count * (count - 1) * (2 * count + 5) - (ties * (ties - 1) * (2 * ties + 5)).sum()) / 18
    spread = math.sqrt(variance * _inflation(level - slope * when))
    if not spread:
        return Trend(0.0, (0.0, 0.0), 1.0)
    reach = float(ndtri(0.975)) * spread
    low = max(round((len(slopes) - reach) / 2) - 1, 0)
    high = min(round((len(slopes) + reach) / 2), len(slopes) - 1)
    p = 2 * float(ndtr(-max(abs(score) - 1, 0) / spread))
    return Trend(slope, (float(slopes[low]), float(slopes[high])), p)


def _blocks(values: Floats) -> Floats:
    size = math.ceil(len(values) / _MOST_POINTS)
    # Blocks of one size, so that a constant stays exactly constant.
    return np.asarray(values[len(values) % size :].reshape(-1, size).mean(axis=1))


def _inflation(residuals: Floats) -> float:
    """Neighbouring readings resemble each other, so they carry less evidence than their number suggests."""
    centred, count = residuals - residuals.mean(), len(residuals)
    if (square := float(centred @ centred)) <= 1e-18 * float(residuals @ residuals):
        return 1.0
    lag_one = float(centred[1:] @ centred[:-1]) / square
    if lag_one <= 1 / math.sqrt(count):
        return 1.0
    # Removing a trend makes the estimate too low, by about this much.
    lag_one = min((count * lag_one + 2) / (count - 4), 0.98)
    return (1 + lag_one) / (1 - lag_one)
