"""The mean of a saved fit of version 1, which holds each family's mean and only a summary of the samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tisvep.analysis.fitting.mean.average import Average
from tisvep.analysis.fitting.mean.censored import mean_beyond_the_data
from tisvep.analysis.fitting.mean.estimate import Mean
from tisvep.analysis.fitting.mean.rivals import candidates, checked
from tisvep.analysis.fitting.ranking import FEWEST_FOR_SHAPE, Fit

LACKS = (
    "a saved fit of version 1 lacks a mean from the data themselves, and an interval that allows for skew "
    "and clustering; run `tisvep fit` on its data again"
)
# If less of a family's mean than this was watched, the rest is its tail's.
_LEAST_WATCHED = 0.8


@dataclass(frozen=True)
class Summary:
    """In hours, as the fits are."""

    n: int
    events: int
    least: float  # The mean of the lower bounds,
    most: float  # and of the upper.
    longest: float
    sd: float | None
    of_log: bool


def mean_of_version_1(fits: Sequence[Fit], summary: Summary | None) -> Mean:
    """The best family's, as that version meant it, unless the summary speaks against it."""
    best = fits[0]
    kept = Mean(best.mean, best.mean_limit, f"{best.family.name} fit")
    if summary is None:
        return kept
    rate = next((it for it in fits if it.family.name == "exponential"), None)
    if summary.events < summary.n and summary.of_log and rate:
        caveat = "the saved fit leaves out each unit's first period, and the units that never failed"
        return Mean(rate.mean, rate.mean_limit, "exponential fit", caveat, unseen_tail=True)
    if summary.events < summary.n:
        if summary.least >= _LEAST_WATCHED * best.mean or not candidates(fits):
            return kept
        simplest_first = sorted(candidates(fits), key=lambda it: len(it.parameters))
        ranked = simplest_first if summary.events < FEWEST_FOR_SHAPE else candidates(fits)
        return mean_beyond_the_data(ranked, summary.n, summary.events)
    error, value = (summary.sd or 0) / math.sqrt(summary.n), (summary.least + summary.most) / 2
    if summary.least - error <= best.mean * (1 + 1e-9) <= summary.most * (1 + 2e-9) + error:
        return kept
    own = replace(kept.scaled(value / best.mean), method="mean of the samples")
    if error:
        # The skewness was not saved. A gamma's is twice its coefficient of variation.
        own = replace(own, limit=Average(value, summary.n, error, 2 * error / value).limit)
    return checked(kept, best.family.name, own, "h", summary.longest) if len(fits) == 1 else own
