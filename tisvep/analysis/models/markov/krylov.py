"""A large chain at a given time, by the shift-and-invert Arnoldi method, whose cost stiffness does not raise.

Each step needs the chain's state after an exponentially distributed time. That is the stationary
distribution of the same chain with restarts, which is found without subtracting.
"""

import numpy as np
from scipy.linalg import expm

from tisvep.analysis.models.markov.graph import FLOOR, Graph, MarkovChain, Unsolved
from tisvep.analysis.models.markov.stationary import Stationary
from tisvep.analysis.samples import Floats

_MOST_STEPS = 100
# So many restarts, on average, in the time asked for.
_RESTARTS = 12.0
# Estimates must agree to this, so many times running.
_TOLERANCE, _AGREEING = 2e-9, 4


# An early estimate may overflow. It then agrees with no other.
@np.errstate(all="ignore")
def large_chances(chain: MarkovChain, hours: float) -> tuple[float, float]:
    """Of being up, and of being down."""
    size, source, target = chain.graph
    # States that are never left are kept apart, and get the integral of what flows into them.
    moving = np.bincount(source, minlength=size) > 0
    graph, inner = chain.graph.within(moving)
    rates, sides = chain.rates * hours, np.array([chain.up, ~chain.up], np.float64)
    leaks = np.array([np.bincount(source, rates * ~inner * side[target], size)[moving] for side in sides])
    stopped = sides[:, ~moving] @ chain.initial[~moving]
    later = _Resolvent(graph, rates[inner], leaks.sum(axis=0))

    start = chain.initial[moving]
    # Each state counts in proportion to how rare it is, and the rare side as much as the likely one.
    scale = start + (once := later(start)) + later(once)
    readings = np.concatenate([sides[:, moving], leaks])
    totals = np.maximum(readings @ scale, FLOOR)
    weights = (1 / scale.sum() + (readings / totals[:, np.newaxis]).sum(axis=0)) / np.maximum(scale, 1e-100)
    length = np.sqrt(start * weights @ start)
    basis, projection = np.empty((_MOST_STEPS + 1, graph.size)), np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
    basis[0] = start / length
    estimates: list[Floats] = []
    for steps in range(1, _MOST_STEPS + 1):
        known, last = basis[:steps], basis[steps - 1]
        vector = later(np.maximum(last, 0)) - later(np.maximum(-last, 0)) if steps > 1 else once / length
        for _ in range(2):
            parts = known @ (vector * weights)
            vector -= parts @ known
            projection[:steps, steps - 1] += parts
        projection[steps, steps - 1] = rest = np.sqrt(vector * weights @ vector)
        at_end, integral = _advance(projection[:steps, :steps])
        seen = length * readings @ known.T
        estimates.append(seen[:2] @ at_end + seen[2:] @ integral + stopped)
        recent = np.array(estimates[-_AGREEING:])
        agree = len(recent) == _AGREEING and (np.ptp(recent, axis=0) <= _TOLERANCE * recent[-1]).all()
        if (agree or rest < 1e-13) and abs(recent[-1].sum() - 1) < 1e-8:
            return float(recent[-1, 0]), float(recent[-1, 1])
        if not rest > 0:
            break
        basis[steps] = vector / rest
    raise Unsolved(f"the solution for {size:,} states did not converge in {_MOST_STEPS} steps")


def _advance(projection: Floats) -> tuple[Floats, Floats]:
    """The first basis vector after one unit of time, and its integral until then."""
    size = len(projection)
    generator = np.zeros((size + 1, size + 1))
    generator[:size, :size] = _RESTARTS * (np.eye(size) - np.linalg.inv(projection))
    generator[0, size] = 1
    result = expm(generator)
    return result[:size, 0], result[:size, size]


class _Resolvent:
    """Where a distribution has gone, and how much of it is left, by the next restart."""

    def __init__(self, graph: Graph, rates: Floats, leaks: Floats) -> None:
        states, hub = np.arange(graph.size, dtype=np.int32), np.full(graph.size, graph.size, np.int32)
        source, target = (
            np.concatenate([graph.source, states, hub]),
            np.concatenate([graph.target, hub, states]),
        )
        self._stationary = Stationary(Graph(graph.size + 1, source, target))
        self._rates = np.concatenate([rates, leaks + _RESTARTS])

    def __call__(self, shares: Floats) -> Floats:
        if not (total := shares.sum()):
            return shares
        rates = np.concatenate([self._rates, np.maximum(_RESTARTS * shares / total, FLOOR)])
        solved = self._stationary.solve(rates[:, np.newaxis])[:, 0]
        return np.asarray(total * solved[:-1] / solved[-1])
