"""All that is said of one set of samples when a user asks for a fit."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from tisvep.analysis.fitting.family import Family
from tisvep.analysis.fitting.goodness import Goodness, check_goodness
from tisvep.analysis.fitting.ranking import Fit, Ranking, rank_fits
from tisvep.analysis.samples import Samples
from tisvep.analysis.statistics.descriptive import Statistics, describe_samples
from tisvep.analysis.workers import Workers, here

SAVED_VERSION = 1
_LEVEL = 0.05
_MOST_REPEATED = 0.2


@dataclass(frozen=True)
class Assessment:
    ranking: Ranking
    goodness: dict[str, Goodness | None]  # By family; empty unless a test was asked for.

    @cached_property
    def statistics(self) -> Statistics:
        return describe_samples(self.ranking.samples)

    @property
    def notes(self) -> list[str]:
        notes, best, samples = list(self.ranking.notes), self.ranking.best, self.ranking.samples
        test = self.goodness.get(best.family.name) if best else None
        if best and test and test.p_value <= _LEVEL:
            notes.append(f"the {best.family.name} does not fit these samples (p = {test.p_value:.3g})")
            if len(np.unique(samples.lower[samples.exact])) < (1 - _MOST_REPEATED) * samples.number(
                samples.exact
            ):
                notes[-1] += "; many times are equal, and if they were rounded, give their bounds instead"
        return notes

    def as_json(self) -> dict[str, object]:
        ranking, samples = self.ranking, self.ranking.samples
        return {
            "version": SAVED_VERSION,
            "n": samples.n,
            "events": samples.events,
            "unit": samples.unit,
            "origin": samples.origin,
            "statistics": self.statistics.as_json(),
            "best": ranking.best.family.name if ranking.best else None,
            "best_by_default": ranking.by_default,
            "tied": [fit.family.name for fit in ranking.tied],
            "fits": {fit.family.name: self._fit_as_json(fit) for fit in ranking.fits}
            | {name: {"error": cause} for name, cause in ranking.errors.items()},
            "mttf_lower_bound": ranking.mttf_bound,
        }

    def _fit_as_json(self, fit: Fit) -> dict[str, object]:
        if not self.goodness:
            return fit.as_json()
        test = self.goodness[fit.family.name]
        return fit.as_json() | {"goodness": asdict(test) if test else None}


def assess(
    samples: Samples, families: Sequence[Family], bootstrap: int | None, seed: int, workers: Workers = here
) -> Assessment:
    ranking = rank_fits(samples, families)
    if bootstrap is None:
        return Assessment(ranking, {})
    tests = {
        fit.family.name: check_goodness(ranking.samples, fit, bootstrap, seed, workers)
        for fit in ranking.fits
    }
    return Assessment(ranking, tests)
