"""The mean that a model takes. The data give it wherever they can, and a family gives only the shape."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tisvep.analysis.fitting.mean.censored import mean_of_censored, unended
from tisvep.analysis.fitting.mean.complete import mean_of_complete
from tisvep.analysis.fitting.mean.estimate import Mean, bound_at
from tisvep.analysis.fitting.mean.repairable import mean_of_log
from tisvep.analysis.fitting.mean.rivals import candidates, checked
from tisvep.analysis.fitting.ranking import Fit, Ranking, rank_fits
from tisvep.analysis.samples import Samples

__all__ = ["Mean", "estimate_mean", "mean_of_family", "mean_without_events"]


def estimate_mean(samples: Samples, ranking: Ranking | None = None) -> Mean | None:
    """None if nothing is known of how long the times are. Without a `ranking`, fits are made if needed."""
    return _estimate(samples, cache(lambda: candidates((ranking or rank_fits(samples)).fits)))


def _estimate(samples: Samples, fitted: Callable[[], Sequence[Fit]]) -> Mean | None:
    if (spells := samples.spells) and (total := float((spells.end - spells.start).sum())):
        return mean_of_log(spells, fitted) if spells.ended.any() else mean_without_events(total, logged=True)
    if (samples.censored or samples.n == 1) and not samples.lower.any():
        return None
    if not samples.events:
        return mean_without_events(float(samples.count @ samples.lower))
    if samples.n == 1 and (fits := fitted()):
        caveat = f"one sample shows no spread, so the interval assumes an {fits[0].family.name} time"
        return Mean(float(samples.middle[0]), fits[0].mean_limit, "one sample", caveat)
    if not samples.censored:
        return mean_of_complete(samples, fitted)
    return mean_of_censored(samples, fitted()) if fitted() else None


def mean_without_events(total: float, *, logged: bool = False) -> Mean:
    """The one-sided 95% bound: the mean at which so long without an event has a 5% chance."""
    bound = total / -math.log(0.05)

    def limit(score: float) -> float:
        return float(bound_at(bound, np.array(score))) if score <= 0 else math.inf

    caveat = "no time had ended, so the mean is only a lower bound (one-sided, 95%, at a constant rate)"
    # A log's mean is a rate within its window. That of lifetimes lies wholly beyond what was watched.
    return Mean(bound, limit, "lower bound", caveat, unseen_tail=not logged, bound=True)


def mean_of_family(samples: Samples, fit: Fit) -> Mean:
    """For a user who chose the family. It is taken at its word, and the data's objection is recorded."""
    name = fit.family.name
    mean = Mean(fit.mean, fit.mean_limit, f"{name} fit, as asked")
    own = _estimate(samples, lambda: [fit] if samples.censored and not samples.spells else [])
    if own and own.unseen_tail:
        caveat = f"{unended(samples.n, samples.events)}, so the mean rests on the tail of the {name}"
        return replace(mean, caveat=caveat + ", and so does its interval", unseen_tail=True)
    if own and samples.n > 1:
        return checked(mean, name, own, samples.unit, float(samples.lower.max()))
    return mean
