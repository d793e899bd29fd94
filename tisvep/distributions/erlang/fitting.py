"""The Erlang family: a gamma distribution whose shape is a whole number.

The best whole shape, and the one that reaches furthest in any direction, lie next to the real one that does.
"""

import math
from dataclasses import replace
from functools import cache

from tisvep.analysis.fitting.family import Estimate
from tisvep.analysis.fitting.numerics.newton import Peak
from tisvep.analysis.fitting.numerics.profile import Region, from_log, hold
from tisvep.analysis.samples import Floats, Samples
from tisvep.distributions.erlang import DISTRIBUTION
from tisvep.distributions.gamma.fitting import FAMILY as GAMMA
from tisvep.distributions.gamma.fitting import GammaSearch


def _neighbours(point: Floats) -> list[int]:
    shape = math.exp(point[1])
    return sorted({max(math.floor(shape), 1), max(math.ceil(shape), 1)})


def _estimate(samples: Samples) -> Estimate:
    search = GammaSearch(samples, least_log_shape=0)
    height = search.region.height

    @cache
    def best_with(shape: int) -> Peak:
        return hold(height, search.charts["shape"], math.log(shape), search.peak.point)

    best = max(_neighbours(search.peak.point), key=lambda shape: best_with(shape).value)
    peak = best_with(best)

    def reach(name: str, shape: int, score: float) -> float:
        """Among the fits of one shape, which is within the region."""
        if name == "shape":
            return shape
        spare = max(score * score - 2 * (peak.value - best_with(shape).value), 0)
        fixed = replace(search.charts["mean"], box=lambda _: [(math.log(shape), math.log(shape))])
        log_mean, _ = Region(height, [best_with(shape)]).edge(fixed, math.copysign(math.sqrt(spare), score))
        return from_log(log_mean + search.log_centre) / (shape if name == "scale" else 1)

    def whole_limit(name: str, score: float) -> float:
        if score == 0:
            return reach(name, best, 0)
        wider = math.sqrt(score * score + 2 * max(search.peak.value - peak.value, 0))
        value, point = search.region.edge(search.charts[name], math.copysign(wider, score))
        if math.isinf(value):
            return 1 if name == "shape" and score < 0 else from_log(value)
        floor = peak.value - score * score / 2
        shapes = {best, *(shape for shape in _neighbours(point) if best_with(shape).value >= floor)}
        return (max if score > 0 else min)(reach(name, shape, score) for shape in shapes)

    def limit(name: str, score: float) -> float:
        whole = whole_limit(name, score)
        if name != "scale" or score == 0:
            return whole
        # The scale jumps with the shape, and over whole shapes alone its interval is too narrow.
        return (max if score > 0 else min)(whole, search.limit(name, score))

    return Estimate(
        {"shape": best, "scale": limit("scale", 0)},
        limit("mean", 0),
        peak.value,
        limit,
        note="its shape is 1, which makes it the exponential" if best == 1 else "",
    )


FAMILY = replace(GAMMA, distribution=DISTRIBUTION, estimate=_estimate)
