"""Whether successive samples drift or lean on each other, which every fit assumes that they do not."""

import math
from collections.abc import Callable

import numpy as np

from tisvep.analysis.samples import Floats, Samples, running_count
from tisvep.analysis.statistics.permutation import MOST_SHUFFLED, shuffle_test

# For each of the two tests, so that independent samples draw a warning about once in a hundred.
_LEVEL = 0.005
_FEWEST = 10


def order_notes(samples: Samples) -> list[str]:
    """Rows with counts are a table, and have no order."""
    n = len(samples.count)
    if n < _FEWEST or samples.n != n:
        return []
    scores = _ranks(samples)
    if not scores.any():
        return []
    scores /= math.sqrt((scores * scores).sum())
    places = np.arange(n) - (n - 1) / 2
    places /= math.sqrt((places * places).sum())

    def trend(rows: Floats) -> Floats:
        return np.asarray((rows * places).sum(axis=-1))

    def serial(rows: Floats) -> Floats:
        """Less its mean over all orders."""
        return np.asarray((rows[..., 1:] * rows[..., :-1]).sum(axis=-1) + 1 / n)

    if _stands_out(trend, scores):
        steps = np.diff(samples.middle)
        if (steps >= 0).all() or (steps <= 0).all():
            return ["the rows are sorted by time; if they were measured in that order, there is a trend"]
        way = "rise" if trend(scores) > 0 else "fall"
        return [
            f"successive samples show a trend: they {way} (rank correlation with their order "
            f"{trend(scores):.2f}), and the fits assume that they do not"
        ]
    # A few ranks that stand apart from all others meet too seldom for the normal approximation.
    testable = n <= MOST_SHUFFLED or n * np.square(scores * scores).sum() ** 2 < 1 / 20
    if testable and _stands_out(serial, scores):
        return [
            f"successive samples are correlated (rank correlation with the next "
            f"{serial(scores) - 1 / n:.2f}), and the intervals assume that they are not"
        ]
    return []


def _ranks(samples: Samples) -> Floats:
    """Gehan's scores: how many samples are certainly shorter, less how many are certainly longer."""
    times, starts, ends = samples.ordinals
    shorter = running_count(ends + 1, 2 * len(times))[starts]
    longer = len(starts) - running_count(starts, 2 * len(times))[ends]
    scores: Floats = np.subtract(shorter, longer, dtype=float)
    return scores


def _stands_out(statistic: Callable[[Floats], Floats], scores: Floats) -> bool:
    """Either statistic has a variance near 1/n, which spares most samples the shuffling."""
    approximate = math.erfc(abs(float(statistic(scores))) * math.sqrt(len(scores) / 2))
    if approximate > 20 * _LEVEL or len(scores) > MOST_SHUFFLED:
        return approximate <= _LEVEL
    return shuffle_test(lambda rows: np.abs(statistic(rows)), scores) <= _LEVEL
