"""How far samples lie from a fitted distribution."""

import math
from dataclasses import replace

import numpy as np

from tisvep.analysis.fitting.family import Family, Parameters
from tisvep.analysis.samples import Floats, Samples

# The integral is taken over chances that are evenly spaced in their arcsine, and so crowd into the tails.
_CHANCES = np.sin(np.pi / 2 * (np.arange(2000) + 0.5) / 2000) ** 2
_POINT = 1e-8
# A fit is plainly wrong from an Anderson-Darling statistic that chance gives well under once in a hundred,
_MISFIT = 2.5
# if the gap matters too: this much for each sample is a curve that is off by about 0.05 throughout.
_MISFIT_A_SAMPLE = 0.01
# So many rows, drawn at random, show such a gap as well as all of them do.
_MOST_ROWS = 20_000


def plainly_wrong(samples: Samples, family: Family, parameters: Parameters) -> bool:
    if (rows := len(samples.count)) > _MOST_ROWS and samples.n == rows:
        some = np.random.default_rng(0).integers(rows, size=_MOST_ROWS)
        samples = replace(
            samples, lower=samples.lower[some], upper=samples.upper[some], count=np.ones(_MOST_ROWS)
        )
    return distance(samples, family, parameters) > max(_MISFIT, _MISFIT_A_SAMPLE * samples.n)


def distance(samples: Samples, family: Family, parameters: Parameters) -> float:
    """The Anderson-Darling statistic, each censored sample spread over its bounds as the fit expects."""

    def failed_by(times: Floats) -> Floats:
        chances, inside = (times > 0).astype(float), (times > 0) & np.isfinite(times)
        chances[inside] = 1 - family.survival(times[inside], parameters)
        return chances

    def passed(places: Floats, weights: Floats) -> Floats:
        slots = np.searchsorted(_CHANCES, places)
        return np.cumsum(np.bincount(slots, weights, len(_CHANCES) + 1), dtype=float)[:-1]

    start, end = failed_by(samples.lower), failed_by(samples.upper)
    spread = end - start > _POINT
    expected = passed(start[~spread], samples.count[~spread])
    slopes = samples.count[spread] / (end - start)[spread]
    for corners, sign in ((start[spread], 1), (end[spread], -1)):
        expected += sign * (_CHANCES * passed(corners, slopes) - passed(corners, slopes * corners))
    gaps = expected / samples.n - _CHANCES
    return samples.n * math.pi * float((gaps * gaps / np.sqrt(_CHANCES * (1 - _CHANCES))).mean())
