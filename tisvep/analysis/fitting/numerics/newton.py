"""Newton's method within bounds, for likelihoods whose derivatives have no closed form."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tisvep.analysis.samples import Floats

# The log-likelihood at each row of an array of points. With few samples, many points cost as much as one.
Height = Callable[[Floats], Floats]
Box = Sequence[tuple[float, float]]

_MOST_STEPS = 300
_WIDEST_DIFFERENCE = 1e-3
# Differences are taken over about 1/300 of a standard error: far above rounding, and far within the bend.
_SECOND_DIFFERENCE = 1e-5
_MOST_TERMS = 200_000


class Peak(NamedTuple):
    point: Floats
    value: float
    arrived: bool = True


def batched(height: Height, rows: int) -> Height:
    """Keeps memory bounded, and makes a point that cannot be computed merely the least likely."""
    size = max(_MOST_TERMS // rows, 1)

    def guarded(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.concatenate([height(points[at : at + size]) for at in range(0, len(points), size)])
        return np.where(np.isfinite(values), values, -np.inf)

    return guarded


def climb(height: Height, start: Floats, box: Box) -> Peak:
    """The local maximum above `start`, which may lie on the edge of the box."""
    low, high = np.array(box, float).T
    x = np.clip(start, low, high)
    widths, radius, value = np.full(len(x), _WIDEST_DIFFERENCE), 1.0, -math.inf
    for _ in range(_MOST_STEPS):
        values = height(x + _stencil(len(x)) * widths)
        value = float(values[0])
        if not np.isfinite(values).all():
            if math.isinf(value) or widths.max() < 1e-14:
                break
            widths /= 100
            continue
        slope, curve = _differences(values, len(x))
        size = max(1.0, abs(value) / 1000)
        bend = np.maximum(np.abs(curve.diagonal()), 1e-300)
        finest = 4 * np.spacing(np.abs(x))
        used = widths
        widths = np.clip(
            widths * np.sqrt(size * _SECOND_DIFFERENCE) / np.sqrt(bend), finest, _WIDEST_DIFFERENCE
        )
        if (widths < used / 10).any():
            widths = np.maximum(widths, used / 1000)
            continue
        free = ~(((x <= low) & (slope <= 0)) | ((x >= high) & (slope >= 0)))
        step = np.zeros(len(x))
        if free.any():
            step[free] = _newton_step(slope[free], curve[free][:, free], used[free], radius)
        gain = float(slope @ (step / used))
        if gain < 1e-9 * size:
            # Near the top, one more step doubles the digits; on a plateau it would only wander.
            return Peak(np.clip(x + step, low, high) if (np.abs(step) < used).all() else x, value)
        for halvings in range(30):
            there = np.clip(x + step / 2**halvings, low, high)
            if height(there[None])[0] > value:
                break
        else:
            return Peak(x, value, gain < 1e-5 * size)
        x, radius = there, max(radius / 2, 1.0) if halvings else max(radius, 2 * float(np.abs(step).max()))
    return Peak(x, value, False)


@cache
def _stencil(size: int) -> Floats:
    axes = np.eye(size)
    forward = np.array([*axes, *(one + other for one, other in combinations(axes, 2))])
    return np.concatenate([np.zeros((1, size)), forward, -forward])


def _differences(values: Floats, size: int) -> tuple[Floats, Floats]:
    """First and second central differences, in units of the stencil's widths."""
    forward, backward = (values[1:] - values[0]).reshape(2, -1)
    second = forward + backward
    curve = np.diag(second[:size])
    for both, (i, j) in zip(second[size:], combinations(range(size), 2), strict=True):
        curve[i, j] = curve[j, i] = (both - second[i] - second[j]) / 2
    return (forward - backward)[:size] / 2, curve


def _newton_step(slope: Floats, curve: Floats, widths: Floats, radius: float) -> Floats:
    """Uphill along each principal direction, however it bends, and no further than `radius` along any."""
    bends, directions = np.linalg.eigh(curve)
    along, moves = slope @ directions, directions * widths[:, None]
    least = np.abs(along) * np.abs(moves).max(axis=0) / radius
    step: Floats = moves @ (along / np.maximum(np.maximum(np.abs(bends), least), 1e-300))
    return step
