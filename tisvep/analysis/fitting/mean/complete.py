"""The mean of times that were all seen to end."""

from collections.abc import Callable, Sequence

import numpy as np

from tisvep.analysis.fitting.distance import distance
from tisvep.analysis.fitting.mean.average import (
    SKEWED_CV,
    Average,
    exponential_limit,
    share_of_slack,
    student,
)
from tisvep.analysis.fitting.mean.estimate import Limit, Mean
from tisvep.analysis.fitting.mean.rivals import with_long_tails
from tisvep.analysis.fitting.ranking import FEWEST_FOR_SHAPE, Fit
from tisvep.analysis.samples import Floats, Samples

# Bounds that leave the mean open by more than this share are too wide for their middles to stand in.
_WIDE = 0.1
# Normal samples give an average a skewness above this over n about once in forty.
_CHANCE_SKEW = 5.0
# The Anderson-Darling statistic up to which a family describes the samples.
_SMOOTH = 1.0
_FEW = 10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def mean_of_complete(samples: Samples, fitted: Callable[[], Sequence[Fit]]) -> Mean:
    """`fitted` is called only where a shape is needed, which most timings spare."""
    average = Average.of(samples.middle, samples.count)
    if average.cv < SKEWED_CV and average.skew * average.n < _CHANCE_SKEW:
        alike = bool(samples.lower.min() == samples.upper.max())
        caveat = (
            "all samples are equal, so the interval has no width; if they are rounded, give bounds" * alike
        )
        return Mean(average.value, _student_on_bounds(samples), "mean of the samples, Student t", caveat)
    if samples.n < FEWEST_FOR_SHAPE and (fits := fitted()) and len(fits[0].parameters) == 1:
        method = f"mean of the samples, too few for an interval but the {fits[0].family.name}'s"
        return Mean(
            average.value, lambda score: fits[0].mean_limit(score) * average.value / fits[0].mean, method
        )
    if is_coarse(samples):
        average = Average.of(_placed(samples, fitted()), samples.count)
    sampling = with_long_tails(average, fitted() if average.cv >= SKEWED_CV else ())
    if samples.exact.all():
        return Mean(average.value, sampling, "mean of the samples")
    least, most = (float(np.average(it, weights=samples.count)) for it in (samples.lower, samples.upper))
    left = _error_left(samples, average, fitted)

    def limit(score: float) -> float:
        room = most - average.value if score > 0 else average.value - least
        return max(sampling(score) + share_of_slack(score) * room * left, 0.0)

    return Mean(average.value, limit, "mean of the samples, within their bounds")


def _student_on_bounds(samples: Samples) -> Limit:
    """For times that are close together, as most steps of a campaign are."""
    ends = [Average.of(it, samples.count) for it in (samples.lower, samples.upper)]
    middle = (ends[0].value + ends[1].value) / 2

    def limit(score: float) -> float:
        end = ends[score > 0]
        moved = middle + abs(share_of_slack(score)) * (end.value - middle)
        # Student's t of two or three samples reaches below zero, and further than exponential times would.
        least = exponential_limit(moved, end.n, score) if score < 0 and end.n < _FEW else 0.0
        return max(moved + student(score, end.n - 1) * end.error, min(least, moved))

    return limit


def _error_left(samples: Samples, average: Average, fitted: Callable[[], Sequence[Fit]]) -> float:
    """The share of the room in the bounds by which the mean may be off, however many samples there are.

    Times that spread smoothly over several steps fall all over their bounds, and most of the error cancels:
    Sheppard's correction leaves width / (6 sd) of it for an exponential time. Other times may all lie at
    one end of their bounds.
    """
    width = float(np.sqrt(np.average((samples.upper - samples.lower) ** 2, weights=samples.count)))
    steps = average.cv * average.value / width
    if average.cv < SKEWED_CV or steps < 1 or len(fits := fitted()) < 2:
        return 1.0
    smooth = distance(samples, fits[0].family, fits[0].parameters) < _SMOOTH
    return 1 / (6 * steps) if smooth else 1.0


def is_coarse(samples: Samples) -> bool:
    ended, count = ~samples.right, samples.count
    slack = (samples.middle - samples.lower)[ended] @ count[ended]
    return bool(slack > _WIDE * (samples.middle[ended] @ count[ended]))


def _placed(samples: Samples, fits: Sequence[Fit]) -> Floats:
    """Each time where the closest fit expects it within its bounds."""
    if len(fits) < 2:
        return samples.middle
    wide, fit = samples.lower < samples.upper, fits[0]
    pairs, which = np.unique(samples.lower[wide] + 1j * samples.upper[wide], return_inverse=True)
    lower, upper = np.maximum(pairs.real, 1e-100 * fit.mean), pairs.imag
    before, after = (fit.family.survival(it, fit.parameters) for it in (lower, upper))
    area = np.zeros(len(pairs))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        # Cubed, so that the nodes crowd near the lower bound, where a time in very wide bounds lies.
        lasting = fit.family.survival(lower + (upper - lower) * node**3, fit.parameters)
        area += 3 * node**2 * weight * (lasting - after)
    # Bounds to which the fit gives next to no chance tell nothing of their inside.
    known = before - after > 1e-9 * before + 1e-300
    shares = np.divide(area, before - after, out=np.full(len(pairs), 0.5), where=known).clip(0, 1)
    times = samples.middle.copy()
    times[wide] = (lower + (upper - lower) * shares)[which]
    return times
