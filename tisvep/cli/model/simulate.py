import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from tisvep.analysis.formatting import format_duration, format_hours, format_number
from tisvep.cli.model import options
from tisvep.cli.model.solution import print_inputs, print_origin
from tisvep.cli.options import Scheduler
from tisvep.cli.output import JsonFlag, print_json, print_table, warn
from tisvep.errors import TisvepError
from tisvep.units import SECONDS_IN

if TYPE_CHECKING:
    from tisvep.analysis.simulation.intervals import SimulatedValue
    from tisvep.analysis.simulation.movement import Movement
    from tisvep.analysis.simulation.result import Simulation

_TIMES = {"mttf": "mean up time", "mttr": "mean down time", "mttff": "first failure"}


def simulate(
    model: options.Model,
    name: options.ModelName = None,
    settings: options.Settings = None,
    sources: options.Sources = None,
    bindings: options.Bindings = None,
    where: options.Where = None,
    times: options.Times = None,
    first_failure: options.FirstFailure = False,
    events: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=10_000,
            max=10**12,
            help="About how many events to fire: 2,000,000 by default. Four times as many halve an interval.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")] = 0,
    most_states: options.MostStates = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate what `solve` gives by simulation, with confidence intervals. Times need not be exponential."""
    from tisvep.analysis.simulation.simulate import EVENTS, simulate_problem
    from tisvep.analysis.workers import open_workers

    hours = [options.hours("--at", time) for time in times or []]
    problem = options.pose_problem(model, name, settings, sources, bindings, most_states, where)
    with open_workers(scheduler) as workers:
        result = simulate_problem(
            problem, hours, first_failure, seed=seed, events=events or EVENTS, workers=workers
        )
    for note in result.notes:
        warn(note)
    if as_json:
        print_json(result.as_json())
    else:
        _print(result)
    if result.refusals:
        raise TisvepError("\n".join(result.refusals))


def _print(result: "Simulation") -> None:
    print(f"{result.problem.file.title} (model {result.problem.name})")
    print_origin(result.origin)
    effort = f", {result.events:,} events in {result.replications} replications" if result.events else ""
    failures = "" if result.failures is None else f", {result.failures:,} failures"
    print(f"Simulation estimates: seed {result.seed}{effort}{failures}\n")
    print_table(("quantity", "estimate", "95% interval"), _rows(result))
    if result.shapes:
        print()
        print_table(
            ("parameter", "drawn from", "CV", "in"),
            [(it.parameter, it.family, f"{it.cv:.3g}", ", ".join(it.transitions)) for it in result.shapes],
        )
    if comparison := result.comparison:
        print()
        print_table(
            ("quantity", f"exponential ({comparison.method})", "fitted shapes", "change", "the change is"),
            map(_movement, comparison.movements),
        )
    print_inputs(result.problem.inputs)


def _movement(it: "Movement") -> tuple[str, ...]:
    quantity, hours, measure = it.figure
    label, values = quantity, (it.exponential.value, it.fitted.value)
    if measure:
        cells = [format_number(value, 8) for value in values]
    elif quantity in _TIMES:
        label, cells = _TIMES[quantity], list(map(_hours, values))
    else:
        cells = [f"{value:.3e}" for value in values]
    if hours is not None:
        label = f"1 - {'A' if quantity == 'unavailability' else 'R'}({hours:g} h)"
    verdict = "beyond the 95% interval" if it.significant else "within the 95% interval: it may be chance"
    change = "" if it.change is None else f"{100 * it.change:+.3g}%"
    return label, *cells, change, verdict if it.possible else "chance alone: only the means count here"


def _rows(result: "Simulation") -> Iterator[tuple[str, str, str]]:
    from tisvep.analysis.models.expressions.units import unit_name

    if result.failures is not None:
        down = result.unavailability
        yield _chance("availability", down)
        yield _row("downtime a year", down, lambda it: format_duration(it * SECONDS_IN["y"], 4))
        yield _row("unavailability", down, lambda it: f"{it:.3e}")
        yield _row("mean up time", result.mttf, _hours)
        yield _row("mean down time", result.mttr, _hours)
    for name, measure in result.measures.items():
        unit = unit_name(result.problem.outputs.measures[name])
        yield _row(f"{name} ({unit})" if unit else name, measure, lambda it: format_number(it, 8))
    for it in result.moments:
        yield _chance(f"A({it.hours:g} h)", it.unavailability)
        yield _chance(f"R({it.hours:g} h)", it.unreliability)
    if result.first_failure:
        yield _row("first failure", result.first_failure, _hours)


def _hours(hours: float) -> str:
    return "infinite" if math.isinf(hours) else format_hours(hours, 5)


def _chance(label: str, down: "SimulatedValue | None") -> tuple[str, str, str]:
    if down is None:
        return _row(label, None, str)
    places = max(6, 3 - math.floor(math.log10(down.high)))
    label, value, interval = _row(label, down.through(lambda it: 1 - it), lambda it: f"{it:.{places}f}")
    return (label, value, interval) if down.value else (label, "not given", f"above {1 - down.high:.6f}")


def _row(label: str, it: "SimulatedValue | None", write: Callable[[float], str]) -> tuple[str, str, str]:
    return (
        (label, write(it.value), f"{write(it.low)} to {write(it.high)}") if it else (label, "not given", "")
    )
