"""The Weibull distribution: a rate that rises or falls as a power of the time."""

import math
from functools import cache

from tisvep.distributions.definition import POSITIVE, TIME, DistributionKind, variation_of


def _moments(shape: float, scale: float) -> tuple[float, float]:
    first, second = (math.lgamma(1 + order / shape) for order in (1, 2))
    return scale * math.exp(first), max(math.expm1(second - 2 * first), 0)


def _from_mean(mean: float, shape: float) -> tuple[float, float]:
    return shape, mean / math.gamma(1 + 1 / shape)


@cache
def _shape(variation: float) -> float:
    """By bisection: the variation falls as the shape grows."""
    low, high = 0.05, 1e5
    for _ in range(60):
        shape = math.sqrt(low * high)
        if math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) > math.log1p(variation):
            low = shape
        else:
            high = shape
    return low


DISTRIBUTION = DistributionKind(
    "weibull",
    {"shape": POSITIVE, "scale": TIME},
    _moments,
    sampler=lambda shape, scale: lambda random: scale * random.weibull(shape),
    spellings={
        ("mean", "sd"): lambda mean, sd: _from_mean(mean, _shape(variation_of(mean, sd))),
        ("mean", "shape"): _from_mean,
    },
    fitted=True,
)
