"""A time that is always the same."""

from tisvep.distributions.definition import TIME, DistributionKind

DISTRIBUTION = DistributionKind(
    "fixed", {"mean": TIME}, moments=lambda mean: (mean, 0), sampler=lambda mean: lambda _: mean
)
