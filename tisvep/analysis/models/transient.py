"""What a model of any kind does from time zero, when components are up and nets in their initial marking.

A diagram's A(t) follows from its units' A(t). Its R(t) does not, since a unit may fail and be repaired
while the rest hold. Only independent parts in series multiply; all others are joined into one chain.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tisvep.analysis.models.kinds.component import Component
from tisvep.analysis.models.kinds.diagram import Diagram, ExpandedDiagram, Replicas
from tisvep.analysis.models.kinds.factoring import Gate, Structure, gate, independent_groups, is_up, members
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.kinds.net_model import NetModel
from tisvep.analysis.models.markov.graph import Graph, MarkovChain, Unsolved
from tisvep.analysis.models.markov.joint import alike, count_alike, side_by_side
from tisvep.analysis.models.markov.stationary import MOST_DENSE
from tisvep.analysis.models.markov.transient import chances_at, mean_life, mean_life_in_series, until_failure
from tisvep.analysis.models.scope import Scope
from tisvep.analysis.models.steady import Steady, at_least, both

# A chain of copies keeps a count for each state of one copy, in each of its own states.
_COUNTS_A_STATE = 100


@dataclass(frozen=True)
class Transient:
    """For one set of parameter values. A `Steady` here has `up` and `down`, and its frequency is zero."""

    scope: Scope
    name: str

    def availability(self, hours: float) -> Steady:
        return _available(self.scope, self.name, hours)

    def reliability(self, hours: float) -> Steady:
        whole = _chances(1, 0)
        for chain, copies in self._parts:
            whole = both(whole, at_least(copies, copies, _chances(*chances_at(chain, hours))))
        return whole

    def first_failure(self) -> float:
        """The mean time until then. It is infinite if there is a chance of never failing."""
        if [copies for _, copies in self._parts] == [1]:
            return mean_life(self._parts[0][0])
        if all(chain.graph.size <= MOST_DENSE for chain, _ in self._parts):
            return mean_life_in_series(self._parts)
        chains = [_copies(self.scope, chain, copies, copies) for chain, copies in self._parts]
        whole = _joined(self.scope, gate(True, range(len(chains))), dict(enumerate(chains)))
        return mean_life(until_failure(whole))

    @cached_property
    def _parts(self) -> list[tuple[MarkovChain, int]]:
        return [(until_failure(chain), copies) for chain, copies in _in_series(self.scope, self.name)]


def _chances(up: float, down: float) -> Steady:
    return Steady(np.array(up), np.array(down), np.array(0.0))


def _available(outer: Scope, name: str, hours: float) -> Steady:
    model, scope = resolve(outer, name)
    if isinstance(model, Diagram):
        return model.combine(scope, lambda inner: _available(scope, inner, hours))
    return scope.once((model, hours), lambda: _chances(*chances_at(_chain(outer, name), hours)))


def _in_series(scope: Scope, unit: str | Replicas) -> list[tuple[MarkovChain, int]]:
    """Independent chains, each so many times, such that the unit is up while all of them are."""
    if isinstance(unit, Replicas):
        if unit.need < unit.copies:
            return [(_chain(scope, unit), 1)]
        return [(chain, copies * unit.copies) for chain, copies in _layout_in_series(scope, unit.each)]
    model, inner = resolve(scope, unit)
    if isinstance(model, Diagram):
        return _layout_in_series(inner, model.layout(inner))
    return [(_chain(scope, unit), 1)]


def _layout_in_series(scope: Scope, layout: ExpandedDiagram) -> list[tuple[MarkovChain, int]]:
    top = layout.top
    parts: list[tuple[MarkovChain, int]] = []
    for group in independent_groups(top.parts if isinstance(top, Gate) and top.in_series else [top]):
        if isinstance(structure := gate(True, group), int):
            parts += _in_series(scope, layout.units[structure])
        else:
            parts.append((_layout_chain(scope, ExpandedDiagram(structure, layout.units)), 1))
    return parts


def _chain(scope: Scope, unit: str | Replicas) -> MarkovChain:
    if isinstance(unit, Replicas):
        return _copies(scope, _layout_chain(scope, unit.each), unit.copies, unit.need)
    model, scope = resolve(scope, unit)
    if isinstance(model, NetModel):
        return model.space(scope).chain(scope.look_up)
    if isinstance(model, Diagram):
        return _layout_chain(scope, model.layout(scope))
    assert isinstance(model, Component)
    rates = 1 / np.array([scope.time(model.mttf), scope.time(model.mttr)])
    graph = Graph(2, np.array([0, 1], np.int32), np.array([1, 0], np.int32))
    return MarkovChain(graph, rates, np.array([1.0, 0.0]), np.array([True, False]))


def _layout_chain(scope: Scope, layout: ExpandedDiagram) -> MarkovChain:
    return _joined(
        scope, layout.top, {it: _chain(scope, layout.units[it]) for it in sorted(members(layout.top))}
    )


def _joined(scope: Scope, structure: Structure, chains: dict[int, MarkovChain]) -> MarkovChain:
    if isinstance(structure, int):
        return chains[structure]
    _require_room(scope, math.prod(chain.graph.size for chain in chains.values()))
    return side_by_side(
        list(chains.values()), lambda ups: is_up(structure, dict(zip(chains, ups, strict=True)))
    )


def _copies(scope: Scope, chain: MarkovChain, copies: int, need: int) -> MarkovChain:
    if copies == 1:
        return chain
    size = chain.graph.size
    # Any more than this many of both are beyond every limit, and take long even to count.
    states = count_alike(size, copies) if min(size, copies) < 100 else math.inf
    _require_room(scope, states * max(size // _COUNTS_A_STATE, 1))
    return alike(chain, copies, need)


def _require_room(scope: Scope, states: float) -> None:
    if states > (most := scope.library.most_states):
        raise Unsolved(
            f"it needs the joint chain of the redundant parts, which is beyond the limit of {most:,} states; "
            "raise that with --max-states, or use `tisvep model simulate`"
        )
