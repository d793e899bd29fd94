"""A model at each level of its runs' factors. A pooled mean may describe no system that exists."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from tisvep.analysis.levels import UNSET, Combination, named, varying
from tisvep.analysis.models.inputs import resolve_inputs
from tisvep.analysis.models.problem import Problem, refuse_hopeful_bounds
from tisvep.analysis.models.solution import LevelSolution, Solution
from tisvep.errors import InputError, TisvepError
from tisvep.journal.records import Level, Run

MOST_LEVELS = 64
# The levels times the load of the state spaces, up to which each level gets an interval.
_WORK = 2_000_000


def pooled_factors(problem: Problem) -> dict[str, list[Level]]:
    """Those that vary within a series that the model takes."""
    found: dict[str, list[Level]] = {}
    for factors in _varying(problem).values():
        for factor, levels in factors.items():
            found[factor] = list(dict.fromkeys([*found.get(factor, ()), *levels]))
    return found


def _varying(problem: Problem) -> dict[str, dict[str, list[Level]]]:
    runs = [it for it in problem.sources if isinstance(it, Run)]
    return {it.series: varying(runs, it.series) for it in problem.inputs.values() if it.series and it.mean}


def _at_level(problem: Problem, levels: Combination) -> Problem:
    """A series keeps all its samples where no factor varies in it. The state spaces are shared."""
    factors = _varying(problem)
    sources = [
        replace(
            source,
            samples=[
                it
                for it in source.samples
                if all(it.factors.get(name, UNSET) == levels[name] for name in factors.get(it.series, ()))
            ],
        )
        if isinstance(source, Run)
        else source
        for source in problem.sources
    ]
    present = {series for it in sources if isinstance(it, Run) for series in it.series()}
    if absent := [series for series, own in factors.items() if own and series not in present]:
        raise TisvepError(f"no samples of {', '.join(absent)}")
    # A run of other levels has nothing to give here.
    wanted = [it for it in sources if not isinstance(it, Run) or factors.keys() & it.series().keys()]
    inputs, _ = resolve_inputs(problem.file, problem.name, wanted, problem.settings, problem.bindings)
    found = replace(problem, inputs=inputs, notes=[], sources=wanted)
    refuse_hopeful_bounds(found)
    return found


def _combinations(problem: Problem) -> list[Combination] | None:
    """None if there are too many."""
    if not (factors := pooled_factors(problem)):
        return []
    if math.prod(map(len, factors.values())) > MOST_LEVELS:
        return None
    return [dict(zip(factors, it, strict=True)) for it in itertools.product(*factors.values())]


def _affordable(problem: Problem, levels: int) -> bool:
    return levels * problem.library.load <= _WORK


def least(confidences: Iterable[float | None]) -> float | None:
    """Unknown if any is."""
    known = list(confidences)
    return None if None in known else min(it for it in known if it is not None)


def with_levels(pooled: Solution, problem: Problem, solve: Callable[[Problem, bool], Solution]) -> Solution:
    """`solve` is told whether to give intervals. The confidence becomes the least at any level."""
    if (combinations := _combinations(problem)) == []:
        return pooled
    flag = f"--where {next(iter(pooled_factors(problem)))}=LEVEL"
    if combinations is None:
        note = f"with over {MOST_LEVELS} levels, none is solved and no confidence is given; {flag} takes one"
        return replace(pooled, confidence=None, doubt="the levels are pooled", notes=[*pooled.notes, note])
    levels, notes = [], [it for it in pooled.notes if ": pooled over " not in it]
    if not (intervals := _affordable(problem, len(combinations))):
        notes.append(f"the state space is large, so the levels get no intervals; {flag} gives one its own")
    for it in combinations:
        try:
            solution = solve(_at_level(problem, it), intervals)
        except TisvepError as error:
            levels.append(LevelSolution(it, None, str(error)))
            notes.append(f"{named(it)} has no answer: {error}")
        else:
            levels.append(LevelSolution(it, solution))
            own = (*solution.caveats, *solution.notes, *solution.refusals)
            notes += [f"{named(it)}: {note}" for note in own if note not in (*pooled.notes, *pooled.refusals)]
    confidence = least([pooled.confidence, *(it.confidence for it in levels)])
    notes.append(
        f"the main figures are pooled over {', '.join(combinations[0])}, and each level has its own; "
        f"{flag} takes one level"
    )
    doubt = "not every level has one" if pooled.confidence is not None else pooled.doubt
    return replace(pooled, levels=levels, confidence=confidence, doubt=doubt, notes=notes)


def level_problems(problem: Problem) -> dict[str, Problem]:
    """By the names of the levels."""
    if not (combinations := _combinations(problem)):
        cause = (
            f"there are over {MOST_LEVELS}"
            if combinations is None
            else "no factor varies in what the model takes"
        )
        raise InputError(f"there can be no curve for each level: {cause}")
    return {named(it): _at_level(problem, it) for it in combinations}


def at_each_level(problem: Problem) -> list[Problem] | None:
    """For a study that gives a confidence. None if some level cannot be solved, or all cannot be afforded."""
    if (combinations := _combinations(problem)) is None or not _affordable(problem, len(combinations)):
        return None
    try:
        return [_at_level(problem, it) for it in combinations]
    except TisvepError:
        return None
