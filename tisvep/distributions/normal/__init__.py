"""The normal distribution. No time is negative, so its moments and draws are those of the part above zero."""

import math
from collections.abc import Callable

from tisvep.distributions.definition import TIME, DistributionKind, Variates

# Cutting off this much moves the mean by about 1%.
MOST_BELOW_ZERO = 0.01


def below_zero(mean: float, sd: float) -> float:
    return math.erfc(mean / sd / math.sqrt(2)) / 2


def _moments(mean: float, sd: float) -> tuple[float, float]:
    z = mean / sd
    shift = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 - below_zero(mean, sd))
    return sd * (z + shift), (1 - shift * (z + shift)) / (z + shift) ** 2


def _sampler(mean: float, sd: float) -> Callable[[Variates], float]:
    def draw(random: Variates) -> float:
        while (time := random.normal(mean, sd)) <= 0:
            pass
        return time

    return draw


def _check(mean: float, sd: float) -> None:
    if (below := below_zero(mean, sd)) > MOST_BELOW_ZERO:
        raise ValueError(f"{below:.1%} of this normal lies below zero; use gamma, with the same keys")


DISTRIBUTION = DistributionKind(
    "normal", {"mean": TIME, "sd": TIME}, _moments, _sampler, check=_check, fitted=True
)
