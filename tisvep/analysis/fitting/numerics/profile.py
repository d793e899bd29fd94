"""Profile-likelihood limits, whether or not the derivatives of the likelihood have a closed form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.fitting.numerics.newton import Box, Height, Peak, climb
from tisvep.analysis.fitting.numerics.root_finding import falling_root
from tisvep.analysis.samples import Floats

# The log of the largest mean that is still a number with room to convert its unit.
LOG_LARGEST = 660.0


def profile_limit(
    profile: Callable[[float], tuple[float, float]],
    estimate: float,
    loglik: float,
    error: float,
    score: float,
    span: tuple[float, float] = (-LOG_LARGEST, LOG_LARGEST),
) -> float:
    """Where the signed root of the deviance is `score`; infinite if nothing in `span` is that unlikely.

    `profile` gives the highest log-likelihood at a value, and its slope. `error` is the standard error
    of `estimate`. The signed root is nearly a straight line, so Newton's method needs few steps.
    """
    if score == 0:
        return estimate

    def shortfall(candidate: float) -> tuple[float, float]:
        value, slope = profile(candidate)
        root = math.copysign(math.sqrt(2 * max(loglik - value, 0)), candidate - estimate)
        return score - root, slope / root if root else -1 / error

    stride = min(error, 0.5)
    limits = (estimate, span[1]) if score > 0 else (span[0], estimate)
    limit = falling_root(shortfall, estimate + score * stride, stride, limits, lambda gap, _: abs(gap) < 1e-5)
    return limit if span[0] < limit < span[1] else math.copysign(math.inf, score)


def from_log(value: float) -> float:
    return math.inf if value >= LOG_LARGEST else math.exp(value)


# A maximum this far down on a thinned sample is not worth a search on the whole one.
_HOPELESS = 50.0
_MOST_JUMPS = 5


@dataclass(frozen=True)
class Constraint:
    """How to hold one quantity at a value while the rest of a point moves."""

    held: Callable[[Floats], float]  # The quantity at a point.
    free: list[int]  # All coordinates but one.
    solve: Callable[[float, Floats], Floats | float]  # That one, from the value and rows of the free ones.
    box: Callable[[float], Box]  # Of the free ones.
    span: tuple[float, float]  # A limit beyond this is open.
    error: float  # A guess at the standard error.
    # Whether the top of the box is level by symmetry. A climb from there would stay, even in a hollow.
    mirrored: bool = False

    def points(self, value: float, free: Floats) -> Floats:
        points = np.empty((len(free), len(self.free) + 1))
        with np.errstate(all="ignore"):
            points.T[:] = self.solve(value, free)
        points[:, self.free] = free
        return points


@dataclass(frozen=True)
class Scan:
    """For a likelihood that may have several maxima: a cheap likeness of it, and values to try."""

    height: Height
    axes: Sequence[Floats]


@dataclass(frozen=True)
class Region:
    height: Height
    peaks: Sequence[Peak]  # The highest first.
    scan: Scan | None = None

    def edge(self, chart: Constraint, score: float) -> tuple[float, Floats]:
        """The furthest value whose deviance is within the square of `score`, and the point that has it."""
        top, side = self.peaks[0], 1 if score > 0 else -1
        if score == 0:
            return chart.held(top.point), top.point
        floor, far = top.value - score * score / 2, chart.span[score > 0]
        if (distant := self._rival(chart, far, top.point)) and distant.value > floor:
            return side * math.inf, distant.point
        inside = (peak for peak in self.peaks if peak.value >= floor)
        start = max(inside, key=lambda peak: side * chart.held(peak.point))
        for _ in range(_MOST_JUMPS):
            value, point = self._follow(chart, start, score)
            rival = self._rival(chart, value, point) if math.isfinite(value) else None
            if rival is None or rival.value < floor + 1e-3:
                break
            start = rival
        return value, point

    def _follow(self, chart: Constraint, start: Peak, score: float) -> tuple[float, Floats]:
        """Along one ridge, by the secant method on the root of the deviance, which is nearly straight."""
        side, origin = 1 if score > 0 else -1, chart.held(start.point)
        room = side * (chart.span[score > 0] - origin)

        def gap_at(peak: Peak) -> float:
            return abs(score) - math.sqrt(2 * max(self.peaks[0].value - peak.value, 0))

        inside, latest, last = start.point, start.point, (0.0, gap_at(start))

        def shortfall(distance: float) -> tuple[float, float]:
            nonlocal inside, latest, last
            # A point outside the region may have slid onto another ridge, so none is used as a start.
            peak = hold(self.height, chart, origin + side * distance, inside)
            gap, latest = max(gap_at(peak), -1e6), peak.point
            slope = (gap - last[1]) / (distance - last[0]) if distance != last[0] else 0.0
            inside, last = latest if gap > 0 else inside, (distance, gap)
            return gap, slope

        if room <= 0:
            return side * math.inf, start.point
        stride = min(chart.error, 0.5)
        distance = falling_root(
            shortfall, abs(score) * stride, stride, (0, room), lambda gap, _: abs(gap) < 1e-5
        )
        return (origin + side * distance if distance < room else side * math.inf), latest

    def _rival(self, chart: Constraint, value: float, near: Floats) -> Peak | None:
        """The best of other ridges at this value."""
        if self.scan is None:
            return None
        axes = [
            np.unique(np.clip(np.append(self.scan.axes[index], near[index]), *bounds))
            for index, bounds in zip(chart.free, chart.box(value), strict=True)
        ]
        grid = chart.points(value, np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes)))
        heights = self.scan.height(grid).reshape([len(axis) for axis in axes])
        found = [hold(self.scan.height, chart, value, grid[index]) for index in summits(heights, 3)]
        best = max(found, key=lambda peak: peak.value, default=None)
        if best is None or self.scan.height is self.height:
            return best
        if best.value < self.scan.height(self.peaks[0].point[None])[0] - _HOPELESS:
            return None
        return hold(self.height, chart, value, best.point)


def hold(height: Height, chart: Constraint, value: float, near: Floats) -> Peak:
    """The maximum with the chart's quantity held at `value`."""
    start, box = near[chart.free], chart.box(value)
    if chart.mirrored:
        start = np.minimum(start, np.array(box)[:, 1] - 0.1)
    peak = climb(lambda free: height(chart.points(value, free)), start, box)
    return peak._replace(point=chart.points(value, peak.point[None])[0])


def summits(heights: Floats, most: int) -> list[int]:
    """The flat indices of a grid's highest local maxima, one for each plateau."""
    highest = np.isfinite(heights)
    for axis in range(heights.ndim):
        rows, marks = np.moveaxis(heights, axis, 0), np.moveaxis(highest, axis, 0)
        marks[1:] &= rows[1:] >= rows[:-1]
        marks[:-1] &= rows[:-1] >= rows[1:]
    places = np.flatnonzero(highest)
    _, firsts = np.unique(-heights.ravel()[places].round(3), return_index=True)
    return [int(place) for place in places[firsts[:most]]]
