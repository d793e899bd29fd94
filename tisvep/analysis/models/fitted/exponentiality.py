"""Which fitted series are clearly not exponential."""

from collections.abc import Mapping

from tisvep.analysis.fitting.ranking import MARGIN, Fit, lead_over
from tisvep.analysis.models.fitted_times import FittedTime
from tisvep.analysis.models.inputs import Input

LEAST_SAMPLES = 5


def not_exponential(inputs: Mapping[str, Input]) -> tuple[dict[str, FittedTime], list[str]]:
    """By parameter, and a note for each fitted one that is left out or could not be tested."""
    times, notes = {}, []
    for key, it in inputs.items():
        if not it.fit:
            continue
        rival = next((fit for fit in it.fits if fit.family.name == "exponential"), None)
        if cause := _why_exponential(it, it.fit, rival):
            notes.append(f"{key} stays exponential: {cause}")
            continue
        times[key] = FittedTime(key, it.series or key, it.fit)
        if rival is None:
            notes.append(
                f"{key} is taken as {it.fit.family.name} untested: no exponential was fitted to {it.series}"
            )
    return times, notes


def _why_exponential(it: Input, best: Fit, rival: Fit | None) -> str | None:
    if (it.n or 0) < LEAST_SAMPLES:
        return f"{it.series} has too few samples to tell its shape: {it.n}, and it takes {LEAST_SAMPLES}"
    if best is rival and not it.by_default:
        # The exponential may have been preferred to a family that leads it narrowly.
        best = next((fit for fit in it.fits[1:2] if fit.aicc and lead_over(fit, rival) > 0), best)
    if best is rival:
        return (
            f"no other family {'could be fitted to' if it.by_default else 'is a better fit of'} {it.series}"
        )
    if rival and (lead := lead_over(best, rival)) < MARGIN:
        return (
            f"the {best.family.name} fit of {it.series} leads the exponential by {lead:.1f} in AICc, "
            f"and it takes {MARGIN:g}"
        )
    return None
