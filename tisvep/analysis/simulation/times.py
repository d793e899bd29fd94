"""The times that are not exponential, in hours."""

from collections.abc import Callable
from typing import NamedTuple

from numpy.random import Generator

from tisvep.distributions import distribution_named


class Time(NamedTuple):
    mean: float
    draw: Callable[[Generator], float]


def time_of(name: str, values: dict[str, float]) -> Time:
    """Raises ValueError, with what the values must be."""
    distribution = distribution_named(name)
    parameters, mean = distribution.read(values)
    return Time(mean, distribution.sampler(**parameters))
