"""Whether groups of samples come from one distribution, without assuming a family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tisvep.analysis.samples import Floats, Samples, below_resolution
from tisvep.analysis.statistics.empirical import estimate_empirical
from tisvep.analysis.statistics.permutation import MOST_SHUFFLED, shuffle_test

# Each group's variance is drawn towards the pooled one by this many samples, so that none is 0.
_BORROWED = 2
# The chi-square distribution stands in for shuffling only if each group has this many events.
_MANY_EVENTS = 100
_MOST_IN_MEMORY = 100_000


@dataclass(frozen=True)
class Comparison:
    method: str
    statistic: float
    p_value: float

    def describe(self) -> str:
        verdict = "the groups differ" if self.p_value <= 0.05 else "no difference between the groups is shown"
        chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        return f"{verdict} ({self.method}, {chance})"


def compare_groups(groups: Sequence[Samples]) -> Comparison | None:
    """None if there is one group, or no sample is known to be longer than another.

    Each group's mean score is judged by its own variance. Shuffling is then exact where the groups are
    censored alike, and still right in large samples where they are not (Janssen 1997).
    """
    lower, upper, count = (
        np.concatenate([getattr(group, part) for group in groups]) for part in ("lower", "upper", "count")
    )
    pooled, _ = below_resolution(replace(groups[0], lower=lower, upper=upper, count=count))
    scores = _log_rank_scores(pooled)
    variance = float(np.average(scores * scores, weights=count))
    if len(groups) < 2 or variance < 1e-18:
        return None
    sizes = np.array([group.n for group in groups])

    def statistic(sums: Floats, squares: Floats) -> Floats:
        means = sums / sizes
        weights = sizes * (sizes - 1 + _BORROWED) / (squares - sums * means + _BORROWED * variance)
        centre = np.average(means, axis=-1, weights=weights, keepdims=True)
        return np.asarray((weights * (means - centre) ** 2).sum(axis=-1))

    firsts = np.cumsum([0, *(len(group.count) for group in groups[:-1])])
    observed = float(statistic(*(np.add.reduceat(count * scores**power, firsts) for power in (1, 2))))
    plenty = min(group.events for group in groups) >= _MANY_EVENTS
    if pooled.n > (MOST_SHUFFLED if plenty else _MOST_IN_MEMORY):
        return Comparison(
            "log-rank test, chi-square", observed, float(scipy.special.chdtrc(len(groups) - 1, observed))
        )
    firsts = np.cumsum(sizes) - sizes
    p_value = shuffle_test(
        lambda rows: statistic(*(np.add.reduceat(part, firsts, axis=1) for part in (rows, rows * rows))),
        scores.repeat(count.astype(int)),
    )
    return Comparison("log-rank test by permutation", observed, p_value)


def _log_rank_scores(samples: Samples) -> Floats:
    """Finkelstein's, which hold for any censoring and sum to 0."""
    empirical = estimate_empirical(samples)
    before, after = empirical.remaining[empirical.first], empirical.remaining[empirical.past]
    scores: Floats = (scipy.special.xlogy(before, before) - scipy.special.xlogy(after, after)) / (
        before - after
    )
    return scores
