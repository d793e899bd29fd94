"""What engineers ask of a fit: the time by which a share has ended, and the share that outlasts a time."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tisvep.analysis.fitting.condensing import condensed, spread_of
from tisvep.analysis.fitting.family import CurveLimits, NoEstimate, Parameters
from tisvep.analysis.fitting.numerics.curve_limits import LOG_HAZARDS, time_at
from tisvep.analysis.fitting.ranking import Fit
from tisvep.analysis.formatting import finite
from tisvep.analysis.samples import Z_95, Floats, Samples, below_resolution
from tisvep.analysis.statistics.empirical import estimate_empirical, survival_band
from tisvep.errors import InputError

# A survival function keeps about seven digits of a share this small.
_LEAST_SHARE = 1e-9
# After the last failure, a time counts as observed while this many samples were still watched.
_FEWEST_WATCHED = 5
_MOST_ROWS = 3000
_NO_BAND = "no interval: some waits ended within the bounds of events"


@dataclass(frozen=True)
class CurvePoint:
    """A quantile or a reliability."""

    at: float  # The share or the time that was asked about.
    value: float
    # 95%. A quantile's upper end may be infinite. None if the search fails.
    interval: tuple[float, float] | None
    note: str  # Empty, unless it rests on the family's tail or lacks an interval.

    def as_json(self, key: str) -> dict[str, object]:
        ends = self.interval and list(map(finite, self.interval))
        return {key: self.at, "value": finite(self.value), "ci": ends, "note": self.note or None}


def quantiles(fit: Fit | None, samples: Samples, shares: Iterable[float]) -> list[CurvePoint]:
    """The times by which these shares have ended: 0.1 gives B10. With no fit, the samples alone tell."""
    shares = list(shares)
    for share in shares:
        check_share(share)
    curve = _Curve(fit, samples) if fit else _Steps(samples)
    return [curve.quantile(share) for share in shares]


def check_share(share: float, flag: str = "") -> None:
    if not _LEAST_SHARE <= share <= 1 - _LEAST_SHARE:
        raise InputError(f"{flag}{share:g}: a quantile is a share from 1e-9 to 1 - 1e-9, such as 0.1 for B10")


def reliabilities(fit: Fit | None, samples: Samples, times: Iterable[float]) -> list[CurvePoint]:
    """R(t): the shares that outlast these times, which are in the fit's unit."""
    times = list(times)
    for time in times:
        if not 0 <= time < math.inf:
            raise InputError(f"a reliability is at a finite time that is not below zero, not at {time:g}")
    curve = _Curve(fit, samples) if fit else _Steps(samples)
    return [curve.reliability(time) for time in times]


class _Steps:
    """The Kaplan-Meier or Turnbull curve, with its pointwise band."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self._curve = samples, estimate_empirical(samples)

    def quantile(self, share: float) -> CurvePoint:
        low, high = self._curve.quantile(share)
        if math.isinf(high):
            return CurvePoint(share, low, (low, high), "it is at least this; fewer samples were seen to end")
        times = self._samples.ordinals.times
        if (band := survival_band(self._samples, times[:-1])) is None:
            return CurvePoint(share, (low + high) / 2, None, _NO_BAND)
        # The times at which the band holds the share that is left.
        first, last = (times[np.append(edge <= 1 - share, True).argmax()] for edge in band)
        least = 0.0 if first == times[0] else min(float(first), low)
        return CurvePoint(share, (low + high) / 2, (least, max(float(last), high)), "")

    def reliability(self, time: float) -> CurvePoint:
        at = np.array([time])
        value, band = float(np.mean(self._curve.survival(at))), survival_band(self._samples, at)
        if band is None:
            return CurvePoint(time, value, None, _NO_BAND)
        note = "no sample was watched for so long" if time > self._samples.lower.max() else ""
        return CurvePoint(time, value, (float(band[0][0]), float(band[1][0])), note)


class _Curve:
    def __init__(self, fit: Fit, samples: Samples) -> None:
        self._fit, self._samples = fit, below_resolution(samples)[0]
        self._survival = partial(_survival, fit, fit.parameters)

    def quantile(self, share: float) -> CurvePoint:
        log_hazard = _log_hazard(share)
        time = time_at(self._survival, log_hazard)
        return self._point(
            share, time, lambda limits, score: limits.time(log_hazard, score), self._tail(time, share)
        )

    def reliability(self, time: float) -> CurvePoint:
        if time == 0:
            return CurvePoint(time, 1.0, (1.0, 1.0), "")

        def limit(limits: CurveLimits, score: float) -> float:
            log_hazard = limits.log_hazard(time, score)
            return math.exp(-math.exp(log_hazard)) if log_hazard < LOG_HAZARDS[1] else 0.0

        return self._point(time, float(self._survival(np.array([time]))[0]), limit, self._tail(time))

    def _point(
        self, at: float, value: float, limit: Callable[[CurveLimits, float], float], tail: str
    ) -> CurvePoint:
        try:
            ends = [value, *(limit(self._limits, score) for score in (-Z_95, Z_95))]
        except NoEstimate as error:
            return CurvePoint(at, value, None, "; ".join(filter(None, [tail, f"no interval: {error}"])))
        return CurvePoint(at, value, (min(ends), max(ends)), tail)

    @cached_property
    def _limits(self) -> CurveLimits:
        family, samples = self._fit.family, self._samples
        if len(self._fit.parameters) == 1:
            return _OneParameter(self._fit)
        if not family.curve:
            raise NoEstimate(f"the {family.name} family gives none")
        if len(samples.count) > _MOST_ROWS:
            samples = condensed(samples, spread_of(family, self._fit))
        return family.curve(samples)

    @cached_property
    def _observed(self) -> tuple[float, float]:
        """The time by which the first sample had ended, and the last that is still well observed."""
        samples = self._samples
        longest = samples.lower[~samples.right].max()
        later = np.flatnonzero(samples.lower > longest)
        later = later[np.argsort(-samples.lower[later])]
        watched = later[samples.count[later].cumsum() >= _FEWEST_WATCHED]
        return float(samples.upper.min()), float(samples.lower[watched[0]] if watched.size else longest)

    def _tail(self, time: float, share: float | None = None) -> str:
        name = self._fit.family.name
        first, last = self._observed
        if time > last:
            cause = "few or no samples are known to have lasted so long"
        elif time < first:
            cause = "no sample is known to have ended so early"
        elif share and min(share, 1 - share) * self._samples.n < 1 - 1e-9:
            cause = f"less than one sample in {self._samples.n:,} lies so far out"
        else:
            return ""
        return f"it rests on the tail of the {name}: {cause}"


@dataclass(frozen=True)
class _OneParameter:
    """The whole curve moves with the parameter, so its limits are the curves at the parameter's."""

    fit: Fit

    def time(self, log_hazard: float, score: float) -> float:
        return time_at(self._survival(score), log_hazard)

    def log_hazard(self, time: float, score: float) -> float:
        with np.errstate(divide="ignore"):
            return float(np.log(-np.log(self._survival(-score)(np.array([time]))[0])))

    def _survival(self, score: float) -> Callable[[Floats], Floats]:
        return partial(
            _survival, self.fit, {name: self.fit.limit(name, score) for name in self.fit.parameters}
        )


def _survival(fit: Fit, parameters: Parameters, times: Floats) -> Floats:
    with np.errstate(all="ignore"):
        # A time so long that it overflows gives no number.
        return np.nan_to_num(fit.family.survival(times, parameters)).clip(0, 1)


def _log_hazard(share: float) -> float:
    return math.log(-math.log1p(-share))
