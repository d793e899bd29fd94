"""The mean of each series of a run, with its 95% interval."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from tisvep.analysis.fitting.ranking import fit_for_mean, rank_fits
from tisvep.analysis.formatting import format_duration
from tisvep.analysis.samples import Floats, Samples
from tisvep.analysis.sources.observations import Group
from tisvep.analysis.sources.runs import observe_runs
from tisvep.journal.records import Run

_Mean = tuple[float | None, tuple[float, float] | None, str]


@dataclass(frozen=True)
class SeriesSummary:
    """Times are in seconds, and finite."""

    series: str
    origin: str
    n: int
    censored: int  # Right-censored.
    mean: float | None
    mean_ci: tuple[float, float] | None
    method: str  # How the mean was had, or why there is none.


def summarize_run(run: Run) -> list[SeriesSummary]:
    observations = observe_runs([run])
    disturbed = {sample.series for sample in run.samples if sample.disturbed}
    return [_summarize(observations.group(name), name in disturbed) for name in observations.series.names]


def _summarize(group: Group, disturbed: bool) -> SeriesSummary:
    samples = group.samples
    # The middle of a disturbed sample's wide bounds says nothing, while a fit weighs the bounds as such.
    mean, interval, method = _fitted_mean(samples) if samples.censored or disturbed else _plain_mean(samples)
    if group.pooled:
        method += f", pooled over {', '.join(group.pooled)}"
    return SeriesSummary(group.series, samples.origin, samples.n, samples.censored, mean, interval, method)


def _plain_mean(samples: Samples) -> _Mean:
    if samples.n == 1:
        return float(samples.middle.mean()), None, "one sample"
    method = "Student t" if samples.exact.all() else "Student t on the bounds"
    return *mean_of_bounds(samples.lower, samples.upper), method


def mean_of_bounds(lowers: ArrayLike, uppers: ArrayLike) -> tuple[float, tuple[float, float]]:
    """The low end comes from the lower bounds and the high end from the upper, to hold the polling too."""
    lower, upper = np.asarray(lowers, float), np.asarray(uppers, float)
    factor = float(stdtrit(lower.size - 1, 0.975)) / math.sqrt(lower.size)

    def end(bounds: Floats, side: int) -> float:
        return max(0.0, float(bounds.mean() + side * factor * bounds.std(ddof=1)))

    return float(((lower + upper) / 2).mean()), (end(lower, -1), end(upper, 1))


def _fitted_mean(samples: Samples) -> _Mean:
    ranking = rank_fits(samples)
    if bound := ranking.mttf_bound:
        least = f"at a constant rate, at least {format_duration(bound, 4)} (one-sided, 95%)"
        return None, None, f"no estimate: all right-censored; {least}"
    if ranking.best is None:
        return None, None, "no estimate: " + (ranking.failure if samples.events else "all right-censored")
    best = fit_for_mean(ranking.fits)
    method = f"{best.family.name} fit" + (f" ({ranking.verdict})" if ranking.by_default else "")
    if best is not ranking.best:
        method += f" (the {ranking.best.family.name} rests on a tail that was not seen)"
    if math.isinf(best.mean_ci[1]):
        return best.mean, None, f"{method}, with no upper limit"
    return best.mean, best.mean_ci, method
