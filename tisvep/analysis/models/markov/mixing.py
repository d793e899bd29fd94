"""Speeds up an iteration on probabilities."""

import numpy as np

from tisvep.analysis.kernels import slices
from tisvep.analysis.models.markov.graph import FLOOR, SMALLEST
from tisvep.analysis.samples import Floats

# A relative change below this is noise.
ROUNDING = 5e-14
AT_ONCE = 1 << 13  # Numbers, so that they stay in the processor's cache.


def normalized(shares: Floats) -> Floats:
    shares *= 1 / shares.sum()
    return np.maximum(shares, FLOOR, out=shares)


class Mixer:
    """Anderson acceleration, on logarithms so that every probability stays positive and counts alike."""

    def __init__(self, memory: int) -> None:
        self._previous: Floats | None = None
        self._step: Floats = np.empty(0)
        # Differences of successive results, and of successive steps. They only steer, so few digits will do.
        self._moves = self._turns = np.empty(0, np.float32)
        self._products = np.zeros((memory, memory))
        self._count = 0
        # How many times a cycle's change the error may be: the most that was seen, and a margin.
        self.reach = 100.0

    def mix(self, shares: Floats, better: Floats, change: float) -> Floats:
        previous, self._previous = self._previous, better
        if previous is None:
            self._step = _log_ratio(better, shares)
            self._moves, self._turns = np.empty((2, len(self._products), len(shares)), np.float32)
            return better
        row = self._count % len(self._products)
        self._count += 1
        turns, moves = self._turns[: self._count], self._moves[: self._count]
        parts = [slice(*it) for it in slices(len(shares), AT_ONCE)]
        with_turn, with_step = np.zeros((2, len(turns)))
        for part in parts:
            step = _log_ratio(better[part], shares[part])
            turns[row, part], moves[row, part] = (
                step - self._step[part],
                np.log(better[part] / previous[part]),
            )
            self._step[part], known = step, turns[:, part].astype(np.float64)
            with_turn += known @ known[row]
            with_step += known @ step
        products = self._products[: self._count, : self._count]
        products[row] = products[:, row] = with_turn
        lengths = np.where(products.diagonal() > 0, np.sqrt(products.diagonal()), 1)
        weights = np.linalg.lstsq(products / np.outer(lengths, lengths), with_step / lengths, rcond=1e-12)[0]
        leap = np.empty(len(shares))
        for part in parts:
            leap[part] = weights / lengths @ moves[:, part].astype(np.float64)
        farthest = float(max(leap.max(), -leap.min()))
        self.reach = max(self.reach, 10 * farthest / max(change, ROUNDING))
        # Far from the solution the iteration is not linear, and a long leap would be a guess.
        for part in parts:
            leap[part] = better[part] * np.exp(leap[part] / -max(1.0, farthest))
        return normalized(leap)


def _log_ratio(first: Floats, second: Floats) -> Floats:
    return np.log(np.maximum(first, SMALLEST) / np.maximum(second, SMALLEST))
