"""The hypoexponential distribution: one exponential phase after another."""

from tisvep.distributions.definition import TIME, DistributionKind

DISTRIBUTION = DistributionKind(
    "hypoexponential",
    {"mean1": TIME, "mean2": TIME},
    moments=lambda mean1, mean2: (mean1 + mean2, (mean1**2 + mean2**2) / (mean1 + mean2) ** 2),
    sampler=lambda mean1, mean2: lambda random: random.exponential(mean1) + random.exponential(mean2),
    fitted=True,
)
