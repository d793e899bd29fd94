from typing import Annotated

import typer

from tisvep.cli.model import options
from tisvep.cli.model.solution import print_solution
from tisvep.cli.output import JsonFlag
from tisvep.errors import InputError, TisvepError


def solve(
    model: options.Model,
    name: options.ModelName = None,
    settings: options.Settings = None,
    sources: options.Sources = None,
    bindings: options.Bindings = None,
    where: options.Where = None,
    phases: options.Phases = False,
    most_phases: options.MostPhases = None,
    times: options.Times = None,
    first_failure: options.FirstFailure = False,
    target: Annotated[
        str | None,
        typer.Option(
            "--target", metavar="A", help="With --from: give the confidence in this, not in 0.99999."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes the draws behind the intervals.")] = 0,
    most_states: options.MostStates = None,
    as_json: JsonFlag = False,
) -> None:
    """Give a model's steady-state availability, downtime, mean up and down times, and measures."""
    from tisvep.analysis.models.availability import FIVE_NINES
    from tisvep.analysis.models.solution import require_up, solve_problem
    from tisvep.analysis.studies.outcomes import read_target
    from tisvep.analysis.studies.phase_effect import phase_effect

    hours = [options.hours("--at", time) for time in times or []]
    problem = options.pose_problem(model, name, settings, sources, bindings, most_states, where)
    if target is not None and not sources:
        raise InputError("--target asks how far the fits can be trusted, and there are none; add --from RUN")
    if target is not None:
        require_up(problem)
    aim = FIVE_NINES if target is None else read_target(target)
    phased = options.shaped(problem, phases, most_phases)
    solution = solve_problem(
        phased.problem if phased else problem, hours, first_failure, target=aim, seed=seed
    )
    print_solution(solution, as_json, phase_effect(problem, phased, hours, first_failure) if phased else None)
    if solution.refusals:
        raise TisvepError("\n".join(solution.refusals))
