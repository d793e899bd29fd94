"""Decides when a campaign has measured a mean precisely enough, in a time that does not grow with the run."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from tisvep.campaign.planning.plan import Plan
from tisvep.journal.records import Level


@dataclass
class _Moments:
    """Updated by Welford's method, which loses no digits where the spread is small."""

    n: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        step = value - self.mean
        self.n += 1
        self.mean += step / self.n
        self.squares += step * (value - self.mean)

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.squares / (self.n - 1) / self.n)


@dataclass
class LevelSamples:
    """The samples at one combination of levels."""

    lower: _Moments = field(default_factory=_Moments)
    upper: _Moments = field(default_factory=_Moments)  # Of those that are not right-censored.

    def add(self, lower: float, upper: float | None) -> None:
        self.lower.add(lower)
        if upper is not None:
            self.upper.add(upper)

    def relative_half_width(self) -> float:
        """Of Student's interval, which here holds the samples' bounds as well as their spread."""
        # Imported here because few campaigns need it, and it takes longer than many a dry run.
        from scipy.special import stdtrit

        lower, upper = self.lower, self.upper
        if upper.n < lower.n or not (mean := (lower.mean + upper.mean) / 2):
            return math.inf
        factor = float(stdtrit(lower.n - 1, 0.975))
        low, high = lower.mean - factor * lower.standard_error, upper.mean + factor * upper.standard_error
        return max(mean - max(0.0, low), high - mean) / mean


class DecidingSeries:
    """The series that decides when the run ends."""

    def __init__(self) -> None:
        self._bounds: defaultdict[frozenset[tuple[str, Level]], LevelSamples] = defaultdict(LevelSamples)

    def at(self, factors: Mapping[str, Level]) -> LevelSamples:
        return self._bounds[frozenset(factors.items())]

    def failed_early(self, factors: Mapping[str, Level]) -> bool:
        """Whether these levels had a failure before the limit."""
        return self.at(factors).upper.n > 0


def last_trial_needed(plan: Plan, last: int, series: DecidingSeries) -> int | None:
    """The last finished trial, if the run may stop there. It stops only after a whole repetition."""
    if (rule := plan.campaign.stop) is None:
        return None
    repetitions, begun = divmod(last, len(plan.trial_plans))
    if begun or repetitions < rule.least:
        return None
    for trial_plan in plan.trial_plans:
        own = series.at(trial_plan.factors)
        if own.lower.n < rule.least or own.relative_half_width() > rule.within:
            return None
    return last
