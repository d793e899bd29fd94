"""Replaces the clearly non-exponential fitted times of a problem by their very shapes, or by phases."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from tisvep.analysis.models.fitted.tracing import ShapedNet, Shaping, shape
from tisvep.analysis.models.nets.exploration import explore
from tisvep.analysis.models.nets.library import Library
from tisvep.analysis.models.nets.phase_type import phases_needed
from tisvep.analysis.models.nets.retiming import phase_type
from tisvep.analysis.models.problem import Problem
from tisvep.errors import InputError

LEAST_PHASES = 2
# The default cap is the highest of these at which the nets stay within the states.
_CAPS = (3, 4, 6, 8, 12, 16, 24, 32, 50)
_STATES = 10_000
# Beyond this, the many solutions behind an interval or a study take longer than anyone expects.
_STATES_UNASKED = 250_000
# A trial is given up at this many markings, vanishing ones included, for each state allowed.
_MARKINGS_A_STATE = 8


@dataclass(frozen=True)
class Shape:
    parameter: str
    series: str
    family: str
    cv: float  # Of the fit.
    phases: int | None  # None if it is exact.
    cv_reached: float
    transitions: list[str]

    def as_json(self) -> dict[str, object]:
        return asdict(self)


@dataclass(frozen=True)
class Phased:
    problem: Problem
    shapes: list[Shape]


def with_phases(problem: Problem, most_phases: int | None = None) -> Phased:
    """A parameter that is given another value keeps its shape. The default cap suits the nets' size."""
    if most_phases is not None and most_phases < LEAST_PHASES:
        raise InputError(f"--max-phases {most_phases}: one phase is the exponential; give at least 2")
    with problem.limits():
        most = most_phases or _default_cap(problem)
        shaping = shape(problem, most)
    shapes, notes = [], [*problem.notes, *shaping.notes]
    for key, time in shaping.times.items():
        reached, family = phase_type(time, most), time.fit.family.name
        shapes.append(
            Shape(key, time.series, family, time.cv, reached.phases, reached.cv, shaping.transitions[key])
        )
        if (needed := phases_needed(time.cv)) > most:
            notes.append(
                f"{key} has a CV of {time.cv:.3g}, which takes {needed:,} phases, and {most} reach "
                f"{reached.cv:.3g}; raise --max-phases, or use `tisvep model simulate`"
            )
    if not shapes:
        fitted = any(it.mean for it in problem.inputs.values())
        notes.append(f"no time is replaced by phases{'' if fitted else ': no parameter comes from a fit'}")
    return Phased(shaped_problem(problem, shaping, notes), shapes)


def with_exact_shapes(problem: Problem) -> Phased:
    with problem.limits():
        shaping = shape(problem, None)
    shapes = [
        Shape(key, it.series, it.fit.family.name, it.cv, None, it.cv, shaping.transitions[key])
        for key, it in shaping.times.items()
    ]
    notes = [*problem.notes, *shaping.notes, *([] if shapes else ["no time takes the shape of a fit"])]
    return Phased(shaped_problem(problem, shaping, notes), shapes)


def shaped_problem(problem: Problem, shaping: Shaping, notes: list[str]) -> Problem:
    return replace(problem, file=shaping.file, notes=notes, library=Library(problem.library.most_states))


def _default_cap(problem: Problem) -> int:
    nets = shape(problem, LEAST_PHASES).nets
    most = affordable_phases(nets)
    if most == LEAST_PHASES and not _within_states(nets, most, _STATES_UNASKED):
        for it in nets:
            # A fault of the net itself is reported as such.
            explore(it.net, it.look_up, problem.library.most_states)
        raise InputError(
            f"{problem.file.label}: even {most} phases for each fitted time make '{problem.name}' slow, "
            f"with over {_STATES_UNASKED:,} states or {_MARKINGS_A_STATE * _STATES_UNASKED:,} markings; "
            f"use `tisvep model simulate`, or give --max-phases {most} and wait"
        )
    return most


def affordable_phases(nets: Sequence[ShapedNet]) -> int:
    needed = max((phases_needed(time.cv) for it in nets for time in it.retiming.times.values()), default=0)
    most = LEAST_PHASES
    for cap in _CAPS:
        if most >= needed or not _within_states(nets, cap, _STATES):
            break
        most = cap
    return most


def _within_states(nets: Sequence[ShapedNet], cap: int, states: int) -> bool:
    left = states
    for _, net, retiming, look_up in nets:
        try:
            phased = replace(retiming, most_phases=cap).phased(net)
            left -= int((~explore(phased, look_up, _MARKINGS_A_STATE * states).vanishing).sum())
        except InputError:
            # If it is not the size, the solver meets the same fault and reports it.
            return False
        if left < 0:
            return False
    return True
