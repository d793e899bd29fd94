"""The Erlang family: a gamma distribution whose shape is a whole number.

The best whole shape, and the one that reaches furthest in any direction, lie next to the real one that does.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from tisvep.analysis.fitting.family import Estimate
from tisvep.analysis.fitting.numerics.curve_limits import RegionCurve
from tisvep.analysis.fitting.numerics.profile import Constraint, Region, from_log, hold
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.erlang import DISTRIBUTION
from tisvep.distributions.gamma.fitting import FAMILY as GAMMA
from tisvep.distributions.gamma.fitting import GammaSearch


def _neighbours(point: Floats) -> list[int]:
    shape = math.exp(point[1])
    return sorted({max(math.floor(shape), 1), max(math.ceil(shape), 1)})


class _ErlangSearch:
    def __init__(self, samples: Samples) -> None:
        self._real = real = GammaSearch(samples, least_log_shape=0)
        self._best_with = cache(
            lambda shape: hold(real.region.height, real.charts["shape"], math.log(shape), real.peak.point)
        )
        self.shape = max(_neighbours(real.peak.point), key=lambda shape: self._best_with(shape).value)
        self.peak = self._best_with(self.shape)

    def limit(self, name: str, score: float) -> float:
        whole = self._whole_limit(name, score)
        if name != "scale" or score == 0:
            return whole
        # The scale jumps with the shape, and over whole shapes alone its interval is too narrow.
        return (max if score > 0 else min)(whole, self._real.limit(name, score))

    def curve(self) -> RegionCurve:
        return replace(self._real.curve(), edge=self._edge)

    def _whole_limit(self, name: str, score: float) -> float:
        def reach(shape: int) -> float:
            if name == "shape":
                return shape
            log_mean = self._furthest(shape, score)[0] + self._real.log_centre
            return from_log(log_mean) / (shape if name == "scale" else 1)

        if score == 0:
            return reach(self.shape)
        if not (shapes := self._shapes_at_edge(self._real.charts[name], score)):
            return math.inf if score > 0 else int(name == "shape")
        return (max if score > 0 else min)(map(reach, shapes))

    def _edge(self, chart: Constraint, score: float) -> tuple[float, Floats]:
        """For a quantity that, at one shape, only rises or only falls with the mean."""
        ends = [
            self._furthest(shape, it)
            for shape in self._shapes_at_edge(chart, score)
            for it in (score, -score)
        ]
        points = [(chart.held(point), point) for _, point in ends]
        return max(points, key=lambda it: score * it[0], default=(score * math.inf, self.peak.point))

    def _shapes_at_edge(self, chart: Constraint, score: float) -> set[int]:
        """Those within the region of which one reaches furthest. None do if the region is open."""
        wider = math.sqrt(score * score + 2 * max(self._real.peak.value - self.peak.value, 0))
        value, point = self._real.region.edge(chart, math.copysign(wider, score))
        if math.isinf(value):
            return set()
        floor = self.peak.value - score * score / 2
        return {self.shape, *(shape for shape in _neighbours(point) if self._best_with(shape).value >= floor)}

    def _furthest(self, shape: int, score: float) -> tuple[float, Floats]:
        """The limit of the log mean among the fits of one shape, which is within the region."""
        best = self._best_with(shape)
        spare = max(score * score - 2 * (self.peak.value - best.value), 0)
        fixed = replace(self._real.charts["mean"], box=lambda _: [(math.log(shape), math.log(shape))])
        log_mean, _ = Region(self._real.region.height, [best]).edge(
            fixed, math.copysign(math.sqrt(spare), score)
        )
        return log_mean, np.array([log_mean, math.log(shape)])


def _estimate(samples: Samples) -> Estimate:
    search = _ErlangSearch(samples)
    return Estimate(
        {"shape": search.shape, "scale": search.limit("scale", 0)},
        search.limit("mean", 0),
        search.peak.value,
        search.limit,
        note="its shape is 1, which makes it the exponential" if search.shape == 1 else "",
    )


FAMILY = replace(
    GAMMA, distribution=DISTRIBUTION, estimate=_estimate, curve=lambda samples: _ErlangSearch(samples).curve()
)
