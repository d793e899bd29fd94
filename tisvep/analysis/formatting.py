"""How results are written, the same in a terminal, in JSON and in a report."""

import math
from collections.abc import Sequence

from tisvep.units import SECONDS_IN

# Beyond this a confidence rests on the far tails of fits, which say little.
_SURE = 0.999


def finite(number: float) -> float | None:
    """JSON has no infinity."""
    return number if math.isfinite(number) else None


def format_number(number: float, digits: int = 6) -> str:
    if math.isinf(number):
        return "unbounded"
    if isinstance(number, int) or number == 0 or 10 ** (digits - 1) <= abs(number) < 1e9:
        return f"{number:.0f}"
    return f"{number:#.{digits}g}".rstrip(".")


def format_interval(ends: tuple[float, float], digits: int = 6) -> str:
    """With as many more digits as it takes to tell the ends apart."""
    low, high = ends
    while low != high and format_number(low, digits) == format_number(high, digits):
        digits += 1
    return f"{format_number(low, digits)} to {format_number(high, digits)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else words[0]


def format_confidence(confidence: float | None) -> str:
    if confidence is None:
        return "unknown"
    if confidence > _SURE:
        return f"over {_SURE:.1%}"
    return f"under {1 - _SURE:.1%}" if confidence < 1 - _SURE else f"{confidence:.1%}"


def fitting_unit(seconds: float) -> str:
    """The field quotes short times in seconds, and long ones in hours however long."""
    if seconds < 600:
        return "ms" if 0 < seconds < 1 else "s"
    return "min" if seconds < 3600 else "h"


def format_duration(seconds: float, digits: int = 6) -> str:
    if not math.isfinite(seconds):
        return "out of range"
    unit = fitting_unit(seconds)
    return f"{format_number(seconds / SECONDS_IN[unit], digits)} {unit}"


def format_durations(seconds: tuple[float, float], like: float, digits: int = 6) -> str:
    """An interval, in the unit in which the time `like` is written."""
    unit = fitting_unit(like)
    low, high = (end / SECONDS_IN[unit] for end in seconds)
    if math.isinf(high):
        return f"{format_number(low, digits)} {unit} or more"
    return f"{format_interval((low, high), digits)} {unit}"


def format_hours(hours: float, digits: int = 6) -> str:
    return format_duration(hours * SECONDS_IN["h"], digits)


def format_time(time: float, unit: str | None, digits: int = 4) -> str:
    """Of field data, which may have no unit, and whose long times are quoted in days."""
    size, name = readable_unit(time, unit)
    return f"{format_number(time * size, digits)} {name}".rstrip()


def readable_unit(time: float, unit: str | None) -> tuple[float, str]:
    """The factor to the largest unit of which there are at least two, and its name."""
    if unit is None:
        return 1, ""
    name = next((it for it in ("d", "h", "min") if time * SECONDS_IN[unit] >= 2 * SECONDS_IN[it]), "s")
    return SECONDS_IN[unit] / SECONDS_IN[name], name
