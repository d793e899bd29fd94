"""What the samples say of survival without any family: Turnbull's estimate, and Kaplan-Meier's within it."""

from dataclasses import dataclass

import numpy as np

from tisvep.analysis.samples import Z_95, Floats, Indices, Samples, running_count

_MOST_ROUNDS = 2000
_PLAIN_ROUNDS = 25
_CONVERGED = 1e-7


@dataclass(frozen=True, eq=False)
class Empirical:
    """Step j holds the chance `mass[j]` somewhere from `lower[j]` to `upper[j]`; the data do not say where.

    Row i of the samples holds the steps from `first[i]` up to, and not including, `past[i]`.
    """

    lower: Floats
    upper: Floats
    mass: Floats
    first: Indices
    past: Indices

    @property
    def remaining(self) -> Floats:
        """The share that is left before each step, and after the last."""
        return np.append(np.cumsum(self.mass[::-1])[::-1], 0).clip(0, 1)

    def survival(self, times: Floats) -> tuple[Floats, Floats]:
        """The least and the most that may last longer. They differ only within a step."""
        opens = np.where(self.lower == self.upper, self.lower, np.nextafter(self.lower, np.inf))
        begun, ended = (np.searchsorted(ends, times, side="right") for ends in (opens, self.upper))
        return self.remaining[begun], self.remaining[ended]

    def quantile(self, share: float) -> tuple[float, float]:
        """Its bounds. Where the curve rests on `share` itself, the middle of the rest, as for a median."""
        failed = np.cumsum(self.mass)
        steps = np.searchsorted(failed, [share - 1e-9, share + 1e-9]).clip(max=len(failed) - 1)
        return float(self.lower[steps].mean()), float(self.upper[steps].mean())


def estimate_empirical(samples: Samples) -> Empirical:
    times, starts, ends = samples.ordinals
    is_start, is_end = np.zeros((2, 2 * len(times)), bool)
    is_start[starts] = is_end[ends] = True
    # Chance gathers only where a start is followed directly by an end, or is one itself.
    places = np.flatnonzero(is_start | is_end)
    begins, finishes = is_start[places], is_end[places]
    closes = np.flatnonzero(finishes & (begins | np.append(False, ~finishes[:-1])))
    opening, closing = places[closes - ~begins[closes]], places[closes]
    first = running_count(opening + 1, len(is_start))[starts]
    past = running_count(closing, len(is_end))[ends]
    steps = len(opening)
    if ((past - first == 1) | (past == steps)).all():
        mass = _product_limit(first, past, samples.count, steps)
    else:
        pairs, which = np.unique(first * (steps + 1) + past, return_inverse=True)
        shares = np.bincount(which, samples.count) / samples.count.sum()
        mass = _turnbull(pairs // (steps + 1), pairs % (steps + 1), shares, steps)
    return Empirical(times[opening // 2], times[closing // 2], mass, first, past)


def _product_limit(first: Indices, past: Indices, count: Floats, steps: int) -> Floats:
    failing = np.bincount(first, count * (past < steps), steps)
    later = np.cumsum(np.bincount(first, count, steps)[::-1])[::-1][1:]
    hazard = np.append(failing[:-1] / (failing[:-1] + later), 1)
    mass: Floats = hazard * np.append(1, np.cumprod(1 - hazard[:-1]))
    return mass


def _turnbull(first: Indices, past: Indices, shares: Floats, steps: int) -> Floats:
    """Self-consistency steps, which alone can crawl, alternating with convex-minorant ones."""

    def chances(mass: Floats) -> Floats:
        failed = np.append(0, np.cumsum(mass))
        return np.asarray(failed[past] - failed[first])

    def by_bound(values: Floats) -> tuple[Floats, Floats]:
        opened, closed = (np.bincount(ends, values, steps + 1).astype(float) for ends in (first, past))
        return opened, closed

    def minorant_step(mass: Floats) -> Floats:
        from scipy.optimize import isotonic_regression  # Slow to import, and most samples never get here.

        now = chances(mass)
        opened, closed = by_bound(shares / now)
        weights = np.add(*by_bound(shares / now**2))[1:-1]
        aim = np.cumsum(mass)[:-1] + (closed - opened)[1:-1] / weights
        move = np.diff(isotonic_regression(aim, weights=weights).x.clip(0, 1), prepend=0, append=1) - mass
        for halvings in range(10):
            tried: Floats = mass + move / 2**halvings
            then = chances(tried)
            if then.min() > 0 and (shares * np.log(then / now)).sum() > 0:
                return tried
        return mass

    mass = np.full(steps, 1 / steps)
    for done in range(_MOST_ROUNDS):
        # At the maximum this is 1 wherever there is mass, and no more anywhere.
        pull = np.cumsum(np.subtract(*by_bound(shares / chances(mass))))[:-1]
        mass = mass * pull
        if pull.max() < 1 + _CONVERGED:
            break
        if done >= _PLAIN_ROUNDS:
            mass = minorant_step(mass)
    return np.asarray(mass / mass.sum())


def survival_band(samples: Samples, times: Floats) -> tuple[Floats, Floats] | None:
    """A pointwise 95% band: its low edge has every event at its lower bound, and its high at its upper.

    None if a wait ended within some event's bounds, since who was then at risk is unknown.
    """
    waits = np.sort(samples.lower[samples.right])
    lower, upper = samples.lower[~samples.right], samples.upper[~samples.right]
    if (np.searchsorted(waits, upper) > np.searchsorted(waits, lower, "right")).any():
        return None
    earliest = np.where(samples.exact | samples.right, samples.lower, np.nextafter(samples.lower, np.inf))
    latest = np.where(samples.right, samples.lower, samples.upper)
    return _band_edge(samples, earliest, times, -1), _band_edge(samples, latest, times, 1)


def _band_edge(samples: Samples, ends: Floats, times: Floats, side: int) -> Floats:
    """Greenwood's variance on the log-log scale; where the curve is at 1 or 0, the binomial's exact limit."""
    steps, index = np.unique(ends, return_inverse=True)
    at_risk = np.cumsum(np.bincount(index, samples.count)[::-1])[::-1]
    failing = np.bincount(index, samples.count * ~samples.right)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.cumsum(np.log1p(-failing / at_risk))
        error = np.sqrt(np.cumsum(failing / (at_risk * (at_risk - failing)))) / -logs
        edge = np.exp(logs * np.exp(-side * Z_95 * error))
    edge = np.append(1.0, np.where(logs == 0, 1, edge))
    if np.isinf(logs[-1]):
        before = np.exp(logs[-2]) if len(logs) > 1 else 1.0
        edge[-1] = min(1 - 0.025 ** (before / at_risk[-1]), edge[-2]) if side > 0 else 0
    passed = np.searchsorted(steps, times, side="right")
    if side > 0:
        return edge[passed]
    watched = at_risk[np.searchsorted(steps, times).clip(max=len(steps) - 1)]
    low = np.where(np.append(0, logs)[passed] == 0, 0.025 ** (1 / watched), edge[passed])
    return np.where(times > steps[-1], 0, low)
