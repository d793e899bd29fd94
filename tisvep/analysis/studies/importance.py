"""Birnbaum importance: the chance that the system is up with a unit and down without it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass

import numpy as np

from tisvep.analysis.models.kinds.diagram import Diagram, ExpandedDiagram
from tisvep.analysis.models.kinds.factoring import solve_structure
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.scope import Scope
from tisvep.analysis.models.steady import Steady, at_least
from tisvep.errors import InputError


@dataclass(frozen=True)
class Importance:
    unit: str
    copies: int  # The figures are those of one of them.
    birnbaum: float
    criticality: float | None  # The share of the downtime in which mending this unit would end it.

    def as_json(self) -> dict[str, object]:
        return asdict(self)


def rank_units(problem: Problem) -> list[Importance]:
    """The most important first. A model that is not a diagram has no units."""
    model, scope = resolve(problem.scope(), problem.name)
    if not isinstance(model, Diagram):
        return []
    down = float(model.steady(scope).down)
    units = [
        Importance(name, copies, weight, weight * own / down if down else None)
        for name, copies, weight, own in _units(model.layout(scope), scope)
    ]
    return sorted(units, key=lambda it: -it.birnbaum)


def _units(layout: ExpandedDiagram, scope: Scope) -> Iterator[tuple[str, int, float, float]]:
    """Each unit's name, copies, importance and unavailability.

    A system fails as often as the sum of each unit's frequency times its importance. A frequency of 1 for one
    unit and 0 for the rest therefore gives the importance, without a difference of two near-equal numbers.
    """
    states = [ExpandedDiagram(0, [unit]).combine(scope.steady) for unit in layout.units]
    marked = [Steady(it.up, it.down, row) for it, row in zip(states, np.eye(len(states)), strict=True)]
    weights = np.broadcast_to(solve_structure(layout.top, marked).frequency, len(states))
    for unit, state, weight in zip(layout.units, states, map(float, weights), strict=True):
        if isinstance(unit, str):
            model, inside = resolve(scope, unit)
            if not isinstance(model, Diagram):
                yield unit, 1, weight, float(state.down)
                continue
            inner, prefix, count = _units(model.layout(inside), inside), f"{unit}/", 1
        else:
            each = unit.each.combine(scope.steady)._replace(frequency=np.array(1 / unit.copies))
            weight *= float(at_least(unit.need, unit.copies, each).frequency)
            inner, prefix, count = _units(unit.each, scope), _owner(unit.each, scope), unit.copies
        for name, copies, within, down in inner:
            yield prefix + name, count * copies, weight * within, down


def _owner(each: ExpandedDiagram, scope: Scope) -> str:
    """The named diagram that is copied, which tells its units from those of the same name elsewhere."""
    for name, model in scope.file.models.items():
        if isinstance(model, Diagram) and scope.file.reads[name] <= scope.parameters.keys():
            with suppress(InputError):
                if model.layout(scope) == each:
                    return f"{name}/"
    return ""
