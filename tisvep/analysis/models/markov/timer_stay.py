"""What a chain does while one timer runs: how long it stays in each state, and where it is when that rings.

Every term is positive. A small chain is stepped through time by squaring, which stiffness does not slow. A
large one is stepped jump by jump (uniformization), as a vector.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from tisvep.analysis.kernels import slices
from tisvep.analysis.models.markov.graph import Flags, Graph, Indices, Unsolved
from tisvep.analysis.models.markov.timer_grid import Grid, TimerLaw, grid_of
from tisvep.analysis.progress import Progress
from tisvep.analysis.samples import Floats

# The shortest step has so many jumps on average. More than `_TERMS` of them count for less than rounding.
_FIRST_STEP, _TERMS = 2.0**-6, 10
# The costs of the two methods are in about nanoseconds.
_A_PRODUCT, _A_STEP, _ROUNDS = 1 / 15, 10_000, 8
_MOST_NUMBERS, _MOST_WORK = 2 * 10**8, 6 * 10**10
_STEPS_AT_ONCE = 32


class TimerStay:
    """`leaks` is the rate at which each state stops the timer. It may start with any of the `laws`."""

    def __init__(
        self, graph: Graph, rates: Floats, leaks: Floats, laws: Sequence[TimerLaw], halvings: int
    ) -> None:
        size, shortest = graph.size, min(it.mean for it in laws)
        leaving = np.bincount(graph.source, rates, size) + leaks
        self._pace = pace = max(float(leaving.max()), 1 / shortest)
        self._jump = (graph.matrix(rates / pace) + sparse.diags_array(1 - leaving / pace)).T.tocsr()
        self._grids = [grid_of(it, halvings, 1e-13 / pace) for it in laws]
        times = np.concatenate([it.times for it in self._grids])
        # A usual time must have room for a path through every state.
        doublings = math.ceil(math.log2(times.max() * max(pace, size / shortest) / _FIRST_STEP))
        self._step = math.ldexp(times.max(), -doublings)
        bits = np.floor(np.ldexp(times / self._step, -np.arange(doublings + 1)[:, np.newaxis])) % 2 > 0
        by_squares = 2 * doublings * size**2 * (size + _ROUNDS * len(times)) * _A_PRODUCT
        by_jumps = sum(_reach(pace * it.times.max()) for it in self._grids) * (self._jump.nnz + _A_STEP)
        self._powers: list[tuple[Indices, Floats, Floats]] = []
        if (
            by_squares < _ROUNDS * min(by_jumps, _MOST_WORK)
            and 2 * bits.any(1).sum() * size**2 < _MOST_NUMBERS
        ):
            self._square(leaks / pace, bits)
            self._chances = [self._in_first_step(it) for it in self._grids]
        elif by_jumps < _MOST_WORK:
            self._chances = [self._in_all(it) for it in self._grids]
        else:
            raise Unsolved(
                f"while a timer runs, it has {size:,} states and up to {pace * times.max():.0e} firings, "
                "which is too much work; use `tisvep model simulate`"
            )

    def __call__(self, entries: Floats) -> tuple[Floats, Floats, float]:
        """`entries` has a row for each law: how often the timer starts so in each state.

        Gives the time in each state, how often it rings there, and how far two halves of the grid disagree.
        """
        parts = [self._follow(*pair) for pair in zip(entries, self._chances, strict=True)]
        there, stayed = (np.concatenate(it) for it in zip(*parts, strict=True))
        for rows, power, integral in self._powers:
            before = there[rows]
            there[rows] = before @ power
            stayed[rows] += before @ integral
        rung = there.sum(axis=0)
        signs = np.concatenate(
            [
                (-1) ** np.arange(len(chances)) * (len(grid.times) > 1)
                for grid, chances in zip(self._grids, self._chances, strict=True)
            ]
        )
        counts = rung > 1e-18 * rung.sum()
        return (
            stayed.sum(axis=0),
            rung,
            float(np.max(np.abs(signs @ there)[counts] / rung[counts], initial=0)),
        )

    def _square(self, leaks: Floats, bits: Flags) -> None:
        size = len(leaks)
        chances = _poisson(np.arange(_TERMS + 1), self._pace * self._step)
        # A last state takes what has stopped the timer, so that each row can be scaled back to 1.
        jump = np.block([[self._jump.T.toarray(), leaks[:, np.newaxis]], [np.zeros(size), 1]])
        power, integral, term = np.zeros_like(jump), np.zeros((size, size)), np.eye(size + 1)
        for chance, beyond in zip(chances, _beyond(chances), strict=True):
            power += chance * term
            integral += beyond / self._pace * term[:-1, :-1]
            term = term @ jump
        for rows in bits:
            power /= power.sum(axis=1, keepdims=True)
            if rows.any():
                self._powers.append((np.flatnonzero(rows), power[:-1, :-1], integral))
            integral, power = integral + power[:-1, :-1] @ integral, power @ power

    def _in_first_step(self, grid: Grid) -> Floats:
        """For each time, the weight of each number of jumps in what the powers leave of it."""
        rest = grid.times / self._step % 1 * self._step
        chances = _poisson(np.arange(_TERMS + 1), self._pace * rest[:, np.newaxis])
        return np.asarray(grid.weights[:, np.newaxis] * chances)

    def _in_all(self, grid: Grid) -> Floats:
        """For the even times and for the odd, the weight of each number of jumps."""
        chances = np.zeros((2, _reach(self._pace * grid.times.max())))
        for number, (jumps, weight) in enumerate(zip(self._pace * grid.times, grid.weights, strict=True)):
            counts = np.arange(max(2 * int(jumps) - _reach(jumps), 0), _reach(jumps))
            own = _poisson(counts, jumps)
            chances[number % 2, counts] += weight * own / own.sum()
        return chances

    def _follow(self, shares: Floats, chances: Floats) -> tuple[Floats, Floats]:
        weights, progress = np.concatenate([chances, _beyond(chances) / self._pace]), Progress()
        sums, steps = np.zeros((len(weights), len(shares))), np.empty((_STEPS_AT_ONCE, len(shares)))
        for start, end in slices(chances.shape[1], _STEPS_AT_ONCE):
            for row in range(end - start):
                steps[row], shares = shares, self._jump @ shares
            sums += weights[:, start:end] @ steps[: end - start]
            progress.report(f"following a timer through {len(shares):,} states: {end / chances.shape[1]:.0%}")
        return sums[: len(chances)], sums[len(chances) :]


def _reach(jumps: float) -> int:
    """More jumps than this have a chance below 1e-36."""
    return int(jumps + 13 * math.sqrt(jumps) + 40)


def _poisson(counts: Indices, mean: Floats | float) -> Floats:
    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def _beyond(chances: Floats) -> Floats:
    """The sum of those after each."""
    later = np.zeros_like(chances)
    later[..., :-1] = np.cumsum(chances[..., :0:-1], axis=-1)[..., ::-1]
    return later
