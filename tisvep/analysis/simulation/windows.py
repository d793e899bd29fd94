"""The downtime of a window that begins in the steady state, from long histories cut into such windows."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tisvep.analysis.models.availability import Availability
from tisvep.analysis.models.fitted.phases import shaped_problem
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.solution import Solution
from tisvep.analysis.models.window import SHARES, Window
from tisvep.analysis.samples import Floats
from tisvep.analysis.simulation import long_run
from tisvep.analysis.simulation.intervals import drifts, jackknife, proportion
from tisvep.analysis.simulation.long_run import PARTS, REPLICATIONS
from tisvep.analysis.simulation.simulate import with_shapes
from tisvep.analysis.simulation.system import Replication, System, Trace, assemble
from tisvep.analysis.workers import Workers, here
from tisvep.analysis.workers.cores import on_cores
from tisvep.errors import TisvepError

EVENTS = 20_000_000
_STREAM = 4
# In each part of a replication. Beyond the most, the clock would grow too coarse for a short outage.
_FEWEST, _MOST = 10, 250_000
_DIGITS = 4
_POINTS = 200  # Of the curve.


class _Seen(NamedTuple):
    breaches: Floats  # The share of each part's windows.
    downtimes: Floats  # Distinct, and rounded to `_DIGITS`.
    counts: Floats


@dataclass(frozen=True)
class _Job:
    system: System
    seed: int
    hours: float
    allowed: float  # Hours down.
    each: int  # Windows in a part,
    at_once: int  # and in one stride.


def with_window(solution: Solution, problem: Problem, hours: float, seed: int = 0) -> Solution:
    try:
        return replace(
            solution, window=simulate_window(problem, hours, solution.target, seed, workers=on_cores)
        )
    except TisvepError as error:
        return replace(
            solution, refusals=[*solution.refusals, f"the chance of a breach is not given: {error}"]
        )


def simulate_window(
    problem: Problem,
    hours: float,
    target: Availability,
    seed: int,
    events: int = EVENTS,
    workers: Workers = here,
) -> Window:
    """Raises TisvepError if it cannot tell."""
    with problem.limits():
        shaping, notes = with_shapes(problem)
        shaped = shaped_problem(problem, shaping, notes)
        system = assemble(shaped.scope(), shaped.name)
        plan = long_run.plan(system, seed, events)
    if (each := min(int(plan.part / hours), _MOST)) < _FEWEST:
        raise TisvepError(f"{events:,} events make too few windows of this length")
    at_once = max(min(int(plan.part / plan.windows / hours), each), 1)
    job = _Job(system, seed, hours, hours * target.allowed, each, at_once)
    seen = workers(partial(_replication, job), range(REPLICATIONS))
    parts, count = np.array([it.breaches for it in seen]), REPLICATIONS * (PARTS - 1) * each
    if drifts(parts):
        raise TisvepError("the chance still drifts after the warm-up, so the start has not been forgotten")
    ends = _interval(parts.mean(axis=1), count)
    steps, index = np.unique(np.concatenate([it.downtimes for it in seen]), return_inverse=True)
    reached = np.cumsum(np.bincount(index, np.concatenate([it.counts for it in seen]))) / count
    downtimes = {share: _percentile(seen, steps, reached, share, count) for share in SHARES}
    shown = np.unique(np.searchsorted(reached, 1 - np.geomspace(1, 10 / count, _POINTS)))
    beyond = [(float(steps[it]), 1 - float(reached[it])) for it in shown]
    shapes = {key: it.fit.family.name for key, it in shaping.times.items()}
    return Window(hours, target, float(parts.mean()), ends, downtimes, beyond, count, shapes)


def _replication(job: _Job, number: int) -> _Seen:
    run, each = Replication(job.system, job.seed, (_STREAM, number)), job.each
    downtimes = np.empty(PARTS * each)
    # Windows that began with the history would keep step with a fixed timetable.
    run.advance(offset := job.hours * np.random.default_rng([job.seed, _STREAM, number]).random())
    for start in range(0, len(downtimes), job.at_once):
        edges = offset + job.hours * np.arange(
            start, min(start + job.at_once, len(downtimes)) + 1, dtype=np.float64
        )
        downtimes[start : start + job.at_once] = _between(edges, run.advance(edges[-1]))
    # A fixed outage of just the time allowed is no breach, whichever way the clock has rounded it.
    slack = 8 * math.ulp(job.hours * len(downtimes))
    breaches = (downtimes[each:] > job.allowed + slack).reshape(-1, each).mean(axis=1)
    some = downtimes[each:][downtimes[each:] > 0]
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(some)))
    distinct, counts = np.unique(np.round(some * scale) / scale, return_counts=True)
    return _Seen(breaches, np.append(0, distinct), np.append(len(downtimes) - each - len(some), counts))


def _between(edges: Floats, trace: Trace) -> Floats:
    """The hours down between each edge and the next."""
    times = np.concatenate([edges[:1], trace.flips, edges[-1:]])
    spans = np.diff(times)
    spans[int(not trace.up) :: 2] = 0
    return np.asarray(np.diff(np.interp(edges, times, np.append(0, np.cumsum(spans)))))


def _interval(shares: Floats, count: int) -> tuple[float, float]:
    """The wider of two: that of the replications allows for dependence, and the binomial for few."""
    share, least, most = jackknife(shares[:, np.newaxis], lambda means: means[0])
    _, low, high = proportion(round(share * count), count)
    return max(min(low, least), 0), min(max(high, most), 1)


def _percentile(
    seen: list[_Seen], steps: Floats, reached: Floats, share: float, count: int
) -> tuple[float, float, float]:
    """And the ends of its interval. `reached` has the share of the windows down for at most each step."""

    def at(level: float) -> float:
        return float(steps[min(int(np.searchsorted(reached, level)), len(steps) - 1)])

    within = np.array([it.counts[it.downtimes <= at(share)].sum() / it.counts.sum() for it in seen])
    low, high = _interval(within, count)
    _, least, most = proportion(round(share * count), count)
    reach = max(high - low, most - least) / 2
    return at(share), at(share - reach), at(share + reach)
