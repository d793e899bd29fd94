"""Whether an observed and a predicted unavailability differ by more than chance and the polling explain.

Both come from one history: a run whose targets happened to be down for long has more of both. So the
jackknife is taken of their difference, in log odds, and what they have in common cancels.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chndtrix, expit, gammainc, logit, stdtrit

from tisvep.analysis.samples import Floats
from tisvep.analysis.validation.prediction import Prediction
from tisvep.analysis.validation.tally import LEAST, MIDDLE, MOST, ChurnTotals, leaving_out

Verdict = Literal["consistent", "inconsistent", "too little data"]
Ends = tuple[float, float]

RISK = 0.01  # Of calling a right model inconsistent.
FACTOR = 2.0  # A model is consistent only if an error this large is ruled out.
LEAST_OUTAGES = 10
_SHOWN_RISK = 0.05
# The bound for a few outages assumes the shape of their lengths, so it is given more room.
_CAUTION = 5
_TINY = 1e-15


@dataclass(frozen=True)
class Judgement:
    """Unavailabilities with their 95% intervals, and the ratio of their odds."""

    observed: float
    observed_ends: Ends
    predicted: float
    predicted_ends: Ends
    ratio_ends: Ends  # Allowing for chance.
    ratio_limits: Ends  # And for the worst that the polling, or parts too slow to be seen, may have done.
    resolved: bool  # Whether the probe's bounds leave the down time open by less than `FACTOR`.

    @property
    def ratio(self) -> float:
        return math.exp(_log_odds(self.observed) - _log_odds(self.predicted)) if self.observed else 0.0

    @property
    def differs(self) -> bool:
        return not self.ratio_limits[0] <= 1 <= self.ratio_limits[1]

    @property
    def is_close(self) -> bool:
        return self.resolved and self.ratio_ends[0] >= 1 / FACTOR and self.ratio_ends[1] <= FACTOR


def judge(
    tally: ChurnTotals,
    prediction: Prediction,
    *,
    by_batches: bool,
    interval: float,
    repair: float,
    risk: float,
) -> Judgement:
    """`interval` is the probe's, and `repair` the longest mean down time of a target."""
    seconds, predicted = tally.seconds, float(prediction.down[2])
    least, middle, most = (float(tally.down[it].sum()) / seconds for it in (LEAST, MIDDLE, MOST))
    seen = _log_odds(
        leaving_out(tally.down[MIDDLE]) / leaving_out(np.full(tally.batches, seconds / tally.batches))
    )
    expected = _log_odds(prediction.down[2:])
    low, high = float(prediction.down[:3].min()), float(prediction.down[:3].max())
    predicted_ends = _widened(low, high, _margin(expected, _SHOWN_RISK))

    outage = (
        predicted * prediction.prompt / prediction.frequency if prediction.frequency * predicted else repair
    )
    outage = outage or repair
    missed = low * prediction.prompt * _missed_share(interval / outage)
    if by_batches:
        observed_ends = _widened(least, most, _margin(seen, _SHOWN_RISK))
        factor = math.exp(min(_margin(seen - expected, risk), 100))
        ends = _ratio((middle, middle), (predicted, predicted), factor)
        limits = _ratio((least, most + missed), (low * prediction.prompt, high), factor)
    else:
        length = max(repair, middle * seconds / max(tally.outages, 1)) / seconds
        observed_ends = _bound(least, length, _SHOWN_RISK / 2), _bound(most, length, 1 - _SHOWN_RISK / 2)
        tail = risk / 2 / _CAUTION
        extremes = (
            _bound(least, max(outage, repair) / seconds, tail),
            _bound(most + missed, outage / seconds, 1 - tail),
        )
        ends = limits = _ratio(extremes, (predicted_ends[0] * prediction.prompt, predicted_ends[1]))
    resolved = middle / FACTOR <= least and most <= middle * FACTOR
    return Judgement(middle, observed_ends, predicted, predicted_ends, ends, limits, resolved)


def _log_odds(share: ArrayLike) -> Floats:
    result: Floats = logit(np.clip(share, _TINY, 1 - _TINY))
    return result


def _ratio(observed: Ends, predicted: Ends, factor: float = 1.0) -> Ends:
    low, high = np.exp(_log_odds(observed) - _log_odds(predicted[::-1])) * [1 / factor, factor]
    return float(low) if observed[0] else 0.0, float(high) if observed[1] < 1 and predicted[0] else math.inf


def _margin(estimates: Floats, risk: float) -> float:
    """Half the jackknife's interval. The first estimate is from all batches, and each other lacks one."""
    freedom = len(estimates) - 2
    return float(stdtrit(freedom, 1 - risk / 2) * math.sqrt(freedom * np.var(estimates[1:])))


def _widened(low: float, high: float, margin: float) -> Ends:
    return float(expit(logit(low) - margin)), float(expit(logit(min(high, 1)) + margin))


def _bound(share: float, length: float, level: float) -> float:
    """On the share of the time that is down, if outages come at random and have exponential lengths.

    `length` is their mean, as a share of the time. Their sum is then a noncentral chi-square.
    """
    if not share and level < 0.5:
        return 0.0
    bound = float(chndtrix(level, 2, 2 * share / length)) * length / 2
    return min(bound, share) if level < 0.5 else min(max(bound, share), 1.0)


def _missed_share(polls: float) -> float:
    """Of the down time, in outages that fit between two polls. `polls` is their distance in mean outages."""
    return float(gammainc(2, polls) - 2 * gammainc(3, polls) / polls)
