"""The public Python API. `tisvep` exports it, and docs/python-api.md describes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tisvep.analysis.arrays import samples_from_arrays
from tisvep.analysis.fitting.assessment import Assessment, assess
from tisvep.analysis.fitting.family import Curve
from tisvep.analysis.fitting.goodness import FEWEST_DRAWS
from tisvep.analysis.fitting.ranking import Fit, choose_families
from tisvep.analysis.samples import Floats, below_resolution
from tisvep.analysis.statistics.empirical import estimate_empirical, survival_band
from tisvep.errors import InputError
from tisvep.journal.schema import Origin

__all__ = ["InputError", "fit", "survival"]


def _shown(result: object, names: str) -> str:
    """A dataclass's own repr would leave out what is computed when first read."""
    return f"{type(result).__name__}({', '.join(f'{it}={getattr(result, it)!r}' for it in names.split())})"


@dataclass(frozen=True, repr=False)
class Distribution:
    family: str
    parameters: dict[str, float]
    mean: float
    loglik: float
    aicc: float | None
    p_value: float | None
    _fit: Fit = field(compare=False)

    @property
    def parameter_ci(self) -> dict[str, tuple[float, float]]:
        return self._fit.parameter_ci

    @property
    def mean_ci(self) -> tuple[float, float]:
        return self._fit.mean_ci

    def __repr__(self) -> str:
        return _shown(self, "family parameters parameter_ci mean mean_ci loglik aicc p_value")

    def survival(self, times: ArrayLike) -> Floats:
        """The chance of lasting longer than each time."""
        return self._at(self._fit.family.survival, times)

    def density(self, times: ArrayLike) -> Floats:
        return self._at(self._fit.family.density, times)

    def _at(self, curve: Curve, times: ArrayLike) -> Floats:
        given = np.asarray(times)
        if given.dtype.kind not in "iuf" or not (np.isfinite(given) & (given >= 0)).all():
            raise InputError("times: give finite numbers from 0 up, in the unit of the samples")
        # At 0 itself, some families have only a limit.
        positive = np.maximum(given.ravel().astype(float), 1e-100 * self.mean)
        return curve(positive, self.parameters).reshape(given.shape)[()]


@dataclass(frozen=True, repr=False)
class Fits:
    n: int
    events: int
    unit: str | None
    origin: str
    best: Distribution | None
    fits: dict[str, Distribution]  # The best first.
    errors: dict[str, str]
    _assessment: Assessment

    @cached_property
    def warnings(self) -> list[str]:
        return self._assessment.notes

    def __repr__(self) -> str:
        return _shown(self, "n events unit origin best fits errors warnings")

    def as_json(self, series: str = "times") -> dict[str, object]:
        """What `tisvep fit --json` prints."""
        return {"series": series} | self._assessment.as_json() | {"warnings": self.warnings}


def fit(
    times: ArrayLike | None = None,
    *,
    event: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    count: ArrayLike | None = None,
    dist: str | Sequence[str] = (),
    unit: str | None = None,
    origin: Origin = "measured",
    bootstrap: int | None = None,
    seed: int = 0,
) -> Fits:
    """Fit distributions to `times`, or to times known to lie from `lower` to `upper`, and rank them.

    In `event`, 1 means failed; in `censored`, 1 means censored. `dist` names families (default: all), and
    `bootstrap` asks for a goodness-of-fit test on that many simulated samples.
    """
    for name, value, least in (("bootstrap", bootstrap, FEWEST_DRAWS), ("seed", seed, 0)):
        if not (isinstance(value, int | np.integer) and value >= least) and (name, value) != (
            "bootstrap",
            None,
        ):
            raise InputError(f"{name}: give a whole number of at least {least}")
    families = choose_families([dist] if isinstance(dist, str) else dist, "dist")
    columns = {"times": times, "event": event, "censored": censored, "lower": lower, "upper": upper}
    samples = samples_from_arrays(columns | {"count": count}, unit, origin)
    result = assess(samples, families, bootstrap, int(seed))
    fits = {
        it.family.name: Distribution(
            it.family.name,
            it.parameters,
            it.mean,
            it.loglik,
            it.aicc,
            test.p_value if (test := result.goodness.get(it.family.name)) else None,
            it,
        )
        for it in result.ranking.fits
    }
    best, errors = next(iter(fits.values()), None), result.ranking.errors
    return Fits(samples.n, samples.events, samples.unit, origin, best, fits, errors, result)


def survival(
    times: ArrayLike | None = None,
    *,
    event: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    count: ArrayLike | None = None,
) -> dict[str, Floats]:
    """The Kaplan-Meier estimate, or Turnbull's for bounds, as columns: time, survival, low and high."""
    columns = {"times": times, "event": event, "censored": censored, "count": count}
    samples = samples_from_arrays(columns | {"lower": lower, "upper": upper}, None, "measured")
    samples, _ = below_resolution(samples)
    empirical = estimate_empirical(samples)
    drops = np.isfinite(empirical.upper) & (empirical.mass > 1e-9 / samples.n)
    at = empirical.upper[drops]
    low, high = survival_band(samples, at) or np.full((2, len(at)), np.nan)
    return {"time": at, "survival": empirical.remaining[1:][drops], "low": low, "high": high}
