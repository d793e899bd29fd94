"""Which fitted series are clearly not exponential."""

from collections.abc import Mapping

from tisvep.analysis.fitting.ranking import FEWEST_FOR_SHAPE, MARGIN, Fit, lead_over
from tisvep.analysis.models.fitted_times import FittedTime
from tisvep.analysis.models.inputs import Input

# By how much a family's mean may lie outside the interval of the mean itself.
_NEAR = 1.25


def not_exponential(inputs: Mapping[str, Input]) -> tuple[dict[str, FittedTime], list[str]]:
    """By parameter, and a note for each fitted one that is left out or could not be tested."""
    times, notes = {}, []
    for key, it in inputs.items():
        if not it.mean:
            continue
        rival = next((fit for fit in it.fits if fit.family.name == "exponential"), None)
        # A family that cannot give the mean has a tail that the samples do not, and a spread to match.
        low, high = it.mean.ci
        shape = next((fit for fit in it.fits if low / _NEAR <= fit.mean <= high * _NEAR), None)
        if cause := _why_exponential(it, shape, rival):
            notes.append(f"{key} stays exponential: {cause}")
            continue
        assert shape
        times[key] = FittedTime(key, it.series or key, shape)
        taken = f"{key} is taken as {shape.family.name}"
        if it.misfit:
            notes.append(f"{taken}, though no family fits {it.series} well")
        elif rival is None:
            notes.append(f"{taken} untested: no exponential was fitted to {it.series}")
    return times, notes


def _why_exponential(it: Input, shape: Fit | None, rival: Fit | None) -> str | None:
    if (it.n or 0) < FEWEST_FOR_SHAPE:
        return f"{it.series} has too few samples to tell its shape: {it.n}, and it takes {FEWEST_FOR_SHAPE}"
    if shape is None and it.fits:
        return f"no family that was fitted to {it.series} comes near its mean"
    if shape is None or (shape is rival and len(it.fits) == 1):
        return f"no {'other ' if shape else ''}family could be fitted to {it.series}"
    if shape is rival:
        return f"no other family is a better fit of {it.series}"
    if rival and (lead := lead_over(shape, rival)) < MARGIN:
        return (
            f"the {shape.family.name} fit of {it.series} leads the exponential by {lead:.1f} in AICc, "
            f"and it takes {MARGIN:g}"
        )
    return None
