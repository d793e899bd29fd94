"""The one chain of several independent ones."""

from collections.abc import Callable, Sequence
from functools import reduce
from math import comb

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from tisvep.analysis.models.markov.graph import Flags, Graph, Indices, MarkovChain


def side_by_side(chains: Sequence[MarkovChain], is_up: Callable[[list[Flags]], Flags]) -> MarkovChain:
    """`is_up` is given whether each chain is up, along an axis of its own."""
    sizes = [chain.graph.size for chain in chains]
    rates = reduce(lambda a, b: sparse.kronsum(b, a), [it.graph.matrix(it.rates) for it in chains]).tocoo()
    rates.eliminate_zeros()
    ups = [chain.up.reshape(-1, *[1] * (len(chains) - 1 - axis)) for axis, chain in enumerate(chains)]
    return MarkovChain(
        Graph(rates.shape[0], rates.row, rates.col),
        rates.data,
        reduce(np.multiply.outer, [chain.initial for chain in chains]).ravel(),
        np.broadcast_to(is_up(ups), sizes).ravel(),
    )


def count_alike(size: int, copies: int) -> int:
    return comb(size + copies - 1, copies)


def alike(chain: MarkovChain, copies: int, need: int) -> MarkovChain:
    """Copies of one chain. A state says how many are in each state of that, and not which."""
    size = chain.graph.size
    # In how many ways up to n copies can be in the states from k on. It gives each state its number.
    ways = np.ones((size + 1, copies + 1), np.int64)
    for k in range(size - 1, -1, -1):
        ways[k] = np.cumsum(ways[k + 1])
    total = count_alike(size, copies)
    # How many copies are in the states from k on, for each state of the whole.
    beyond = np.zeros((size + 1, total), np.min_scalar_type(copies))
    beyond[0], rest = copies, np.arange(total)
    before = np.pad(ways, ((0, 0), (1, 0)))
    for k in range(1, size):
        beyond[k] = np.searchsorted(before[k], rest, side="right") - 1
        rest -= before[k][beyond[k]]
    counts = beyond[:-1] - beyond[1:]

    sources, targets, rates = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for source, target, rate in zip(chain.graph.source, chain.graph.target, chain.rates, strict=True):
        states: Indices = np.flatnonzero(counts[source])
        passed = np.arange(min(source, target) + 1, max(source, target) + 1)[:, np.newaxis]
        held = beyond[passed, states].astype(np.int64)
        moved = before[passed, held + (1 if target > source else -1)] - before[passed, held]
        sources.append(states)
        targets.append(states + moved.sum(axis=0))
        rates.append(rate * counts[source, states])
    rows = (row.astype(np.float64) for row in counts)
    logs = sum(xlogy(row, chance) - gammaln(row + 1) for row, chance in zip(rows, chain.initial, strict=True))
    return MarkovChain(
        Graph(total, np.concatenate(sources).astype(np.int32), np.concatenate(targets).astype(np.int32)),
        np.concatenate(rates),
        np.exp(gammaln(copies + 1) + logs),
        counts[chain.up].sum(axis=0) >= need,
    )
