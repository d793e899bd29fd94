"""Permutation tests."""

from collections.abc import Callable

import numpy as np

from tisvep.analysis.samples import Floats

# Above this many samples, a test's large-sample distribution is as good and far quicker.
MOST_SHUFFLED = 2000
_SHUFFLES = 1999
_BATCH = 100


def shuffle_test(statistic: Callable[[Floats], Floats], scores: Floats) -> float:
    """The share of orders whose statistic is as large. The seed is fixed: the same data, the same answer."""
    generator = np.random.default_rng(0)
    observed = statistic(scores[None])[0] * (1 - 1e-9)
    as_large = 0
    for done in range(0, _SHUFFLES, _BATCH):
        rows = np.tile(scores, (min(_BATCH, _SHUFFLES - done), 1))
        as_large += int((statistic(generator.permuted(rows, axis=1)) >= observed).sum())
    return (as_large + 1) / (_SHUFFLES + 1)
