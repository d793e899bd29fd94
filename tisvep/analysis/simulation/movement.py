"""How far the fitted shapes move an answer from the one with exponential times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from tisvep.analysis.formatting import finite
from tisvep.analysis.models.availability import Availability
from tisvep.analysis.models.nets.library import Library
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.solution import solve_problem
from tisvep.analysis.simulation.intervals import SimulatedValue
from tisvep.errors import TisvepError

# Whoever simulates may do so because the net is too large, and should not wait for the solver to find that.
_MOST_MARKINGS = 1_000_000


class MovedQuantity(NamedTuple):
    quantity: str  # Its key in the JSON, or the name of a measure.
    hours: float | None = None  # After the start.
    measure: bool = False

    @property
    def long_run(self) -> bool:
        return self.hours is None and (self.measure or self.quantity != "mttff")


@dataclass(frozen=True)
class Movement:
    figure: MovedQuantity
    fitted: SimulatedValue
    exponential: SimulatedValue  # A solved one has an interval of no width.
    possible: bool  # The long run of components depends on their means alone.

    @property
    def change(self) -> float | None:
        """As a share of the exponential answer."""
        before = self.exponential.value
        return finite((self.fitted.value - before) / abs(before)) if before else None

    @property
    def significant(self) -> bool:
        """Whether the 95% interval of the difference leaves out zero."""
        lower, higher = sorted((self.fitted, self.exponential))
        chance = math.hypot(lower.high - lower.value, higher.value - higher.low)
        return self.possible and higher.value - lower.value > chance + 1e-9 * abs(higher.value)

    def as_json(self) -> dict[str, object]:
        return {
            "quantity": ("measures." if self.figure.measure else "") + self.figure.quantity,
            "time": self.figure.hours,
            "exponential": finite(self.exponential.value),
            "fitted": finite(self.fitted.value),
            "change": self.change,
            "significant": self.significant,
        }


@dataclass(frozen=True)
class ShapeEffect:
    method: Literal["solver", "simulation"]  # That gave the exponential answer.
    movements: list[Movement]

    def as_json(self) -> dict[str, object]:
        return {"method": self.method, "changes": [it.as_json() for it in self.movements]}


def solved_figures(
    problem: Problem, times: Sequence[float], first_failure: bool
) -> dict[MovedQuantity, SimulatedValue] | None:
    """None if the solver cannot give them all."""
    # With no fits there are no intervals to work out.
    inputs = {key: replace(it, fits=()) for key, it in problem.inputs.items()}
    library = Library(min(problem.library.most_states, _MOST_MARKINGS))
    try:
        solution = solve_problem(replace(problem, inputs=inputs, library=library), times, first_failure)
    except TisvepError:
        return None

    def values() -> Iterator[tuple[MovedQuantity, float | None]]:
        yield MovedQuantity("unavailability"), _down(solution.availability)
        yield from ((MovedQuantity("mttf"), solution.mttf), (MovedQuantity("mttr"), solution.mttr))
        yield from ((MovedQuantity(key, measure=True), it.value) for key, it in solution.measures.items())
        for it in solution.moments:
            yield MovedQuantity("unavailability", it.hours), _down(it.availability)
            yield MovedQuantity("unreliability", it.hours), _down(it.reliability)
        yield MovedQuantity("mttff"), solution.first_failure

    found = {
        figure: SimulatedValue(it, it, it) for figure, it in values() if it is not None and not math.isnan(it)
    }
    return None if solution.refusals else found


def _down(chances: Availability | None) -> float | None:
    return chances.down if chances else None
