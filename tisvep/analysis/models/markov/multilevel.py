"""The stationary distribution of a large chain, by multilevel aggregation.

Gauss-Seidel sweeps settle the balance between neighbours. What they would take for ever to settle, such as
slow ageing beside fast restarts, is settled on a smaller chain whose states are groups of these, and so on
down to a chain that is solved directly. No step subtracts, so a rare state is as accurate as a likely one,
and convergence is judged by the largest relative change of any state or group.
"""

import math

import numpy as np

from tisvep.analysis.kernels import compiled, slices
from tisvep.analysis.models.markov.graph import FLOOR, SMALLEST, Indices, Unsolved
from tisvep.analysis.models.markov.gth import solve_dense
from tisvep.analysis.models.markov.inflows import Inflows
from tisvep.analysis.models.markov.levels import Grouping, Level
from tisvep.analysis.models.markov.mixing import AT_ONCE, ROUNDING, Mixer, normalized
from tisvep.analysis.progress import Progress
from tisvep.analysis.samples import Floats

MOST_CYCLES = 500
_TOLERANCE = 1e-9
_COARSEST = 100
_FIRST_SWEEPS = 6
_MEMORY = 12
# The groups follow the flows. They are formed again once a probability has moved by e to this power,
_DRIFT = 7.0
# though not before they have served for so many cycles.
_LEAST_SERVICE = 4
# If so many cycles gain no digit, the groups are formed again and each cycle has twice the sweeps.
_PATIENCE = 15
_MOST_SWEEPS = 32
# Above so many states, larger groups save more time in each cycle than they add in cycles.
_LARGE = 20_000
# Above so many, the mixer remembers half as many cycles unless it gets stuck. That costs about a cycle.
_HUGE = 1_000_000


class Multilevel:
    """Starts each solution from the one before, which in a sweep is close."""

    def __init__(self, inflows: Inflows) -> None:
        self._rows, self._top = inflows.rows, Level(inflows.starts, inflows.sources)
        self.forget()

    def forget(self) -> None:
        self._last: Floats | None = None
        self._grouped_at: Floats | None = None
        self._coarser: list[tuple[Level, Grouping]] = []

    def solve(self, rates: Floats) -> Floats:
        top, progress = self._top, Progress()
        top.set_rates(rates, self._rows)
        shares = _smooth(top, np.ones(top.size), _FIRST_SWEEPS) if self._last is None else self._last
        memory = _MEMORY // 2 if top.size > _HUGE else _MEMORY
        mixer, sweeps, service = Mixer(memory), 1, _LEAST_SERVICE
        goal, waited = math.inf, 0
        for _ in range(MOST_CYCLES):
            stale = self._grouped_at is None or _distance(shares, self._grouped_at) > _DRIFT
            if stuck := waited >= _PATIENCE * sweeps**0.5:
                sweeps, memory, goal, waited = min(2 * sweeps, _MOST_SWEEPS), _MEMORY, math.inf, 0
            if stuck or (stale and service >= _LEAST_SERVICE * sweeps):
                self._coarser, self._grouped_at, mixer, service, stale = [], shares, Mixer(memory), 0, False
            better, change = self._cycle(top, 0, shares, sweeps)
            if not math.isfinite(change):
                break
            if not stale and change < max(_TOLERANCE / mixer.reach, ROUNDING):
                self._last = better
                return better
            progress.report(
                f"solving {top.size:,} states: a probability still changes by {change:.0e} of itself"
            )
            goal, waited = (change / 10, 0) if change < goal else (goal, waited + 1)
            shares, service = mixer.mix(shares, better, change), service + 1
        raise Unsolved(
            f"the solution did not converge in {MOST_CYCLES:,} cycles: "
            f"a probability still changed by {change:.1g} of itself"
        )

    def _cycle(self, level: Level, depth: int, shares: Floats, sweeps: int) -> tuple[Floats, float]:
        """Better shares, and the largest change of any step on any level.

        The change of the whole cycle would not do: far from the solution, one step may just undo another.
        """
        if level.size <= _COARSEST:
            solved = normalized(solve_dense(level.matrix()[np.newaxis], FLOOR)[0])
            return solved, _distance(solved, shares)
        better = _smooth(level, shares.copy(), sweeps)
        changes = [_distance(better, shares)]
        if depth == len(self._coarser):
            self._coarser.append(level.coarsen(better, 3 if level.size > _LARGE and sweeps == 1 else 2))
        coarse, grouping = self._coarser[depth]
        totals = np.zeros(coarse.size)
        compiled(_divide)(better, grouping.groups, totals)
        coarse.collect(level, grouping, better)
        # A second visit helps a chain that is wide, and is made where it costs little.
        cheap = 3 * coarse.edges < level.edges + level.size * (not depth)
        for _ in range(2 if coarse.size > _COARSEST and cheap else 1):
            totals, change = self._cycle(coarse, depth + 1, totals, sweeps)
            changes.append(change)
        for start, end in slices(level.size, AT_ONCE):
            better[start:end] *= totals.take(grouping.groups[start:end])
        _smooth(level, better, sweeps)
        return better, float(np.max([*changes, _distance(better, shares)]))


def _divide(shares: Floats, groups: Indices, totals: Floats) -> None:
    """Adds up each group, and leaves each state its share of that."""
    for state in range(len(shares)):
        totals[groups[state]] += shares[state]
    for state in range(len(shares)):
        shares[state] /= totals[groups[state]]


def _smooth(level: Level, shares: Floats, sweeps: int) -> Floats:
    for _ in range(sweeps):
        level.sweep(shares)
        normalized(shares)
    return shares


def _distance(first: Floats, second: Floats) -> float:
    return math.log(compiled(_widest_ratio)(first, second))


def _widest_ratio(first: Floats, second: Floats) -> float:
    widest = 1.0
    for state in range(len(first)):
        one, other = max(first[state], SMALLEST), max(second[state], SMALLEST)
        if math.isnan(first[state] + second[state]):
            return math.nan
        if max(one, other) > widest * min(one, other):
            widest = max(one, other) / min(one, other)
    return widest
