"""The censored log-likelihood of a family whose time, or log time, has a location and a scale.

With y the position of a time relative to a fixed centre, z = b y - a follows a standard distribution. In a
and b, unlike in location and scale, the log-likelihood is concave, so it has no maximum but the true one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tisvep.analysis.samples import Floats, Mask, Samples

# Where the log tail probabilities at an interval's ends differ by less than this, density times width is
# right to about 1e-11, and from there on better than their difference.
_NARROW = 1e-5
# Of the fields of `Surface`: z falls as a rises.
_SIGNS = np.array([1, -1, 1, 1, -1, 1])

# A distance as a function of the scale, and its first two derivatives.
Shift = Callable[[float], tuple[float, float, float]]


class Derivatives(NamedTuple):
    """A function of z and its first two derivatives."""

    value: Floats
    slope: Floats
    curve: Floats


@dataclass(frozen=True)
class Standard:
    log_density: Callable[[Floats], Derivatives]
    log_survival: Callable[[Floats], Derivatives]
    log_cdf: Callable[[Floats], Derivatives]
    mean_shift: Shift  # From the location to the position of the mean.
    z_at: Callable[[float], float]  # Where the cumulative hazard has this log.
    logarithmic: bool = True


class Surface(NamedTuple):
    """The log-likelihood at one point, and its derivatives."""

    value: float
    a: float
    b: float
    aa: float
    ab: float
    bb: float


class _Points:
    """Positions, with the weighted powers that turn derivatives in z into derivatives in a and b."""

    def __init__(self, y: Floats, count: Floats) -> None:
        self.y = y
        self.count = count

    @cached_property
    def _powers(self) -> Floats:
        first = self.count * self.y
        return np.array([self.count, first, first * self.y])

    def total(self, terms: Derivatives) -> Floats:
        # Unlike `@`, einsum starts no threads, which on a busy machine cost more than the sums.
        sums = [np.einsum("ji,i", self._powers[:order], term) for order, term in enumerate(terms, 1)]
        total: Floats = _SIGNS * np.concatenate(sums)
        return total


def central_time(samples: Samples, logarithmic: bool = True) -> float:
    """The unit in which a search measures times, so that nanoseconds and centuries fit alike."""
    events = np.flatnonzero(~samples.right)
    times, count = samples.lower[events] / 2 + samples.upper[events] / 2, samples.count[events]
    average = np.einsum("i,i", count, np.log(times) if logarithmic else times) / samples.events
    typical = float(np.exp(average) if logarithmic else average)
    # Wide intervals can pull that far from a tight cluster, and then location and scale become entangled.
    return float(sorted([samples.upper.min(), typical, samples.lower.max()])[1])


def no_shift(scale: float) -> tuple[float, float, float]:
    return 0, 0, 0


class Likelihood:
    def __init__(self, samples: Samples, standard: Standard) -> None:
        self.standard = standard
        self.n = samples.n
        self.centre = central_time(samples, standard.logarithmic)

        def points(times: Floats, chosen: Mask) -> _Points:
            rows = np.flatnonzero(chosen)  # Several times quicker than indexing by a ragged mask.
            return _Points(self.position(times[rows]), samples.count[rows])

        exact, between = points(samples.lower, samples.exact), samples.between
        self._parts = [
            (standard.log_density, exact),
            (standard.log_survival, points(samples.lower, samples.right & (samples.lower > 0))),
            (standard.log_cdf, points(samples.upper, samples.left)),
        ]
        self._exact = float(exact.count.sum())
        self._starts = points(samples.lower, between)
        # From the difference of the bounds: a difference of their logs would lose a narrow one.
        widths = samples.upper[between] - samples.lower[between]
        self._log_times = self._exact * math.log(self.centre)
        if standard.logarithmic:
            self._log_times += float((exact.count * exact.y).sum())
            self._widths = np.log1p(widths / samples.lower[between])
        else:
            self._widths = widths / self.centre

    def position(self, times: Floats) -> Floats:
        if self.standard.logarithmic:
            return np.log(times) - math.log(self.centre)
        return (times - self.centre) / self.centre

    def extent(self) -> tuple[float, float]:
        """The root mean square of the samples' positions, and the highest. An interval's is its middle."""
        reach = np.logaddexp(0, self._widths) - math.log(2) if self.standard.logarithmic else self._widths / 2
        (_, exact), (_, right), (_, left) = self._parts
        halved = left.y - math.log(2) if self.standard.logarithmic else (left.y - 1) / 2
        parts = [(exact.y, exact), (right.y, right), (halved, left), (self._starts.y + reach, self._starts)]
        squares = sum(np.einsum("i,i,i", y, y, points.count) for y, points in parts if y.size)
        count = sum(points.count.sum() for y, points in parts if y.size)
        return math.sqrt(squares / count), max(float(y.max()) for y, _ in parts if y.size)

    def at(self, a: float, b: float) -> Surface:
        sums = _stretch(self._exact, b)
        sums[0] -= self._log_times
        for function, points in self._parts:
            if points.y.size:
                sums += points.total(function(b * points.y - a))
        if self._widths.size:
            # Each interval is taken from its own tail, where the probabilities are small and precise.
            start, width, count = self._starts.y, self._widths, self._starts.count
            high = b * (start + width / 2) > a
            low = ~high
            sums += self._intervals(self.standard.log_survival, a, b, start[high], width[high], count[high])
            sums += self._intervals(
                self.standard.log_cdf, a, b, (start + width)[low], -width[low], count[low]
            )
        return Surface(*sums.tolist())

    def _intervals(
        self,
        tail: Callable[[Floats], Derivatives],
        a: float,
        b: float,
        y: Floats,
        reach: Floats,
        count: Floats,
    ) -> Floats:
        """Intervals that begin at `y` and extend by `reach` into the `tail`."""
        near, far = tail(b * y - a), tail(b * (y + reach) - a)
        sums = np.zeros(6)
        narrow = near.value - far.value < _NARROW
        if narrow.any():
            middles = _Points((y + reach / 2)[narrow], count[narrow])
            sums += middles.total(self.standard.log_density(b * middles.y - a))
            sums += _stretch(float(middles.count.sum()), b)
            sums[0] += (middles.count * np.log(np.abs(reach[narrow]))).sum()
            near, far = (Derivatives(*(part[~narrow] for part in terms)) for terms in (near, far))
            y, reach, count = y[~narrow], reach[~narrow], count[~narrow]
        if not y.size:
            return sums
        inside = -np.expm1(far.value - near.value)
        odds = np.exp(far.value - near.value) / inside
        odds_slope = odds / inside
        parting = near.slope - far.slope
        # First the interval as it slides, and then what its growth with b adds.
        sliding = Derivatives(
            near.value + np.log(inside),
            near.slope + odds * parting,
            near.curve + odds * (near.curve - far.curve) - odds_slope * parting**2,
        )
        growth = -odds * far.slope * reach
        mixed = (odds_slope * parting * far.slope - odds * far.curve) * reach
        second = -(odds * far.curve + odds_slope * far.slope**2) * reach**2
        sums += _Points(y, count).total(sliding)
        sums[2] += (count * growth).sum()
        sums[4] -= (count * mixed).sum()
        sums[5] += (count * (2 * y * mixed + second)).sum()
        return sums


def _stretch(count: float, b: float) -> Floats:
    """The factor b that a density in z gains as a density in y."""
    return np.array([count * math.log(b), 0, count / b, 0, 0, -count / b**2])
