"""The mean of times of which some had not ended when observation did."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from tisvep.analysis.fitting.mean.average import Average, exponential_limit, share_of_slack
from tisvep.analysis.fitting.mean.complete import is_coarse
from tisvep.analysis.fitting.mean.estimate import Mean
from tisvep.analysis.fitting.mean.rivals import (
    by_likelihood,
    limit_over,
    most_cautious,
    plausible,
    with_long_tails,
)
from tisvep.analysis.fitting.ranking import FEWEST_FOR_SHAPE, Fit
from tisvep.analysis.formatting import listed
from tisvep.analysis.samples import Floats, Samples, counted
from tisvep.analysis.statistics.empirical import estimate_empirical

# The mean rests on an unseen tail if the times that outlast every event carry more than this share of it,
_MOST_IN_TAIL = 0.2
# or if less than this share of it was watched.
_LEAST_WATCHED = 0.5
# A fit's tail is tried from each of these events on, counted back from the last,
_LATE = np.array([0, 2, 5, 10, 20])
# and is refuted if so few ended with this chance. Together, that befalls under 1% of sound samples.
_BY_CHANCE = 0.002
_AREA = "area under the Kaplan-Meier curve"
# Logs of multiples of a time, fine enough for a narrow family and far enough for a wide one.
_STRETCHES = np.append(0, np.geomspace(1e-5, 200, 2000))


def mean_of_censored(samples: Samples, fits: Sequence[Fit]) -> Mean:
    times, in_tail = _completed(samples, most_cautious(fits, samples.events))
    average = Average.of(times, samples.count)
    mean = _with_a_familys_tail(samples, fits, average, in_tail)
    if not in_tail or any(_explains_the_longest(samples, it) for it in plausible(by_likelihood(fits))):
        return mean
    caveat = (
        f"{unended(samples.n, samples.events)}, and the longest outlast what any family allows, so the mean "
        "may be far higher and its interval has no upper end"
    )
    value, method = max((mean.value, mean.method), (average.value, _AREA))
    return Mean(value, lambda score: mean.limit(score) if score <= 0 else math.inf, method, caveat, True)


def _explains_the_longest(samples: Samples, fit: Fit) -> bool:
    """Whether as many ended late as the fit expects. Repairs that are stuck, or of a slower kind, do not."""
    ended = ~samples.right
    latest = np.unique(samples.upper[ended & (samples.upper > 0)])[::-1]
    for time in latest[_LATE[len(latest) > _LATE]]:
        longer = samples.lower > time
        with np.errstate(all="ignore"):
            lasting = fit.family.survival(np.append(time, samples.lower[longer]), fit.parameters)
        hazards = -np.log(np.maximum(np.nan_to_num(lasting), 1e-300))
        expected = max(float(samples.count[longer] @ (hazards[1:] - hazards[0])), 0)
        seen = samples.number(ended & (samples.upper > time))
        # The first test is the weaker, and spares most fits the import of scipy.special.
        if seen < expected - 2 * math.sqrt(expected) and scipy.special.pdtr(seen, expected) < _BY_CHANCE:
            return False
    return True


def _with_a_familys_tail(samples: Samples, fits: Sequence[Fit], average: Average, in_tail: float) -> Mean:
    watched = float(np.average(samples.middle, weights=samples.count))
    unseen = in_tail > _MOST_IN_TAIL * average.value or watched < _LEAST_WATCHED * average.value
    if unseen or samples.events < FEWEST_FOR_SHAPE:
        return mean_beyond_the_data(fits, samples.n, samples.events)
    if is_coarse(samples):
        # Who was at risk when is unknown, so Kaplan and Meier's estimate does not apply.
        return replace(mean_beyond_the_data(fits, samples.n, samples.events), caveat="", unseen_tail=False)
    # The times that were filled in vary less than real ones would, and bring no knowledge of their own.
    sampling = with_long_tails(replace(average, error=average.error * samples.n / samples.events), fits)
    slack = watched - float(np.average(samples.lower, weights=samples.count))
    return Mean(average.value, lambda score: max(sampling(score) + share_of_slack(score) * slack, 0.0), _AREA)


def mean_beyond_the_data(fits: Sequence[Fit], n: int, events: int) -> Mean:
    """Only a family can give it, so the interval spans every family that the data allow."""
    chosen = most_cautious(fits, events)
    rivals = [(fit, 0.0 if fit is chosen else deviance) for fit, deviance in by_likelihood(fits)]
    names = [fit.family.name for fit in plausible(rivals)]
    told = events >= FEWEST_FOR_SHAPE and len(fits) > 1

    def limit(score: float) -> float:
        if told:
            return limit_over(rivals, score)
        # The watch ended at a time, so the next event may have been just about to come.
        at_a_rate = exponential_limit(chosen.mean * events / (events + 1), events + 1, score)
        return min(limit_over(rivals, score), at_a_rate) if score <= 0 else math.inf

    if not told:
        few = events < FEWEST_FOR_SHAPE
        cause = f"no shape can be told from {counted(events, 'event')}" if few else "no other was fitted"
        doubt = f"{cause}, so the interval has no upper end"
    elif len(names) > 1:
        doubt = f"the interval spans the {listed(names)}, which the data cannot tell apart"
    else:
        doubt = "a tail of another shape would give another mean"
    caveat = f"{unended(n, events)}, so the mean rests on the tail of the {chosen.family.name}; {doubt}"
    return Mean(chosen.mean, limit, f"{chosen.family.name} fit", caveat, unseen_tail=True)


def unended(n: int, events: int) -> str:
    return f"{n - events:,} of {counted(n, 'time')} had not ended"


def _completed(samples: Samples, fit: Fit) -> tuple[Floats, float]:
    """Each time, a censored one as the mean of those that outlasted it; and what the tail adds to their mean.

    The fit gives only the times that outlast every event.
    """
    middles = samples
    if not (samples.exact | samples.right).all():
        middles = replace(
            samples, lower=samples.middle, upper=np.where(samples.right, np.inf, samples.middle)
        )
    curve = estimate_empirical(middles)
    places, open_ended = curve.lower.copy(), math.isinf(curve.upper[-1])
    if open_ended:
        places[-1] = _mean_beyond(float(places[-1]), fit)
    later = np.cumsum((curve.mass * places)[::-1])[::-1]
    expected = later[curve.first] / np.maximum(curve.remaining[curve.first], 1e-300)
    return np.where(samples.right, expected, samples.middle), float(later[-1]) * open_ended


def _mean_beyond(time: float, fit: Fit) -> float:
    time = max(time, 1e-50 * fit.mean)
    times = np.exp(np.minimum(math.log(time) + _STRETCHES, 690))
    with np.errstate(all="ignore"):
        lasting = np.nan_to_num(fit.family.survival(times, fit.parameters))
    if not lasting[0]:
        return time
    heights = lasting / lasting[0] * times
    return time + float((heights[1:] + heights[:-1]) @ np.diff(_STRETCHES)) / 2
