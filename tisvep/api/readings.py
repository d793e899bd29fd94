"""What `tisvep readings` shows: whether what a run's samplers saw drifts with time."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tisvep.analysis.statistics.ageing import find_trend
from tisvep.errors import InputError
from tisvep.journal.reader import read_run
from tisvep.journal.readings import Reading, read_readings
from tisvep.units import SECONDS_IN

_LEVEL = 0.05


@dataclass(frozen=True)
class Drift:
    """With too few readings, there is no slope and no `p`."""

    quantity: str
    n: int
    mean: float
    slope_per_hour: float | None
    slope_ci: tuple[float, float] | None
    p: float | None

    @property
    def verdict(self) -> str:
        if self.p is None:
            return "too few readings"
        if self.p >= _LEVEL or not self.slope_per_hour:
            return "none shown"
        return "rising" if self.slope_per_hour > 0 else "falling"


def find_drifts(folder: Path, trial: int | None, out: Path | None) -> list[Drift]:
    """`out` is a new CSV file for the readings themselves."""
    simulated = read_run(folder).info.origin == "simulated"
    rows = [row for row in read_readings(folder) if trial in (None, row.trial)]
    if not rows:
        cause = "mock agents sample nothing" if simulated else "name a sampler under 'collectors'"
        raise InputError(f"{folder} has no readings{'' if trial is None else f' in trial {trial}'}; {cause}")
    if out is not None:
        try:
            with out.open("x", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([Reading._fields, *rows])
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}") from error
    by_quantity = defaultdict(list)
    for row in rows:
        by_quantity[row.quantity].append(row)
    return [_drift(quantity, own) for quantity, own in by_quantity.items()]


def _drift(quantity: str, rows: Sequence[Reading]) -> Drift:
    values = [row.value for row in rows]
    trend = find_trend([row.time / SECONDS_IN["h"] for row in rows], values)
    slope = (trend.slope, trend.slope_ci, trend.p) if trend else (None, None, None)
    return Drift(quantity, len(values), sum(values) / len(values), *slope)
