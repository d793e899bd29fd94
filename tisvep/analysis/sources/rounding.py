"""Times that were rounded to a coarse step: how to tell them, and the bounds that they stand for."""

from dataclasses import replace

import numpy as np

from tisvep.analysis.samples import Floats, Mask, counted
from tisvep.analysis.sources.durations import Bounds
from tisvep.analysis.sources.numbers import parse_time
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Table
from tisvep.errors import InputError
from tisvep.units import SECONDS_IN

# How many steps below and above its rounded value a time may lie.
_REACH = {"up": (1, 0), "down": (0, 1), "nearest": (0.5, 0.5)}
_COARSE = 0.1  # Of the mean. Rounding up or down by such a step moves the mean by 5%.
_COARSE_IN_A_LOG = 0.5  # There both ends are rounded alike, so most of the error cancels.
_FEWEST = 8  # Times.
_MOST_DISTINCT = 0.6  # Of the times. Plain rounding makes many of them equal.
_NEARLY_ALL = 0.9


def note_rounding(table: Table, bounds: Bounds, count: Floats, unit: str | None) -> None:
    if step := _plain_step(*_exact_times(bounds, count), _COARSE):
        table.note(
            f"the times look rounded to {_shown(step, unit)}, which is coarse beside their size and "
            "bends the fits; to take them as bounds, give --rounded up, down or nearest"
        )


def coarse_step(outages: Floats, unit: str | None) -> str | None:
    """To which the lengths of a log's outages are plainly rounded, in words."""
    # Equal lengths differ in their last digits, since each is an end less a start.
    longest = outages.max(initial=0) or 1
    _, places, counts = np.unique(np.round(outages / longest, 7), return_index=True, return_counts=True)
    step = _plain_step(outages[places], counts.astype(float), _COARSE_IN_A_LOG)
    return _shown(step, unit) if step else None


def _plain_step(values: Floats, weights: Floats, share_of_mean: float) -> float | None:
    if weights.sum() < _FEWEST or not 1 < len(values) <= _MOST_DISTINCT * weights.sum():
        return None
    step = _step(values, weights)
    return step if step and step >= share_of_mean * np.average(values, weights=weights) else None


def unround(table: Table, bounds: Bounds, count: Floats, reading: Conventions, unit: str | None) -> Bounds:
    """`unit` is that of the bounds, by the file or else by the user."""
    assert reading.rounded is not None
    if reading.rounded_to is not None:
        step = _given_step(reading.rounded_to, unit)
    elif (found := _step(*_exact_times(bounds, count))) is None:
        raise InputError(f"{table.source}: the times have no common step; give it with --rounded-to")
    else:
        step = found
        table.aside(f"the step of rounding is taken as {_shown(step, unit)}; --rounded-to gives another")
    whole = _multiples(bounds.lower, step)
    if odd := int(count[~whole & np.isfinite(bounds.upper)].sum()):
        text = f"{counted(odd, 'time')} that no step of {_shown(step, unit)} divides"
        if odd > count[np.isfinite(bounds.upper)].sum() / 2:
            raise InputError(f"{table.source} has {text}; check --rounded-to")
        table.note(f"{text}, taken as exact")
    below, above = _REACH[reading.rounded]
    # If starts and ends were each rounded, whichever way, their difference may be a step out either way.
    if bounds.starts is not None and _multiples(bounds.starts - bounds.starts.min(), step).all():
        below = above = 1
    lower = np.maximum(np.round(bounds.lower / step) - below, 0) * step
    upper = (np.round(bounds.upper / step) + above) * step
    return replace(
        bounds, lower=np.where(whole, lower, bounds.lower), upper=np.where(whole, upper, bounds.upper)
    )


def _given_step(text: str, unit: str | None) -> float:
    step, own_unit = parse_time(text, "point") or (0, None)
    if not 1e-100 < step < 1e100:
        raise InputError(f"--rounded-to {text}: give a step above 0, such as 15min")
    if own_unit is None:
        return step
    if unit is None:
        raise InputError(f"--rounded-to {text}: the times have no unit; name it with --unit")
    return step * SECONDS_IN[own_unit] / SECONDS_IN[unit]


def _exact_times(bounds: Bounds, count: Floats) -> tuple[Floats, Floats]:
    """The distinct ones, and how many samples each has."""
    exact = (bounds.lower == bounds.upper) & (count > 0)
    values, codes = np.unique(bounds.lower[exact], return_inverse=True)
    return values, np.bincount(codes, count[exact]).astype(float)


def _step(values: Floats, weights: Floats) -> float | None:
    """The longest that divides every time, or that is a common time and divides nearly all."""
    weights, values = weights[values > 0], values[values > 0]
    if not len(values):
        return None
    steps = [
        float(step)
        for step in values[np.argsort(-weights)[:3]]
        if (whole := _multiples(values, step)).sum() > 2
        and weights[whole].sum() >= _NEARLY_ALL * weights.sum()
    ]
    scales = (10.0**places for places in range(10) if values[-1] * 10**places < 1e12)
    if scale := next((it for it in scales if _multiples(values, 1 / it).all()), None):
        steps.append(float(np.gcd.reduce(np.round(values * scale).astype(np.int64))) / scale)
    return max(steps, default=None)


def _multiples(values: Floats, step: float) -> Mask:
    steps = values / step
    return np.less_equal(np.abs(steps - np.round(steps)), 1e-6 * np.minimum(steps, 1e3))


def _shown(step: float, unit: str | None) -> str:
    """In the longest unit of which it is a whole number."""
    if unit is None:
        return f"{step:g}"
    amounts = {name: step * SECONDS_IN[unit] / SECONDS_IN[name] for name in reversed(SECONDS_IN)}
    whole = (name for name, amount in amounts.items() if _multiples(np.array(amount), 1))
    name = next(whole, unit)
    return f"{amounts[name]:g} {name}"
