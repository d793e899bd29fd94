"""The gamma distribution."""

from tisvep.distributions.definition import POSITIVE, TIME, DistributionKind, variation_of


def _from_moments(mean: float, sd: float) -> tuple[float, float]:
    variation = variation_of(mean, sd)
    return 1 / variation, mean * variation


def from_mean(mean: float, shape: float) -> tuple[float, float]:
    return shape, mean / shape


DISTRIBUTION = DistributionKind(
    "gamma",
    {"shape": POSITIVE, "scale": TIME},
    moments=lambda shape, scale: (shape * scale, 1 / shape),
    sampler=lambda shape, scale: lambda random: random.gamma(shape, scale),
    spellings={("mean", "sd"): _from_moments, ("mean", "shape"): from_mean},
    fitted=True,
)
