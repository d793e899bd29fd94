"""The exponential distribution: a constant rate."""

from tisvep.distributions.definition import TIME, Distribution

DISTRIBUTION = Distribution(
    "exponential",
    {"mean": TIME},
    moments=lambda mean: (mean, 1),
    sampler=lambda mean: lambda random: random.exponential(mean),
    fitted=True,
)
