"""A goodness-of-fit test that stays valid with estimated parameters and any censoring."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tisvep.analysis.fitting.censoring import Censoring
from tisvep.analysis.fitting.distance import distance
from tisvep.analysis.fitting.family import Family, NoEstimate, Parameters
from tisvep.analysis.fitting.ranking import Fit, fit_family
from tisvep.analysis.samples import Samples
from tisvep.analysis.workers import Workers, here
from tisvep.errors import InputError

FEWEST_DRAWS = 19  # With fewer, no result is as rare as 5%.
_MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Goodness:
    statistic: float
    p_value: float
    draws: int  # The simulated samples that had an estimate, as the real one does.
    seed: int


def check_goodness(
    samples: Samples, fit: Fit, draws: int, seed: int, workers: Workers = here
) -> Goodness | None:
    """None for a fit that cannot be simulated, or if too few simulated samples have an estimate."""
    if samples.n > _MOST_SAMPLES:
        raise InputError(f"a bootstrap takes at most {_MOST_SAMPLES:,} samples; leave it out, or use fewer")
    if not fit.suitable:
        return None
    observed, censoring = distance(samples, fit.family, fit.parameters), Censoring(samples)
    results = workers(
        partial(_simulate, censoring, samples.n, fit.family, fit.parameters, seed), range(draws)
    )
    distances = np.array([result for result in results if result is not None])
    if len(distances) < FEWEST_DRAWS:
        return None
    # A model with as many parameters as the data have cells fits every sample, up to rounding.
    as_far = int((distances >= observed - 1e-6).sum())
    return Goodness(observed, (as_far + 1) / (len(distances) + 1), len(distances), seed)


def _simulate(
    censoring: Censoring, n: int, family: Family, parameters: Parameters, seed: int, index: int
) -> float | None:
    """Each has a stream of its own, so the result does not depend on the order or place of the work."""
    generator = np.random.default_rng([seed, index])
    times = family.draw(generator, n, parameters).clip(1e-300, 1e300)
    simulated = censoring.apply(times, generator)
    try:
        return distance(simulated, family, fit_family(simulated, family).parameters)
    except NoEstimate:
        return None
