"""What the studies share: their flags, and how a result is framed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol, TypeVar

import typer

from tisvep.analysis.formatting import format_duration
from tisvep.cli.model import options
from tisvep.cli.model.solution import print_effect, print_inputs, print_origin
from tisvep.cli.output import print_json, warn

if TYPE_CHECKING:
    from tisvep.analysis.models.availability import Availability
    from tisvep.analysis.models.inputs import Input
    from tisvep.analysis.models.problem import Problem
    from tisvep.analysis.studies.phase_effect import Effect

Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the result in a PNG, SVG or PDF file.")
]
Measure = Annotated[
    str | None, typer.Option("--measure", metavar="NAME", help="Study this measure, not the availability.")
]
Target = Annotated[
    str, typer.Option("--target", metavar="A", help="The availability to reach, such as 0.99999.")
]

AVAILABILITY_COLUMNS = ("availability", "unavailability", "downtime a year")


class _Result(Protocol):
    def as_json(self) -> dict[str, object]: ...


R = TypeVar("R", bound=_Result)


@dataclass(frozen=True)
class Frame:
    problem: "Problem"
    varied: Sequence[str] = ()
    effect: "Effect | None" = None

    @property
    def heading(self) -> str:
        return f"{self.problem.file.title} (model {self.problem.name})"

    @property
    def title(self) -> str:
        """Of a plot, which has a mark of its own only for simulated data."""
        return self.heading + (", from INJECTED times" if self.origin == "injected" else "")

    @property
    def inputs(self) -> "dict[str, Input]":
        """A varied parameter keeps nothing of its source, unless it is a fitted shape."""
        shaped = [it.parameter for it in self.effect.shapes] if self.effect else []
        return {key: it for key, it in self.problem.inputs.items() if key not in self.varied or key in shaped}

    @property
    def origin(self) -> str:
        from tisvep.analysis.models.inputs import weakest_origin

        return weakest_origin(self.inputs)

    def show(
        self,
        result: R,
        tables: Callable[[R], None],
        as_json: bool,
        notes: Sequence[str] = (),
        intervals: bool = True,
    ) -> None:
        from tisvep.analysis.models.inputs import FROM_FILE

        inputs = self.inputs
        notes = [*self.problem.notes, *notes]
        for note in notes:
            warn(note)
        if as_json:
            parameters = {key: it.as_json() for key, it in inputs.items()}
            head = {"model": self.problem.name, "origin": self.origin}
            shapes = self.effect.as_json() if self.effect else {}
            print_json(head | result.as_json() | shapes | {"parameters": parameters, "warnings": notes})
            return
        print(self.heading)
        print_origin(self.origin)
        tables(result)
        print_effect(self.effect)
        print_inputs({key: it for key, it in inputs.items() if it.origin != FROM_FILE})
        if fitted := [key for key, it in inputs.items() if it.fit and intervals and key not in self.varied]:
            print(f"\nIntervals cover only the sampling uncertainty of {', '.join(fitted)}.")


def frame(problem: "Problem", phases: bool, most_phases: int | None, varied: Sequence[str] = ()) -> Frame:
    from tisvep.analysis.studies.phase_effect import phase_effect

    if phased := options.shaped(problem, phases, most_phases):
        return Frame(phased.problem, varied, phase_effect(problem, phased))
    return Frame(problem, varied)


def check_plot(path: Path | None) -> None:
    if path:
        from tisvep.report.figures.fit_sheet import check_sheet

        check_sheet(path, 1)


def availability_cells(it: "Availability") -> tuple[str, str, str]:
    return it.written(), f"{it.down:.6e}", format_duration(it.downtime)
