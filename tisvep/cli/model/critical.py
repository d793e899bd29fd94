from typing import TYPE_CHECKING, Annotated

import typer

from tisvep.analysis.formatting import format_confidence
from tisvep.cli.model import options, study
from tisvep.cli.model.solution import with_interval
from tisvep.cli.output import JsonFlag, print_table

if TYPE_CHECKING:
    from tisvep.analysis.studies.critical import Critical


def critical(
    model: options.Model,
    parameter: Annotated[str, typer.Option("--parameter", metavar="NAME", help="The parameter to move.")],
    target: study.Target,
    between: Annotated[
        str | None,
        typer.Option(
            "--between",
            metavar="FROM..TO",
            help="Where to search. By default, up to a million times above and below the present value.",
        ),
    ] = None,
    name: options.ModelName = None,
    settings: options.Settings = None,
    sources: options.Sources = None,
    bindings: options.Bindings = None,
    where: options.Where = None,
    phases: options.Phases = False,
    most_phases: options.MostPhases = None,
    most_states: options.MostStates = None,
    plot: study.Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the values of a parameter at which a target availability is lost."""
    from tisvep.analysis.studies.critical import critical as run
    from tisvep.analysis.studies.outcomes import read_target

    study.check_plot(plot)
    problem = options.pose_problem(model, name, settings, sources, bindings, most_states, where)
    frame = study.frame(problem, phases, most_phases)
    result = run(frame.problem, parameter, read_target(target), between)
    frame.show(result, _print, as_json, result.notes)
    if plot:
        from tisvep.cli.model.study_plots import plot_critical

        plot_critical(plot, frame, result)
    if not result.reachable:
        raise typer.Exit(1)


def _print(result: "Critical") -> None:
    variable, now = result.variable, result.variable.value
    low, high = map(variable.written, result.searched)
    spread = result.spread
    sure = (
        f", now met with confidence {format_confidence(spread.confidence(result.target))}" if spread else ""
    )
    print(f"  target {result.target.written()}{sure}")
    overall = with_interval(result.now, spread.interval if spread else None)
    print(f"  now    {overall}, with {variable.name} = {variable.written(now)}")
    print(f"  {_answer(result)}")
    if result.interval:
        beyond = "beyond the search" + (" or the next crossing" if len(result.crossings) > 1 else "")
        ends = (beyond if it is None else variable.written(it, 4) for it in result.interval)
        print(f"  95% interval of that value: {' to '.join(ends)}")
    print(f"  searched from {low} to {high}")
    if result.crossings:
        print()
        print_table(
            (f"critical {variable.name}", "the target is lost", "times the present value"),
            [
                (
                    variable.written(it.value, 7),
                    "above" if it.lost_above else "below",
                    f"{it.value / now:.4g}" if now else "-",
                )
                for it in result.crossings
            ],
        )


def _answer(result: "Critical") -> str:
    name = result.variable.name
    if nearest := result.nearest:
        side, value = "above" if nearest.lost_above else "below", result.variable.written(nearest.value, 7)
        if result.met:
            return f"the target is lost with {name} {side} {value}"
        return f"already lost: the target is regained at {name} = {value}"
    if result.verdict == "never":
        return f"never: the target holds at every {name} searched"
    if result.met:
        return f"lost throughout: the target holds now, but at no {name} searched"
    if result.reachable:
        return f"already lost, but the target holds at every {name} searched"
    return f"already lost, and never met at any {name} searched"
