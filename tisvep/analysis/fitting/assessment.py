"""All that is said of one set of samples when a user asks for a fit."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import scipy

from tisvep.analysis.fitting.family import Family
from tisvep.analysis.fitting.goodness import Goodness, check_goodness
from tisvep.analysis.fitting.mean import Mean, estimate_mean, mean_of_family
from tisvep.analysis.fitting.mean.observed import Observed
from tisvep.analysis.fitting.quantiles import CurvePoint, quantiles, reliabilities
from tisvep.analysis.fitting.ranking import Fit, Ranking, rank_fits
from tisvep.analysis.samples import Samples
from tisvep.analysis.statistics.descriptive import Statistics, describe_samples
from tisvep.analysis.statistics.independence import order_notes
from tisvep.analysis.statistics.trend import FailureTrend, trend_of_list, trend_of_log
from tisvep.analysis.workers import Workers, here

SAVED_VERSION = 2
_LEVEL = 0.05
# The fitted periods of a log are unlike the whole if they fail this much more often, with so little chance.
_OFTENER, _PLAINLY = 1.25, 0.001
SHARES = (0.1, 0.5, 0.95)


@dataclass(frozen=True)
class Assessment:
    ranking: Ranking
    goodness: dict[str, Goodness | None]  # By family; empty unless a test was asked for.
    observed: Observed | None = None  # Only of a log.
    shares: Sequence[float] = SHARES  # At which quantiles are wanted.
    times: Sequence[float] = ()  # At which R(t) is.

    @cached_property
    def statistics(self) -> Statistics:
        return describe_samples(self.ranking.samples)

    @cached_property
    def mean(self) -> Mean | None:
        """The one that a model will take. To ask for a single family is to choose it for the mean."""
        ranking = self.ranking
        if len(ranking.fits) == 1 and not ranking.errors:
            return mean_of_family(ranking.samples, ranking.fits[0])
        mean = estimate_mean(ranking.samples, ranking)
        return mean if mean and mean.value else None

    @cached_property
    def trend(self) -> FailureTrend | None:
        samples = self.ranking.samples
        if samples.spells:
            return trend_of_log(samples.spells) if self.observed and self.observed.state == "up" else None
        return trend_of_list(samples)

    @property
    def curve(self) -> Fit | None:
        """The fit that gives quantiles and R(t). Where the data support none, they give their own."""
        return None if self.ranking.by_default else self.ranking.best

    @cached_property
    def quantiles(self) -> list[CurvePoint]:
        return quantiles(self.curve, self.ranking.samples, self.shares)

    @cached_property
    def reliabilities(self) -> list[CurvePoint]:
        return reliabilities(self.curve, self.ranking.samples, self.times) if self.times else []

    @cached_property
    def mean_notes(self) -> list[str]:
        return [it for it in (self.mean.caveat if self.mean else "", *self._order_notes()) if it]

    @property
    def notes(self) -> list[str]:
        """Those that bear on the mean come first."""
        return [*self.mean_notes, *self.ranking.changes, *filter(None, [self._scope(), self._doubt()])]

    def _order_notes(self) -> list[str]:
        samples, trend = self.ranking.samples, self.trend
        if not (trend and trend.shown):
            # A log's interval allows for times that lean on each other.
            return [] if samples.spells else order_notes(samples)
        which = (
            "failures come" if samples.spells else "if these are successive times between failures, they come"
        )
        return [
            f"there is a trend: {which} {'more' if trend.laplace_u > 0 else 'less'} often as time goes on "
            f"({trend.describe(samples.unit)}), so the mean describes the past and not the present"
        ]

    def _scope(self) -> str:
        """The mean counts first periods and units that never failed. They may be unlike the rest."""
        samples = self.ranking.samples
        if not (samples.spells and samples.events and self.observed and self.observed.state == "up"):
            return ""
        failures = int(samples.spells.ended.sum())
        time = float(samples.count @ samples.middle / (samples.spells.end - samples.spells.start).sum())
        by_chance = scipy.special.bdtrc(samples.events - 1, failures, min(time, 1))
        if samples.events <= _OFTENER * time * failures or by_chance > _PLAINLY:
            return ""
        return (
            f"units fail sooner after a repair: those periods have {samples.events / failures:.0%} of the "
            f"failures in {time:.0%} of the time up, and the families and quantiles describe only them"
        )

    def _doubt(self) -> str:
        fit = self.ranking.closest
        test = self.goodness.get(fit.family.name) if fit else None
        if fit and test and test.p_value <= _LEVEL:
            return f"the {fit.family.name} does not fit these samples (p = {test.p_value:.3g})"
        # The caveat of a mean from too few events has said it already.
        return "" if self.ranking.by_default and self.mean and self.mean.caveat else self.ranking.doubt

    def as_json(self) -> dict[str, object]:
        ranking, samples, mean = self.ranking, self.ranking.samples, self.mean
        return {
            "version": SAVED_VERSION,
            "n": samples.n,
            "events": samples.events,
            "unit": samples.unit,
            "origin": samples.origin,
            **(mean.as_json() if mean else {"mean": None, "mean_ci": None}),
            "statistics": self.statistics.as_json(),
            "curve": self.curve.family.name if self.curve else None,
            "quantiles": [it.as_json("share") for it in self.quantiles],
            "reliability": [it.as_json("time") for it in self.reliabilities],
            "trend": self.trend and asdict(self.trend) | {"beta_ci": list(self.trend.beta_ci)},
            "log": asdict(self.observed) if self.observed else None,
            "best": ranking.best.family.name if ranking.best else None,
            "best_by_default": ranking.by_default,
            "tied": [fit.family.name for fit in ranking.tied],
            "fits": {fit.family.name: self._fit_as_json(fit) for fit in ranking.fits}
            | {name: {"error": cause} for name, cause in ranking.errors.items()},
            "mttf_lower_bound": mean.value if mean and mean.bound else None,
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
