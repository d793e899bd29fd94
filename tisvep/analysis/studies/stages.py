"""A diagram seen as replicated stages in series, and whatever else stands in series with them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tisvep.analysis.models.definition import Reference
from tisvep.analysis.models.expressions.tree import names_in
from tisvep.analysis.models.kinds.diagram import Block, BlockGroup, Copies, Diagram
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.scope import Scope
from tisvep.analysis.models.steady import Steady, at_least, both
from tisvep.analysis.samples import Floats
from tisvep.errors import InputError

MOST_REPLICAS = 1000
_PERFECT = Steady(np.array(1.0), np.array(0.0), np.array(0.0))


@dataclass(frozen=True)
class Stage:
    name: str
    need: int
    each: Steady

    def with_replicas(self, count: int) -> Steady:
        return at_least(self.need, count, self.each)


@dataclass(frozen=True)
class SeriesSystem:
    stages: list[Stage]
    rest: Steady

    def with_replicas(self, counts: list[int]) -> Steady:
        parts = (stage.with_replicas(count) for stage, count in zip(self.stages, counts, strict=True))
        return reduce(both, parts, self.rest)


def find_stages(problem: Problem, changes: Mapping[str, Floats] | None = None) -> SeriesSystem:
    with problem.limits():
        return _find_stages(problem, problem.scope(changes))


def _find_stages(problem: Problem, scope: Scope) -> SeriesSystem:
    model, scope = resolve(scope, problem.name)
    blocks = list(_in_series(model.top, scope, set())) if isinstance(model, Diagram) else []
    where = f"{problem.file.label}: the model '{problem.name}'"
    copied = [block for block in blocks if isinstance(block, Copies)]
    if not copied:
        raise InputError(
            f"{where} has no stage to replicate; in a block diagram, "
            "write each stage of a series as {copies: 1, of: NAME}"
        )
    others: list[Block] = [block for block in blocks if not isinstance(block, Copies)]
    _require_free_counts(copied, others, scope, where)
    stages = [
        Stage(name, scope.whole_number(it.need, MOST_REPLICAS), _alone(it.block, where).steady(scope))
        for name, it in zip(_names(copied), copied, strict=True)
    ]
    return SeriesSystem(stages, _alone(BlockGroup(True, others), where).steady(scope) if others else _PERFECT)


def _alone(block: Block, where: str) -> Diagram:
    return Diagram(block, {}, where)


def _in_series(block: Block, scope: Scope, opened: set[str]) -> Iterator[Block]:
    if isinstance(block, BlockGroup) and (block.in_series or len(block.blocks) == 1):
        for inner in block.blocks:
            yield from _in_series(inner, scope, opened)
    elif isinstance(block, Reference) and isinstance(model := scope.file.models[block.name], Diagram):
        # A repeated name is the same unit.
        if block.name not in opened:
            opened.add(block.name)
            yield from _in_series(model.top, scope, opened)
    else:
        yield block


def _names(copied: list[Copies]) -> list[str]:
    names = [it.block.name if isinstance(it.block, Reference) else "stage" for it in copied]
    return [
        f"{name}_{number}" if name == "stage" or names.count(name) > 1 else name
        for number, name in enumerate(names, 1)
    ]


def _require_free_counts(copied: list[Copies], others: list[Block], scope: Scope, where: str) -> None:
    """The search takes a count to change its own stage, and nothing else."""
    fixed = _alone(BlockGroup(True, [*others, *(it.block for it in copied)]), where)
    names = [it.name for it in (*fixed.names(), *fixed.parts())]
    names += [name for it in copied for name in names_in(it.need.tree)]
    used = {*names, *(key for name in names for key in scope.file.reads.get(name.partition(".")[0], ()))}
    for block in copied:
        for name in used.intersection(names_in(block.copies.tree)):
            raise InputError(
                f"{where} uses '{name}' for more than a stage's copies, so the stages are not independent; "
                "give the copies a parameter of their own, or use `model sweep`"
            )
    pending, seen = list(_alone(BlockGroup(True, others), where).parts()), set()
    while pending:
        name = pending.pop().name
        if name not in seen and isinstance(model := scope.file.models[name], Diagram):
            seen.add(name)
            pending += model.parts()
            if any(block in copied for block in _in_series(model.top, scope, set())):
                raise InputError(
                    f"{where} has the stages of '{name}' both in series and elsewhere; use `model sweep`"
                )
