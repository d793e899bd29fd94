"""How far an answer moves when fitted times get their shapes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tisvep.analysis.formatting import finite
from tisvep.analysis.models.fitted.phases import Phased, Shape
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.solution import Solution, solve_problem


class ComparedNumber(NamedTuple):
    label: str
    key: str  # As `simulate` names it.
    hours: float | None = None  # After the start.


@dataclass(frozen=True)
class Shift:
    figure: ComparedNumber
    exponential: float
    phases: float

    @property
    def quantity(self) -> str:
        return self.figure.label

    @property
    def change(self) -> float | None:
        return finite((self.phases - self.exponential) / abs(self.exponential)) if self.exponential else None

    def as_json(self) -> dict[str, object]:
        return {
            "quantity": self.figure.key,
            "time": self.figure.hours,
            "exponential": self.exponential,
            "fitted": self.phases,
            "change": self.change,
        }


@dataclass(frozen=True)
class Effect:
    shapes: list[Shape]
    moves: list[Shift]

    def as_json(self) -> dict[str, object]:
        """With the keys that `simulate` gives for the same things."""
        if not self.shapes:
            return {}
        return {
            "shapes": [it.as_json() for it in self.shapes],
            "exponential": {"method": "solver", "changes": [it.as_json() for it in self.moves]},
        }


def phase_effect(
    problem: Problem, phased: Phased, times: Sequence[float] = (), first_failure: bool = False
) -> Effect:
    if not phased.shapes:
        return Effect([], [])
    before, after = (
        dict(_figures(solve_problem(it, times, first_failure, intervals=False)))
        for it in (problem, phased.problem)
    )
    known = [key for key in after if math.isfinite(before.get(key, math.nan) + after[key])]
    return Effect(phased.shapes, [Shift(key, before[key], after[key]) for key in known])


def _figures(solution: Solution) -> Iterator[tuple[ComparedNumber, float]]:
    if solution.availability:
        yield ComparedNumber("unavailability", "unavailability"), solution.availability.down
    for name, measure in solution.measures.items():
        yield ComparedNumber(name, f"measures.{name}"), measure.value
    for it in solution.moments:
        if it.availability:
            yield ComparedNumber(f"1 - A({it.hours:g} h)", "unavailability", it.hours), it.availability.down
        if it.reliability:
            yield ComparedNumber(f"1 - R({it.hours:g} h)", "unreliability", it.hours), it.reliability.down
    if solution.first_failure is not None:
        yield ComparedNumber("first failure (h)", "mttff"), solution.first_failure
