"""Profile-likelihood limits of a survival curve: of the time at a height, and of the height at a time.

A height is the log of the cumulative hazard, log(-log R), which keeps its digits at both ends of the curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.fitting.numerics.newton import Box
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST, Constraint, from_log
from tisvep.analysis.samples import Floats

# Beyond these, R is 1 to the last digit, or next to the smallest number.
LOG_HAZARDS = (-38.0, 6.5)


def time_at(survival: Callable[[Floats], Floats], log_hazard: float) -> float:
    """Where a survival function has this height, by ever finer grids of the log time."""
    share, low, high = math.exp(-math.exp(log_hazard)), -LOG_LARGEST, LOG_LARGEST
    for _ in range(10):
        grid = np.linspace(low, high, 65)
        with np.errstate(all="ignore"):
            before = int((survival(np.exp(grid[1:-1])) > share).sum())
        low, high = grid[before], grid[before + 1]
    return from_log(float(high)) if low > -LOG_LARGEST else 0.0


@dataclass(frozen=True)
class RegionCurve:
    """For a family whose limits come from a `Region`. Times are logs, in the unit of its points."""

    edge: Callable[[Constraint, float], tuple[float, Floats]]
    log_unit: float
    survival: Callable[[Floats, Floats], Floats]  # Of times in that unit, at a point.
    # As in `Constraint`, for the curves that go through one log time and log hazard.
    free: list[int]
    solve: Callable[[float, float, Floats], Floats]
    box: Callable[[float, float], Box]
    span: tuple[float, float]  # Of the log time.
    error: float  # A guess at the standard error of the log hazard.
    spread: float = 1.0  # That of the log time is about this many times as large.
    mirrored: bool = False

    def time(self, log_hazard: float, score: float) -> float:
        def held(point: Floats) -> float:
            time = time_at(lambda times: self.survival(times, point), log_hazard)
            return math.log(min(max(time, math.exp(-LOG_LARGEST)), math.exp(LOG_LARGEST)))

        chart = Constraint(
            held,
            self.free,
            lambda x, free: self.solve(x, log_hazard, free),
            lambda x: self.box(x, log_hazard),
            self.span,
            self.error * self.spread,
            self.mirrored,
        )
        return from_log(self.edge(chart, score)[0] + self.log_unit)

    def log_hazard(self, time: float, score: float) -> float:
        log_time = min(max(math.log(time) - self.log_unit, -LOG_LARGEST), LOG_LARGEST)

        def held(point: Floats) -> float:
            with np.errstate(all="ignore"):
                share = min(self.survival(np.exp([log_time]), point)[0], 1)
                return float(np.clip(np.log(-np.log(share)), *LOG_HAZARDS))

        chart = Constraint(
            held,
            self.free,
            lambda x, free: self.solve(log_time, x, free),
            lambda x: self.box(log_time, x),
            LOG_HAZARDS,
            self.error,
            self.mirrored,
        )
        return self.edge(chart, score)[0]
