"""Logs of the gamma distribution's density and tails, to full precision at any shape and in any tail.

Each takes u, the log of a time over the mean. SciPy's tails underflow, and lose digits at large shapes.
"""

import math

import numpy as np
import scipy

from tisvep.analysis.samples import Floats

# From here on, the first term of Temme's uniform expansion is right to 1e-10.
_LARGE_SHAPE = 1e5
_UNDERFLOW = 1e-250
_FRACTION_DEPTH = 8


def excess(u: Floats) -> Floats:
    """exp(u) - 1 - u."""
    series = u * u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u / 720))))
    return np.where(np.abs(u) < 0.005, series, np.expm1(u) - u)


def log_summit(shape: Floats) -> Floats:
    """The log density of u at 0. Its three terms cancel at large shapes, where Stirling's series does not."""
    inverse = 1 / np.maximum(shape, 30)
    square = inverse * inverse
    remainder = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    stirling = np.log(shape / (2 * math.pi)) / 2 - remainder
    return np.where(shape < 30, shape * np.log(shape) - shape - scipy.special.gammaln(shape), stirling)


def log_density(shape: Floats, u: Floats) -> Floats:
    """Of u, not of the time."""
    return log_summit(shape) - shape * excess(u)


def log_tails(shape: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The chances of a shorter time and of a longer one."""
    shape, u = np.broadcast_arrays(shape, u)
    below, large = u < 0, shape > _LARGE_SHAPE
    x, outer = shape * np.exp(u), np.ones(u.shape)
    for rows, tail in ((below & ~large, scipy.special.gammainc), (~below & ~large, scipy.special.gammaincc)):
        outer[rows] = tail(shape[rows], x[rows])
    remote = (np.minimum(outer, x) < _UNDERFLOW) & ~large
    outer = np.log(outer)
    for rows, expansion in ((large, _temme), (remote & below, _far_below), (remote & ~below, _far_above)):
        if rows.any():
            outer[rows] = expansion(shape[rows], u[rows])
    inner = np.where(outer < -1, np.log1p(-np.exp(outer)), np.log(-np.expm1(outer)))
    return np.where(below, outer, inner), np.where(below, inner, outer)


def log_quantile(shape: Floats, log_hazard: float) -> Floats:
    """The u at which the cumulative hazard has this log."""
    hazard = math.exp(log_hazard)
    below = -math.expm1(-hazard)
    if below < 0.5:
        x = scipy.special.gammaincinv(shape, below)
    else:
        x = scipy.special.gammainccinv(shape, math.exp(-hazard))
    # Where x underflows, the chance below it is x^shape / Gamma(shape + 1).
    tiny = (math.log(below) + scipy.special.gammaln(shape + 1)) / shape - np.log(shape)
    return np.asarray(np.where(x > _UNDERFLOW, np.log(x / shape), tiny))


def _temme(shape: Floats, u: Floats) -> Floats:
    """The tail on the side of u, by DLMF 8.12."""
    side, half_square = np.where(u < 0, -1, 1), excess(u)
    eta = side * np.sqrt(2 * half_square)
    first = np.where(np.abs(u) < 1e-3, -1 / 3 + eta * (1 / 12 - eta * 2 / 135), 1 / np.expm1(u) - 1 / eta)
    factor = scipy.special.erfcx(np.sqrt(shape * half_square)) / 2 + side * first / np.sqrt(
        2 * math.pi * shape
    )
    # Far above the mean those two terms cancel, and the continued fraction needs few.
    return np.where(u > 1, _far_above(shape, u), np.log(factor) - shape * half_square)


def _far_above(shape: Floats, u: Floats) -> Floats:
    """By Legendre's continued fraction."""
    beyond, rest = shape * np.expm1(u), np.zeros(u.shape)
    for depth in range(_FRACTION_DEPTH, 0, -1):
        rest = depth * (shape - depth) / (beyond + 2 * depth + 1 + rest)
    return log_density(shape, u) - np.log(beyond + 1 + rest)


def _far_below(shape: Floats, u: Floats) -> Floats:
    x, rest = shape * np.exp(u), np.zeros(u.shape)
    for depth in range(_FRACTION_DEPTH, 0, -1):
        rest = depth * x / (shape - x + depth + rest)
    return log_density(shape, u) - np.log(shape - x + rest)
