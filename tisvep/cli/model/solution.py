"""How a solved model and its parameters are printed."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from tisvep.analysis.formatting import (
    format_confidence,
    format_duration,
    format_durations,
    format_hours,
    format_interval,
    format_number,
)
from tisvep.cli.output import SIMULATED, print_json, print_table, warn

if TYPE_CHECKING:
    from tisvep.analysis.models.availability import Availability
    from tisvep.analysis.models.inputs import Input
    from tisvep.analysis.models.solution import Solution
    from tisvep.analysis.studies.phase_effect import Effect

_NOT_GIVEN = "not given"
_MARKS = {
    "simulated": SIMULATED,
    "injected": "injected: these numbers rest on times that a campaign chose, and are not the real system's",
}


def print_solution(solution: "Solution", as_json: bool = False, effect: "Effect | None" = None) -> None:
    for note in solution.notes:
        warn(note)
    if as_json:
        print_json(solution.as_json() | (effect.as_json() if effect else {}))
        return
    print(f"{solution.title} (model {solution.name})")
    print_origin(solution.origin)
    lines = list(_lines(solution))
    width = max([16, *(len(label) for label, _, _ in lines)])
    for label, value, remark in lines:
        print(f"  {label:<{width}} {value}  {remark and f'({remark})'}".rstrip())
    if solution.moments:
        print()
        print_table(
            ("time", "A(t)", "1 - A(t)", "R(t)", "1 - R(t)"),
            [
                (format_hours(it.hours), *_cells(it.availability), *_cells(it.reliability))
                for it in solution.moments
            ],
        )
    print_effect(effect)
    print_inputs(solution.inputs)
    if solution.interval or any(it.interval for it in solution.measures.values()):
        print(f"\n{solution.coverage}")


def print_origin(origin: str) -> None:
    if origin in _MARKS:
        print(_MARKS[origin])


def print_inputs(inputs: Mapping[str, "Input"]) -> None:
    if inputs:
        print()
        print_table(
            ("parameter", "value", "origin", "samples", "source"),
            [(key, it.shown, it.origin, it.n or "", it.source) for key, it in inputs.items()],
        )


def with_interval(estimate: "Availability", interval: "tuple[Availability, Availability] | None") -> str:
    from tisvep.analysis.models.availability import places_between

    places = places_between(estimate, interval)
    ends = f" (95% interval {' to '.join(it.written(places) for it in interval)})" if interval else ""
    return estimate.written(places) + ends


def print_effect(effect: "Effect | None") -> None:
    if not (effect and effect.shapes):
        return
    print()
    print_table(
        ("parameter", "fit", "CV", "phases", "CV reached"),
        [
            (it.parameter, it.family, f"{it.cv:.3g}", it.phases, f"{it.cv_reached:.3g}")
            for it in effect.shapes
        ],
    )
    print()
    print_table(
        ("at the present values", "exponential times", "with phases", "change"),
        [
            (
                it.quantity,
                *(format_number(value, 7) for value in (it.exponential, it.phases)),
                "" if it.change is None else f"{100 * round(it.change, 8) + 0:+.3g}%",
            )
            for it in effect.moves
        ],
    )


def _lines(solution: "Solution") -> Iterator[tuple[str, str, str]]:
    if overall := solution.availability:
        availability = downtime = ""
        if solution.interval:
            worst, best = solution.interval
            availability = f"95% interval {worst.written(solution.places)} to {best.written(solution.places)}"
            downtime = f"95% interval {format_durations((best.downtime, worst.downtime), overall.downtime)}"
        yield "availability", overall.written(solution.places), availability
        yield "downtime a year", format_duration(overall.downtime), downtime
        yield "unavailability", f"{overall.down:.6e}", f"{overall.nines:.2f} nines" if overall.down else ""
        if solution.confidence is not None:
            aim = solution.target
            target = f"{aim.up:.15g}" if aim.down >= 1e-12 else aim.written()
            yield "confidence", format_confidence(solution.confidence), f"that {target} is met"
        yield "mean up time", format_hours(solution.mttf), ""
        yield "mean down time", format_hours(solution.mttr), ""
    if (life := solution.first_failure) is not None:
        shown = _NOT_GIVEN if math.isnan(life) else "infinite" if math.isinf(life) else format_hours(life)
        yield "first failure", shown, "mean time from the start"
    for name, measure in solution.measures.items():
        remark = f"95% interval {format_interval(measure.interval, 8)}" if measure.interval else ""
        yield name, f"{format_number(measure.value, 8)} {measure.unit or ''}".rstrip(), remark
    if solution.states is not None:
        yield "states", f"{solution.states:,}", "tangible"


def _cells(chances: "Availability | None") -> tuple[str, str]:
    if chances is None:
        return _NOT_GIVEN, _NOT_GIVEN
    return chances.written() if chances.down else "1", f"{chances.down:.6e}"
