"""Samples from which no family can estimate a spread."""

import numpy as np

from tisvep.analysis.fitting.family import NoEstimate
from tisvep.analysis.samples import Samples

# Times that agree to this many digits differ by rounding, not by a spread that could be estimated.
SAME = 1e-10

TOO_WIDE = "the fitted spread is so wide that the mean is too large to compute"


def common_time(samples: Samples) -> bool:
    """Whether a single time would explain every sample."""
    return bool(samples.lower.max() <= samples.upper.min() * (1 + SAME))


def require_spread(samples: Samples, logarithmic: bool = True) -> None:
    """Refuse samples whose likelihood keeps rising as the spread goes to 0 or to infinity."""
    if common_time(samples):
        if samples.n == 1:
            cause = "there is only one sample"
        elif samples.exact.all():
            cause = "all values are equal"
        elif not (samples.exact | samples.right).all():
            cause = "one time lies within the bounds of every sample"
        elif samples.events == 1:
            cause = "the only failure is the largest time"
        else:
            cause = "the failures are all at one time, and no sample outlasts it"
        raise NoEstimate(f"{cause}, so the spread cannot be estimated")
    if not (samples.exact | samples.between).any():
        left, right = samples.left, samples.right & (samples.lower > 0)
        failed_by, alive_at = (
            np.average(np.log(times), weights=count)
            if logarithmic
            else np.log(np.average(times, weights=count))
            for times, count in (
                (samples.upper[left], samples.count[left]),
                (samples.lower[right], samples.count[right]),
            )
        )
        if failed_by <= alive_at + SAME:
            raise NoEstimate("failures are no more common at later inspections, so the spread has no limit")
