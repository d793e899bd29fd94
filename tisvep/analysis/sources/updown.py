"""Times to failure and to repair, from a log of when something was up and when down."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import Floats, Mask, counted
from tisvep.analysis.sources.durations import Bounds
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table
from tisvep.analysis.sources.timestamps import read_instants
from tisvep.analysis.sources.words import leave_out
from tisvep.errors import InputError

Rows = NDArray[np.intp]

_APART = "if the log is of several things, name the column that tells them apart with --per"
_LONG_GAP = 5  # Times the usual gap between polls.


@dataclass(frozen=True, eq=False)
class Periods:
    bounds: Bounds
    series: Labels
    rows: Rows  # The row at which each begins.


def read_periods(
    table: Table, stamp: Column, up: Mask, things: Rows, reading: Conventions, unit: str | None
) -> Periods:
    """Rows with the same number in `things` are one log."""
    instants = read_instants(table, [stamp], reading, unit)
    (times,) = instants.columns
    if (empty := np.isnan(times)).any():
        raise table.error(stamp, int(empty.argmax()), f"the time is empty; {leave_out(stamp, '')}")
    together = np.argsort(things, kind="stable")
    logs = [
        _in_order(table, stamp, times, rows)
        for rows in np.split(together, np.flatnonzero(np.diff(things[together])) + 1)
    ]
    polled = (reading.log or _kind(table, stamp, times, up, logs)) == "polls"
    # Changes are logged as they come, so each thing kept its state until the file's last line at least.
    until = float(times.max())
    if instants.until is not None:
        if polled:
            raise InputError("--until does not go with polls, which tell nothing of the time after the last")
        table.refuse(stamp, times > instants.until, f"is later than --until {reading.until}")
        until = instants.until
    parts = [_periods(times, up, rows, polled, until, reading.keep_first) for rows in logs]
    rows, lower, upper = (np.concatenate(each) for each in zip(*parts, strict=True))
    _report(table, times, logs, polled, reading, censored=int(np.isinf(upper).sum()))
    if not len(rows):
        raise InputError(f"{table.source}: no period begins within the log; see --keep-first and --until")
    series = Labels(["ttf", "ttr"], (~up[rows]).astype(np.intp)).take(np.arange(len(rows)))
    return Periods(Bounds(lower / instants.ticks, upper / instants.ticks, instants.unit), series, rows)


def _in_order(table: Table, stamp: Column, times: Floats, rows: Rows) -> Rows:
    """Oldest or newest first. To sort anything else would hide a second host or a clock that went back."""
    if times[rows[-1]] < times[rows[0]]:
        rows = rows[::-1]
    if (back := np.diff(times[rows]) < 0).any():
        row = int(rows[back.argmax() + 1])
        raise table.bad_cell(stamp, row, f"is out of order; sort the log by time, or {_APART}")
    return rows


def _kind(table: Table, stamp: Column, times: Floats, up: Mask, logs: list[Rows]) -> str:
    # A last row may repeat the state, to mark the end of observation.
    repeats = np.concatenate([rows[1:-1][up[rows[1:-1]] == up[rows[:-2]]] for rows in logs])
    if not len(repeats):
        return "changes"
    gaps = _gaps(times, logs)
    usual = np.median(gaps)
    if usual > 0 and np.mean(np.abs(gaps - usual) <= usual / 4) >= 0.8 and gaps.all():
        return "polls"
    raise table.bad_cell(
        stamp,
        int(repeats.min()),
        "repeats the state before it; give --log polls if each row is a check, or --log changes "
        f"if a change is logged as it happens; {_APART}",
    )


def _gaps(times: Floats, logs: list[Rows]) -> Floats:
    return np.concatenate([np.diff(times[rows]) for rows in logs])


def _periods(
    times: Floats, up: Mask, rows: Rows, polled: bool, until: float, keep_first: bool
) -> tuple[Rows, Floats, Floats]:
    at = times[rows]
    starts = np.flatnonzero(np.diff(up[rows], prepend=~up[rows[0]]))
    # Each period began between these two moments, and the one before it ended there.
    latest = at[starts]
    earliest = at[np.maximum(starts - 1, 0)] if polled else latest
    lower = np.append(earliest[1:], at[-1] if polled else until) - latest
    upper = np.append(latest[1:], np.inf) - earliest
    kept = (lower > 0) | np.isfinite(upper)
    # The first period's age is unknown. As a censored time it would add exposure and hide the event that
    # ended it, which biases the mean upwards; without it, the rest are a fair sample.
    kept[0] &= keep_first
    return rows[starts[kept]], lower[kept], upper[kept]


def _report(
    table: Table, times: Floats, logs: list[Rows], polled: bool, reading: Conventions, censored: int
) -> None:
    each = f" of each of {len(logs):,} logs" if len(logs) > 1 else ""
    if polled:
        table.note("read as polls, so each change is known only to lie between two rows")
        gaps = _gaps(times, logs)
        if len(gaps) and (long := int((gaps > _LONG_GAP * np.median(gaps)).sum())):
            table.note(
                f"{counted(long, 'gap')} of over {_LONG_GAP} times the usual, in which changes may be missed"
            )
    if lone := [rows[0] for rows in logs if len(rows) == 1]:
        table.note(f"{counted(len(lone), 'log')} of a single row; check the spelling in --per", int(lone[0]))
    if not reading.keep_first:
        table.note(
            f"left out the first period{each}, which may have begun before the log did; "
            "if it began at its first row, give --keep-first"
        )
    if polled or reading.until:
        when = "the last poll" if polled else reading.until
    else:
        when = "the latest time in the file; if observation went on, give --until"
    table.note(f"the last period{each} is open: {censored:,} with any length, right-censored at {when}")
