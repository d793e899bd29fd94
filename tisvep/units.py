"""Units of time, as files and flags write them."""

import math
import re

from tisvep.errors import hint

SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 8760 * 3600.0}

# By its letters `m` is nearest to `ms`, but Go, Kubernetes and Prometheus write minutes so.
_MEANT = {"m": "min", "minute": "min", "minutes": "min", "hour": "h", "hours": "h", "day": "d", "days": "d"}
_MEANT |= dict.fromkeys(("sec", "secs", "second", "seconds"), "s")

_TIME = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")


def parse_seconds(text: object) -> float:
    """Read a time such as `1.5 min`. A bare number is refused: seconds and hours are both common here."""
    match = _TIME.fullmatch(str(text).strip())
    if not match:
        raise ValueError(f"'{text}' is not a time; write a number and a unit, such as '30 s'")
    number, unit = match.groups()
    if not unit:
        raise ValueError(f"'{text}' needs a unit, such as '{number} s'; the units: {', '.join(SECONDS_IN)}")
    if unit not in SECONDS_IN:
        raise ValueError(f"unknown unit '{unit}'; {hint(_MEANT.get(unit, unit), SECONDS_IN)}")
    seconds = float(number) * SECONDS_IN[unit]
    if not 0 <= seconds < math.inf:
        raise ValueError(f"'{text}' is negative or too large for a time")
    return seconds


def parse_positive_seconds(text: object) -> float:
    if (seconds := parse_seconds(text)) < 0.001:
        raise ValueError("must be at least 1 ms")
    return seconds


def format_seconds(seconds: float) -> str:
    """A rough length of time for a message. Results keep their own unit and digits."""
    unit = next((unit for unit in ("d", "h", "min") if seconds >= 2 * SECONDS_IN[unit]), "s")
    if 0 < seconds < 1:
        unit = "ms"
    return f"{float(f'{seconds / SECONDS_IN[unit]:.3g}'):g} {unit}"
