"""What a window of fixed length may bring, such as the month of a contract. Times are in hours."""

from dataclasses import dataclass

from tisvep.analysis.formatting import format_hours
from tisvep.analysis.models.availability import Availability
from tisvep.errors import InputError
from tisvep.units import SECONDS_IN, parse_seconds

SHARES = (0.5, 0.95, 0.99)


def read_window(text: str | None, target: str | None) -> float | None:
    if text is None:
        return None
    try:
        hours = parse_seconds(text) / SECONDS_IN["h"]
    except ValueError as error:
        raise InputError(f"--window: {error}") from None
    if not (target and hours > 0):
        raise InputError("--window is a time above zero, and needs the --target that it must meet")
    return hours


@dataclass(frozen=True)
class Window:
    """Every interval is at 95%, and covers the randomness of the simulation."""

    hours: float
    target: Availability
    breach: float  # The chance that it misses the target.
    breach_ci: tuple[float, float]
    downtimes: dict[float, tuple[float, float, float]]  # By share: the percentile, and its interval.
    beyond: list[tuple[float, float]]  # Some downtimes, each with the chance of a longer one.
    count: int  # Of the windows that were simulated.
    shapes: dict[str, str]  # The family of each parameter that was drawn from its fit.

    @property
    def chance(self) -> str:
        low, high = self.breach_ci
        if not self.breach:
            return f"under {100 * high:.2g}%"
        places = 0
        while 100 * (high - low) * 10**places < 2:
            places += 1
        return f"{self.breach:.{places}%} (95% interval {low:.{places}%} to {high:.{places}%})"

    def sentence(self) -> str:
        allowed = format_hours(self.hours * self.target.down, 4)
        return (
            f"A window of {format_hours(self.hours, 4)} misses {self.target.up:.15g}, which allows {allowed} "
            f"down, with a chance of {self.chance}."
        )

    def as_json(self) -> dict[str, object]:
        downtime = [
            {"share": share, "value": value, "ci": ends} for share, (value, *ends) in self.downtimes.items()
        ]
        return {
            "breach": self.breach if self.breach else None,
            "breach_ci": list(self.breach_ci),
            "window": {
                "time": self.hours,
                "target": self.target.up,
                "downtime": downtime,
                "method": "simulation",
                "n": self.count,
                "shapes": self.shapes,
            },
        }
