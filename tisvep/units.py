"""Units of time and size, as files and flags write them."""

import math
import re
from collections.abc import Mapping

from tisvep.errors import hint

SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 8760 * 3600.0}
BYTES_IN = {
    **{"kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12},
    **{"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40},
}
_RATES_IN = {f"{unit}/s": float(size) for unit, size in BYTES_IN.items()}
_RATES_IN |= {"kbit/s": 1e3 / 8, "Mbit/s": 1e6 / 8, "Gbit/s": 1e9 / 8}

# By its letters `m` is nearest to `ms`, but Go, Kubernetes and Prometheus write minutes so.
_MEANT = {"m": "min", "minute": "min", "minutes": "min", "hour": "h", "hours": "h", "day": "d", "days": "d"}
_MEANT |= dict.fromkeys(("sec", "secs", "second", "seconds"), "s")

_TIME = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")
_AMOUNT = re.compile(r"(\d{1,15}(?:\.\d+)?) *(\S*)")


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


def parse_bytes(text: object) -> int:
    if (size := round(_amount(text, BYTES_IN, "a size such as '512 MiB'"))) < 1000:
        raise ValueError("must be at least 1 kB")
    return size


def parse_bandwidth(text: object) -> float:
    """In bytes a second."""
    # Hypervisors read a rate of zero as no limit.
    if (rate := _amount(text, _RATES_IN, "a rate such as '50 MiB/s'")) < 1000:
        raise ValueError("must be at least 1 kB/s")
    return rate


def _amount(text: object, units: Mapping[str, float], kind: str) -> float:
    found = _AMOUNT.fullmatch(str(text))
    if not found or found[2] not in units:
        raise ValueError(f"'{text}' is not {kind}; the units: {', '.join(units)}")
    return float(found[1]) * units[found[2]]


def format_seconds(seconds: float) -> str:
    """A rough length of time for a message. Results keep their own unit and digits."""
    unit = next((unit for unit in ("d", "h", "min") if seconds >= 2 * SECONDS_IN[unit]), "s")
    if 0 < seconds < 1:
        unit = "ms"
    return f"{float(f'{seconds / SECONDS_IN[unit]:.3g}'):g} {unit}"
