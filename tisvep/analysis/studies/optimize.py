"""The cheapest replica counts that reach a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.special import betainc

from tisvep.analysis.models.availability import Availability
from tisvep.analysis.models.by_level import at_each_level, least
from tisvep.analysis.models.expressions.tree import PLAIN
from tisvep.analysis.models.fitted.intervals import (
    Estimates,
    Spread,
    cautious_rows,
    interval_json,
    log_odds,
    over_draws,
    within_uncertainty,
)
from tisvep.analysis.models.nets.library import Varies
from tisvep.analysis.models.problem import BATCH, Problem
from tisvep.analysis.samples import Floats
from tisvep.analysis.studies.knapsack import Options, cheapest
from tisvep.analysis.studies.outcomes import availability_json, require_outcome
from tisvep.analysis.studies.stages import MOST_REPLICAS, SeriesSystem, find_stages
from tisvep.errors import InputError, hint

# The loss that the target allows is cut into this many parts, so that sums and ties are exact.
_BUDGET = 2**52
_MOST_COST = 2**62


@dataclass(frozen=True)
class ReplicaChoice:
    replicas: dict[str, int]
    cost: Fraction
    availability: Availability
    interval: tuple[Availability, Availability] | None = None  # If anything is fitted.
    confidence: float | None = None  # That it meets the target, and the least at any level of a factor.

    def as_json(self) -> dict[str, object]:
        result = {"replicas": self.replicas, "cost": float(self.cost), **availability_json(self.availability)}
        return (
            result | interval_json(self.interval) | ({"confidence": self.confidence} if self.interval else {})
        )


@dataclass(frozen=True)
class Optimum:
    target: Availability
    costs: dict[str, Fraction]
    plans: list[ReplicaChoice]  # By cost, and then by availability. Empty if the target is out of reach.
    more_ties: bool  # Plans that are not listed cost as little as the first.
    ceiling: Availability  # With the most replicas of every stage.
    notes: list[str]

    def as_json(self) -> dict[str, object]:
        plans = [it.as_json() | {"tied": it.cost == self.plans[0].cost} for it in self.plans[1:]]
        return {
            "target": self.target.up,
            "costs": {key: float(it) for key, it in self.costs.items()},
            "best": self.plans[0].as_json() if self.plans else None,
            "runners_up": plans,
            "more_ties": self.more_ties,
            "ceiling": availability_json(self.ceiling),
        }


def optimize(
    problem: Problem, target: Availability, costs: Mapping[str, str] | None = None, count: int = 5
) -> Optimum:
    """`costs` is that of one replica, by stage. `count` is how many plans to give."""
    require_outcome(problem)
    series = find_stages(problem)
    prices = _prices(problem, [stage.name for stage in series.stages], costs or {})
    plans = []
    for counts in _search(series, list(prices.values()), target, count + 1):
        replicas, steady = dict(zip(prices, counts, strict=True)), series.with_replicas(counts)
        cost = sum((prices[name] * number for name, number in replicas.items()), Fraction())
        plans.append(ReplicaChoice(replicas, cost, Availability.of(steady.up, steady.down)))
    more_ties = len(plans) > count and plans[count].cost == plans[0].cost
    ceiling = series.with_replicas([MOST_REPLICAS] * len(prices))
    plans, notes = _with_intervals(problem, plans[:count], target)
    if (levels := at_each_level(problem)) != []:
        own = [_with_intervals(it, plans, target)[0] for it in levels or ()]
        plans = [
            replace(plan, confidence=least(it[place].confidence for it in (plans, *own)) if own else None)
            for place, plan in enumerate(plans)
        ]
    return Optimum(target, prices, plans, more_ties, Availability.of(ceiling.up, ceiling.down), notes)


def _with_intervals(
    problem: Problem, plans: list[ReplicaChoice], target: Availability
) -> tuple[list[ReplicaChoice], list[str]]:
    estimates = Estimates.of(problem)
    if not (plans and estimates.parameters):
        return plans, []

    def solve(logs: Floats) -> Floats:
        odds = np.empty((len(plans), logs.shape[1]))
        for part in (slice(start, start + BATCH) for start in range(0, logs.shape[1], BATCH)):
            series = find_stages(problem, estimates.values(logs[:, part]))
            for row, plan in zip(odds, plans, strict=True):
                row[part] = log_odds(*series.with_replicas(list(plan.replicas.values()))[:2])
        return odds

    try:
        rows, notes = over_draws(estimates, within_uncertainty(solve), problem.library.load)
    except Varies:
        return plans, ["no intervals are given, since a fitted value decides the structure of the model"]
    cautious = cautious_rows(problem, estimates, solve, rows)
    spreads = [Spread(row, {}, [], odds) for row, odds in zip(rows, cautious, strict=True)]
    return [
        replace(plan, interval=spread.interval, confidence=spread.confidence(target))
        for plan, spread in zip(plans, spreads, strict=True)
    ], notes


def _prices(problem: Problem, stages: list[str], given: Mapping[str, str]) -> dict[str, Fraction]:
    for name in given.keys() - set(stages):
        raise InputError(f"--cost {name}: there is no such stage; {hint(name, stages)}")
    prices = {}
    for name in stages:
        key = f"cost_{name}"
        if name in given:
            prices[name] = _price(given[name], f"--cost {name}")
        elif parameter := problem.file.parameters.get(key):
            quantity = problem.inputs.get(key, parameter).quantity
            text = f"{float(quantity.value):.12g}" if quantity.power == PLAIN else parameter.written
            prices[name] = _price(text, parameter.where)
    if prices and (missing := [name for name in stages if name not in prices]):
        raise InputError(f"some stages have a cost and some none; add --cost for {', '.join(missing)}")
    return prices or dict.fromkeys(stages, Fraction(1))


def _price(text: str, where: str) -> Fraction:
    try:
        if 0 < float(text) < 1e100:
            return Fraction(text)
    except ValueError:
        pass
    raise InputError(f"{where}: a cost is a number above zero, and '{text}' is not")


def _search(
    series: SeriesSystem, prices: list[Fraction], target: Availability, count: int
) -> list[list[int]]:
    """Availabilities in series multiply, so their negative logarithms, the losses, add."""
    with np.errstate(divide="ignore"):
        budget = np.log1p(-series.rest.down) - math.log1p(-target.allowed)
    if not budget > 0:
        return []
    lists, least = [], []
    for stage, price in zip(series.stages, _whole(prices), strict=True):
        counts = np.arange(stage.need, MOST_REPLICAS + 1)
        down = betainc(counts - stage.need + 1, stage.need, min(float(stage.each.down), 1))
        with np.errstate(divide="ignore"):
            shares = np.minimum.accumulate(-np.log1p(-down) / budget)
        counts, losses = counts[shares <= 1], np.rint(shares[shares <= 1] * _BUDGET).astype(np.int64)
        if not len(counts):
            return []
        # Once a stage loses nothing, further replicas serve only as runners-up.
        useful = np.count_nonzero(losses) + count
        lists.append(Options(counts[:useful] * price, losses[:useful]))
        least.append(int(counts[0]))
    return [[a + b for a, b in zip(least, way, strict=True)] for way in cheapest(lists, _BUDGET, count)]


def _whole(prices: list[Fraction]) -> list[int]:
    """In the same proportions. In floats, 0.1 + 0.2 would not tie with 0.3."""
    scale = Fraction(math.lcm(*(it.denominator for it in prices)), math.gcd(*(it.numerator for it in prices)))
    whole = [int(it * scale) for it in prices]
    if sum(whole) * MOST_REPLICAS > _MOST_COST:
        raise InputError("the costs span too many digits to be added exactly; round them to twelve or fewer")
    return whole
