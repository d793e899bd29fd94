"""The values of a parameter at which a target is lost."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tisvep.analysis.models.availability import Availability
from tisvep.analysis.models.by_level import at_each_level, least
from tisvep.analysis.models.expressions.tree import PLAIN
from tisvep.analysis.models.fitted.intervals import Estimates, Spread, interval_json, propagate
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.samples import Floats
from tisvep.analysis.studies.outcomes import availability_json, require_outcome
from tisvep.analysis.studies.parameters import Variable, find_variable
from tisvep.errors import InputError, TisvepError

_DECADES, _POINTS = 6, 49
# A count is tried only a little above its value, since each step may multiply a state space.
_COUNTS_ABOVE, _MOST_COUNTS = 4, 10_000
# A dip or a hump in the scan that is shallower than this share is the solver's noise.
_NOISE = 1e-7
_HALVINGS = 30
_END_DIGITS, _CLOSE = 1e-5, 0.05


@dataclass(frozen=True)
class Crossing:
    value: float  # For a count, the last that meets the target.
    lost_above: bool


@dataclass(frozen=True)
class Critical:
    variable: Variable
    target: Availability
    now: Availability
    crossings: list[Crossing]
    curve: dict[float, float]  # The unavailability at each value tried, in rising order.
    notes: list[str]
    spread: Spread | None = None  # At the present value, if anything is fitted.
    # Of the nearest crossing, if anything else is fitted. An end that lies beyond the search is None.
    interval: tuple[float | None, float | None] | None = None
    confidence: float | None = None  # That the target is met now.
    by_level: bool = False  # It is the least at any level of a factor.

    @property
    def met(self) -> bool:
        return self.now.down <= self.target.allowed

    @property
    def reachable(self) -> bool:
        return self.met or min(self.curve.values()) <= self.target.allowed

    @property
    def searched(self) -> tuple[float, float]:
        return min(self.curve), max(self.curve)

    @property
    def nearest(self) -> Crossing | None:
        """To the present value, by ratio."""
        now = self.variable.value

        def distance(it: Crossing) -> float:
            return abs(it.value - now) / (abs(it.value) + abs(now) or 1)

        return min(self.crossings, key=distance, default=None)

    @property
    def verdict(self) -> str:
        if not self.met:
            return "already lost"
        if self.crossings:
            return "crosses"
        return "never" if min(self.curve.values()) <= self.target.allowed else "lost throughout"

    def as_json(self) -> dict[str, object]:
        number = self.variable.number
        return {
            "parameter": self.variable.name,
            "unit": self.variable.unit,
            "target": self.target.up,
            "verdict": self.verdict,
            "value": self.nearest and number(self.nearest.value),
            "crossings": [
                {"value": number(it.value), "lost": "above" if it.lost_above else "below"}
                for it in self.crossings
            ],
            "searched": [number(end) for end in self.searched],
            **availability_json(self.now),
        } | self._spread_json()

    def _spread_json(self) -> dict[str, object]:
        if not self.spread:
            return {}
        result = interval_json(self.spread.interval) | {"confidence": self.confidence}
        ends = [it if it is None else self.variable.number(it) for it in self.interval or ()]
        return result | {"value_ci": ends or None}


def critical(problem: Problem, name: str, target: Availability, between: str | None = None) -> Critical:
    """Every crossing within `between`, which is FROM..TO, or else far to both sides of the present value."""
    require_outcome(problem)
    now = problem.solve().steady
    assert now
    variable, limit = find_variable(problem, name, f"--parameter {name}"), target.allowed
    curve: dict[float, float] = {}

    def down(value: float) -> float:
        if value not in curve:
            steady = problem.solve({name: value}).steady
            assert steady
            curve[float(value)] = float(steady.down)
        return curve[value]

    grid = _grid(variable, between)
    if not variable.whole:
        # One batch is much faster. If the model refuses one of its values, the scan finds out which.
        with suppress(TisvepError):
            steady = problem.solve({name: grid}).steady
            assert steady
            curve.update(zip(grid.tolist(), steady.down.tolist(), strict=True))
    notes = _scan(variable, grid, down, strict=between is not None)
    if not variable.whole:
        _explore_turns(sorted(curve.items()), down, limit)
    crossings = []
    for (low, at_low), (high, at_high) in pairwise(sorted(curve.items())):
        if (lost_above := at_high > limit) == (at_low > limit):
            continue
        if variable.whole:
            value = low if lost_above else high
        else:
            value = brentq(lambda it: down(it) - limit, low, high, xtol=1e-300, rtol=1e-12, maxiter=2000)
        crossings.append(Crossing(value, lost_above))
    overall = Availability.of(now.up, now.down)
    spread = propagate(problem)
    notes += spread.notes if spread else []
    result = Critical(variable, target, overall, crossings, dict(sorted(curve.items())), notes, spread)
    if spread:
        levels = at_each_level(problem)
        own = [it.confidence(target) if it else None for it in (spread, *map(propagate, levels or ()))]
        result = replace(result, confidence=None if levels is None else least(own), by_level=levels != [])
    if result.nearest and Estimates.of(problem, {name: 0}).parameters:
        return replace(result, interval=_interval(problem, result, result.nearest))
    return result


def _interval(problem: Problem, result: Critical, crossing: Crossing) -> tuple[float | None, float | None]:
    """The values around a crossing at which the target lies within the availability's interval."""
    name, whole = result.variable.name, result.variable.whole

    @cache
    def excess(value: float) -> tuple[float, float]:
        """Over the unavailability allowed, at the worse end and at the better."""
        spread = propagate(problem, {name: value})
        assert spread
        assert spread.interval
        worst, best = (it.down / result.target.allowed - 1 for it in spread.interval)
        return worst, best

    def end(values: list[float], lost: bool) -> float | None:
        """On the side where the target is lost, the better end decides."""
        for near, far in pairwise([crossing.value, *values]):
            if whole and (excess(near if not lost else far)[lost] > 0) == lost:
                return near
            if not whole and (excess(far)[lost] > 0) == lost:
                if (excess(near)[lost] > 0) == lost:
                    return near
                return float(brentq(lambda it: excess(it)[lost], near, far, xtol=1e-300, rtol=_END_DIGITS))
        return values[-1] if whole and values and not lost and excess(values[-1])[0] <= 0 else None

    # The search ends at another crossing, beyond which the same side of the target comes again.
    fences = [it.value for it in result.crossings if it is not crossing]
    least = max((it for it in fences if it < crossing.value), default=-math.inf)
    most = min((it for it in fences if it > crossing.value), default=math.inf)
    # The root finder left many values next to the crossing, and each costs a set of draws.
    tried = [it for it in result.curve if least <= it <= most]
    tried = [it for it in tried if whole or not math.isclose(it, crossing.value, rel_tol=_CLOSE)]
    below, above = [it for it in tried if it < crossing.value], [it for it in tried if it > crossing.value]
    return end(below[::-1], not crossing.lost_above), end(above, crossing.lost_above)


def _grid(variable: Variable, between: str | None) -> Floats:
    now = variable.value
    if between is not None:
        low, high = variable.read_range(between, "--between")
    elif variable.whole:
        low, high = 0, now + _COUNTS_ABOVE
    else:
        values = (now or 1) * np.logspace(-_DECADES, _DECADES, _POINTS)
        return np.unique([*values, now, *((0, 1) if variable.power == PLAIN else ())])
    if variable.whole:
        if high - low > _MOST_COUNTS:
            raise InputError(f"a count is tried at each value; give --between with at most {_MOST_COUNTS:,}")
        return np.arange(low, high + 1, dtype=np.float64)
    values = (np.geomspace if low > 0 else np.linspace)(low, high, _POINTS)
    return np.unique([*values, min(max(now, low), high)])


def _scan(variable: Variable, grid: Floats, down: Callable[[float], float], strict: bool) -> list[str]:
    """Outwards from the present value, each way as far as the model can be solved."""
    if strict:
        for value in grid:
            down(value)
        return []
    notes, now = [], variable.value
    for side in (grid[grid <= now][::-1], grid[grid >= now]):
        down(side[0])
        for good, value in pairwise(side):
            try:
                down(value)
            except TisvepError as error:
                # The ends of a probability and the least of a count are no news.
                if not (variable.power == PLAIN and (good in (0, 1) or value == 0)):
                    notes.append(f"the search stops short of {variable.written(value)}: {error}")
                    if isinstance(error, InputError) and not variable.whole:
                        _approach(good, value, down)
                break
    return notes


def _approach(good: float, refused: float, down: Callable[[float], float]) -> None:
    for _ in range(_HALVINGS):
        middle = (good + refused) / 2
        try:
            down(middle)
            good = middle
        except TisvepError:
            refused = middle


def _explore_turns(points: list[tuple[float, float]], down: Callable[[float], float], limit: float) -> None:
    """Two crossings may hide between neighbours in the scan, on either side of a dip or a hump."""
    # A turn may also lie between an end and its one neighbour.
    padded = [points[0], *points, points[-1]]
    for (low, left), (_, middle), (high, right) in zip(padded, points, padded[2:], strict=False):
        sign = math.copysign(1, middle - limit)
        rises = sign * (left - middle), sign * (right - middle)
        if min(rises) >= 0 and max(rises) > _NOISE * middle:
            minimize_scalar(
                lambda it, sign=sign: sign * down(it) / limit,
                bounds=(low, high),
                method="bounded",
                options={"xatol": 1e-5 * (high - low)},
            )
