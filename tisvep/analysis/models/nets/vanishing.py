"""Takes the vanishing markings out of a reachability graph, by a plan that serves any rates and weights."""

import numpy as np

from tisvep.analysis.models.markov.elimination import Round, plan_round
from tisvep.analysis.models.markov.graph import Graph, Indices
from tisvep.analysis.models.markov.inflows import Inflows, narrow_rows
from tisvep.analysis.models.nets.exploration import Reachability
from tisvep.analysis.models.nets.net import Net
from tisvep.analysis.samples import Floats


class Shortcuts:
    """`inflows` joins the tangible markings, in their order.

    `rows` places each firing in a table of `size` rates.
    """

    def __init__(self, net: Net, found: Reachability, rows: Indices, size: int) -> None:
        vanishing, source, target = found.vanishing, found.firings.marking, found.targets
        outcome = _outcomes(found)
        stays = outcome == np.arange(len(outcome))
        if vanishing.any():
            target = outcome[target]
            # A firing out of a marking that always ends the same way is of no more use.
            useful = stays[source] & (source != target)
            tangled = np.flatnonzero(useful & (vanishing[source] | vanishing[target]))
        else:
            useful, tangled = source != target, np.zeros(0, int)
        self._tangled, self.load = rows[tangled], int(np.count_nonzero(useful))

        # The initial marking may be vanishing too, so one more state leads to it, by the last edge.
        start = np.int32(len(vanishing))
        graph = Graph(
            int(start) + 1, np.append(source[tangled], start), np.append(target[tangled], outcome[0])
        )
        left = np.append(vanishing & stays, False)
        if left.any():
            _refuse_traps(net, found, graph, left)
        self._rounds: list[Round] = []
        while left.any():
            self._rounds.append(step := plan_round(graph, left))
            left[step.removed] = False
            graph = step.after

        numbers = np.cumsum(~vanishing, dtype=np.int32) - np.int32(1)
        self._starting = graph.source == start
        self.starts = numbers[graph.target[self._starting]]

        self.load += sum(len(it.after.source) for it in self._rounds)

        useful[tangled] = False
        if not useful.all():
            source, target, rows = source[useful], target[useful], rows[useful]
        if vanishing.any():
            source = numbers[np.concatenate([source, graph.source[~self._starting]])]
            target = numbers[np.concatenate([target, graph.target[~self._starting]])]
            end = size + len(source) - len(rows)
            rows = np.concatenate([rows, np.arange(size, end)], dtype=narrow_rows(end), casting="unsafe")
        self.inflows = Inflows.of(Graph(int(numbers[-1]) + 1, source, target), rows)

    def rates(self, table: Floats) -> tuple[Floats, Floats]:
        """The table with a row added for each shortcut, and the initial probability of each of `starts`."""
        rates = np.concatenate([table[self._tangled], np.ones((1, table.shape[1]))])
        for step in self._rounds:
            rates = step.reduce(rates)
        return np.concatenate([table, rates[~self._starting]]), rates[self._starting]


def _outcomes(found: Reachability) -> Indices:
    """Where each marking is bound to lead in no time, whatever the weights; otherwise the marking itself.

    Most vanishing markings are only the different orders of firings that have nothing to do with each other.
    """
    size = len(found.vanishing)
    outcome, unknown = np.arange(size, dtype=np.int32), found.vanishing.copy()
    urgent = np.flatnonzero(unknown[found.firings.marking] if unknown.any() else [])
    source, target = found.firings.marking[urgent], found.targets[urgent]
    while len(source):
        starts = np.flatnonzero(np.diff(source, prepend=-1))
        ready = ~np.logical_or.reduceat(unknown[target], starts)
        if ready.sum() * 1000 < len(starts):
            break
        ends, markings = outcome[target], source[starts]
        certain = ready & (np.minimum.reduceat(ends, starts) == np.maximum.reduceat(ends, starts))
        outcome[markings[certain]] = ends[starts[certain]]
        unknown[markings[ready]] = False
        waiting = unknown[source]
        source, target = source[waiting], target[waiting]
    return outcome


def _refuse_traps(net: Net, found: Reachability, graph: Graph, left: Indices) -> None:
    labels, closed = Graph(graph.size, *(ends[left[graph.source]] for ends in graph[1:])).classes()
    for marking in closed[left[closed]][:1]:
        fired = np.unique(found.firings.transition[labels[found.firings.marking] == labels[marking]])
        names = ", ".join(net.transitions[number].name for number in fired)
        raise net.error(
            f"from {net.describe(found.tokens[:, marking].tolist())}, immediate transitions fire in a loop "
            f"that is never left, so time stops: {names}. Make one of them timed, or give it a guard"
        )
