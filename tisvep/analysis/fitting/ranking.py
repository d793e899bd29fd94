"""Fits several families to one set of samples, ranks them, and says how far to trust the ranking."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tisvep.analysis.fitting.families.existence import common_time
from tisvep.analysis.fitting.family import Estimate, Family, Limits, NoEstimate, family_named
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST
from tisvep.analysis.formatting import finite, format_number
from tisvep.analysis.samples import Z_95, Floats, Samples, below_resolution, counted
from tisvep.analysis.statistics.independence import order_notes
from tisvep.distributions import NAMES, fitted_names
from tisvep.distributions.exponential.fitting import least_mean
from tisvep.errors import InputError, hint

# For a mean that nobody chose a family for: quick, positive, and with maxima that are always regular.
USUAL_FAMILIES = tuple(map(family_named, ("exponential", "weibull", "lognormal", "gamma")))
FAMILIES = tuple(map(family_named, fitted_names()))

# With fewer events than this, a profile-likelihood interval covers the truth clearly less than 95%.
_FEW_EVENTS = 10
# The customary difference in AICc below which two models have about equal support.
_CLOSE = 2.0
# A mean is drawn by interpolating its limits at these normal scores, which hold the 95% interval's ends.
MEAN_SCORES = Z_95 * np.linspace(-2.125, 2.125, 35)
# A saved fit keeps them at fewer.
_SAVED_SCORES = [Z_95 * step / 2 for step in range(-4, 5)]


@dataclass(frozen=True, kw_only=True)
class Fit(Estimate):
    """Intervals cost more than the estimate, so each is computed when first asked for."""

    family: Family
    aic: float
    aicc: float | None  # Undefined without two samples more than there are parameters.

    def mean_limit(self, score: float) -> float:
        return self.limit("mean", score)

    @cached_property
    def mean_ci(self) -> tuple[float, float]:
        """The upper end may be infinite."""
        return self.mean_limit(-Z_95), self.mean_limit(Z_95)

    @cached_property
    def log_mean_limits(self) -> Floats:
        return np.minimum(np.log([self.mean_limit(float(score)) for score in MEAN_SCORES]), LOG_LARGEST)

    @cached_property
    def parameter_ci(self) -> dict[str, tuple[float, float]]:
        return {name: (self.limit(name, -Z_95), self.limit(name, Z_95)) for name in self.parameters}

    def as_json(self) -> dict[str, object]:
        return {
            "parameters": self.parameters,
            "parameter_ci": {name: list(map(finite, ends)) for name, ends in self.parameter_ci.items()},
            "mean": self.mean,
            "mean_ci": list(map(finite, self.mean_ci)),
            "mean_ci_method": self.interval_method,
            "mean_limits": [[score, finite(self.mean_limit(score))] for score in _SAVED_SCORES],
            "loglik": self.loglik,
            "aic": self.aic,
            "aicc": self.aicc,
            "note": self.note or None,
        }


@dataclass(frozen=True)
class Ranking:
    samples: Samples
    fits: list[Fit]  # The best first.
    errors: dict[str, str]  # Why each of the other families has no estimate.
    changes: list[str]  # What was done to the samples before they were fitted.

    @property
    def best(self) -> Fit | None:
        return self.fits[0] if self.fits else None

    @property
    def by_default(self) -> bool:
        """Whether the best fit won only because no rival could be compared with it."""
        rivals = len(self.fits) + len(self.errors) > 1
        return rivals and bool(self.fits) and all(fit.aicc is None for fit in self.fits[1:])

    @property
    def tied(self) -> list[Fit]:
        """The rivals that the data cannot tell from the best."""
        if self.best is None or (least := self.best.aicc) is None:
            return []
        return [
            fit
            for fit in self.fits[1:]
            if fit.suitable and fit.aicc is not None and fit.aicc - least < _CLOSE
        ]

    @property
    def verdict(self) -> str:
        if self.by_default:
            return "best by default only"
        return "best" if len(self.fits) > 1 else ""

    @property
    def failure(self) -> str:
        return "; ".join(dict.fromkeys(self.errors.values()))

    @property
    def mttf_bound(self) -> float | None:
        """Only where nothing failed."""
        return None if self.samples.events else least_mean(self.samples) or None

    @cached_property
    def notes(self) -> list[str]:
        return [*self.changes, *_doubts(self), *order_notes(self.samples)]


def choose_families(names: Iterable[str], flag: str = "--dist") -> Sequence[Family]:
    """The named families, or all if there are no names."""
    known, chosen = {family.name: family for family in FAMILIES}, {}
    for name in names:
        if name.casefold() not in known:
            cure = hint(name, known)
            if name.casefold() in NAMES:
                cure = f"it is for campaigns and models, so choose from: {', '.join(known)}"
            raise InputError(f"{flag} {name}: not a family that can be fitted; {cure}")
        chosen[name.casefold()] = known[name.casefold()]
    return list(chosen.values()) or FAMILIES


def rank_fits(samples: Samples, families: Sequence[Family] = USUAL_FAMILIES) -> Ranking:
    samples, changes = below_resolution(samples)
    fits, errors = [], {}
    for family in families:
        try:
            fits.append(fit_family(samples, family))
        except NoEstimate as error:
            errors[family.name] = str(error)
    # Rounded, so that of two fits that are one distribution the more usual family leads.
    fits.sort(
        key=lambda fit: (
            not fit.suitable,
            fit.aicc is None,
            len(fit.parameters) if fit.aicc is None else round(fit.aicc, 5),
            round(fit.aic, 5),
        )
    )
    return Ranking(samples, fits, errors, changes)


def fit_family(samples: Samples, family: Family) -> Fit:
    if not samples.events:
        raise NoEstimate("every sample is right-censored, so the mean has no upper limit")
    if not samples.lower.any():
        raise NoEstimate("no sample is known to be longer than zero, so the mean has no lower limit")
    estimate = family.estimate(samples)
    size = len(estimate.parameters)
    aic = 2 * size - 2 * estimate.loglik
    spare = samples.n - size - 1
    aicc = aic + 2 * size * (size + 1) / spare if spare > 0 else None
    estimate = replace(estimate, limit=Limits(family, samples, estimate))
    return Fit(**vars(estimate), family=family, aic=aic, aicc=aicc)


def _doubts(ranking: Ranking) -> list[str]:
    best, samples = ranking.best, ranking.samples
    if bound := ranking.mttf_bound:
        time = f"{format_number(bound)} {samples.unit or ''}".rstrip()
        return [f"nothing failed; if the rate is constant, the MTTF is at least {time} (one-sided, 95%)"]
    if best is None:
        return []
    name = best.family.name
    notes = [f"the {name}: {best.note}"] if best.note else []
    if ranking.by_default:
        few = f"{counted(samples.n, 'sample')} are too few to compare families"
        cause = few if len(ranking.fits) > 1 else ranking.failure
        notes.append(f"the {name} is best by default only, and its interval assumes its shape: {cause}")
        if samples.events > 2 and common_time(samples):
            notes[-1] += "; a constant time explains these samples better than it does"
    elif ranking.tied:
        *others, last = (fit.family.name for fit in ranking.tied)
        rivals = f"{', '.join(others)} or {last}" if others else last
        notes.append(f"the data cannot tell the {name} from the {rivals} (AICc within {_CLOSE:g})")
    if samples.events < _FEW_EVENTS and len(best.parameters) > 1:
        notes.append(f"with only {counted(samples.events, 'event')}, the interval is likely too narrow")
    if math.isinf(best.mean_ci[1]):
        notes.append("the data put no upper limit on the mean")
    beyond = best.mean > samples.lower.max() and (samples.right | (samples.upper < best.mean)).all()
    if beyond and samples.lower[samples.right].any():
        notes.append(f"the mean lies beyond every time observed, so it rests on the tail of the {name}")
    return notes


# The customary difference in AICc from which a model has next to no support.
MARGIN = 10.0


def lead_over(best: Fit, rival: Fit) -> float:
    return (rival.aicc or rival.aic) - (best.aicc or best.aic)


def fit_for_mean(fits: Sequence[Fit]) -> Fit:
    """The best, unless its mean rests on a tail that was not seen; then the exponential.

    With one failure among forty censored times, a lognormal may win narrowly with a mean of 1e37 h.
    """
    best = fits[0]
    rival = next((it for it in fits if it.family.name == "exponential"), best)
    return rival if best.mean > rival.mean_ci[1] and lead_over(best, rival) < MARGIN else best
