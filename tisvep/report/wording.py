"""An answer's studies, each in a sentence. The page and the demo say the same."""

from tisvep.analysis.formatting import format_number
from tisvep.analysis.models.availability import Availability, places_between
from tisvep.analysis.models.solution import Solution
from tisvep.analysis.samples import counted
from tisvep.analysis.studies.advice import Advice
from tisvep.analysis.studies.phase_effect import Effect
from tisvep.analysis.studies.sweep import Sweep
from tisvep.analysis.validation.result import EstimatedAvailability
from tisvep.report import cells

_MOST_NAMED = 3
# Hardly any value from the literature holds for another testbed to within this.
_SMALL_ERROR = 0.1


def target(it: Availability) -> str:
    return it.written(1).rstrip("0")


def with_interval(it: Availability, ends: tuple[Availability, Availability] | None, places: int = 0) -> str:
    places = places or places_between(it, ends)
    text = cells.availability(it, places).text
    return f"{text} (95% interval {cells.availabilities(ends, places).text})" if ends else text


def estimate(it: EstimatedAvailability) -> str:
    return with_interval(it.availability, it.interval, 3)


def best_period(curve: Sweep, solution: Solution) -> str:
    if curve.best is None or (best := curve.availability(curve.best)) is None:
        return "none: the availability is the same at every value"
    [(variable, value)] = curve.values(curve.best)
    text = f"{variable.written(value, 3)}, with an availability of "
    text += with_interval(best, curve.spread.interval if curve.spread else None)
    # The best availability may cost much capacity.
    for key, values in curve.results.measures.items():
        there, now = (format_number(it, 3) for it in (values[curve.best], solution.measures[key].value))
        text += f"; {key} is then {there}, against {now} at {variable.written(variable.value, 3)}"
    edge = "; that is on the edge of the range, and a better value may lie beyond it"
    return text + (edge if curve.edges else "")


def advised_periods(curve: Sweep, solution: Solution) -> str:
    """The best availability may cost much capacity, so the longest period that is good enough says more."""
    if not (meeting := curve.meeting(solution.target)):
        closest = f"; the closest is {best_period(curve, solution)}" if curve.best else ""
        return f"none meets {target(solution.target)}{closest}"
    [axis], (_, longest) = curve.axes, meeting[-1]
    text = f"{curve.stretches(solution.target, 3)} meets {target(solution.target)}"
    text += ", and a longer one may too" * (longest == len(axis.values) - 1)
    there = axis.variable.written(axis.values[longest], 3)
    return text + "".join(
        f"; {key} is {format_number(values[longest], 3)} at {there}"
        for key, values in curve.results.measures.items()
    )


def next_trials(advice: Advice) -> str:
    if not advice.efforts:
        return "no fitted value moves the result, so more trials would not help"
    lead, several = advice.shares[0], len(advice.efforts) > 1
    plan = [
        counted(it.more_trials, "more trial") + (f" like those in {it.source}" if several else "")
        for it in advice.efforts
        if it.more_trials
    ]
    text = f"{lead.series} makes {lead.share:.1%} of the interval; about {' and '.join(plan)} would halve it"
    for it in advice.assumptions[:1]:
        if it.tolerance is not None and it.tolerance < _SMALL_ERROR:
            text += f", but an error of {tolerance(it.tolerance)} in {it.variable.name} matters as much"
    return text


def tolerance(share: float) -> str:
    return "over 100%" if share > 1 else f"{float(f'{100 * share:.2g}'):g}%"


def assumed(advice: Advice) -> str:
    named = [f"{it.variable.name} ({it.elasticity:+.2f}%)" for it in advice.assumptions[:_MOST_NAMED]]
    return f"{', '.join(named)}: the change in downtime if each is 1% higher" if named else ""


def change(share: float | None) -> str:
    return "" if share is None else f"{100 * round(share, 8) + 0:+.3g}%"


def phase_move(effect: Effect) -> str:
    move = next((it.change for it in effect.moves if it.quantity == "unavailability"), None)
    if move is None:
        return ""
    names = list(dict.fromkeys(it.series for it in effect.shapes))
    moved = f"moves by {change(move)}" if round(move, 8) else "stays the same"
    return (
        f"{', '.join(names)} {'are' if names[1:] else 'is'} not exponential; with phases the downtime {moved}"
    )
