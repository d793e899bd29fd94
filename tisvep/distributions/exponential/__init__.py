"""The exponential distribution: a constant rate."""

from tisvep.distributions.definition import TIME, DistributionKind

DISTRIBUTION = DistributionKind(
    "exponential",
    {"mean": TIME},
    moments=lambda mean: (mean, 1),
    sampler=lambda mean: lambda random: random.exponential(mean),
    fitted=True,
)
