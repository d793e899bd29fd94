"""The bounds on each row's time, from a duration, from two bounds, or from two timestamps."""

import re
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.samples import Floats, Mask, counted
from tisvep.analysis.sources.numbers import nulls_as_empty, read_numbers, read_times
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table
from tisvep.analysis.sources.timestamps import read_instants
from tisvep.analysis.sources.words import leave_out
from tisvep.errors import InputError

# Within these, sums and squares of times and counts stay exact enough and finite.
_LONGEST = 1e100
_MOST_COUNTED = 10**9
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,](?!000)[0-9]{3}")


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats
    unit: str | None


def from_times(
    table: Table, column: Column, failed: Mask | None, reading: Conventions, exported: bool
) -> Bounds:
    (times,), unit = read_times(table, [column], reading.decimal)
    _check(table, column, times)
    if (empty := np.isnan(times)).any():
        cure = "use --lower lower --upper upper" if exported else leave_out(column, "")
        raise table.error(column, int(empty.argmax()), f"the time is empty; {cure}")
    if len(times) > 3 and times[-1] > times[:-1].max() and np.isclose(times[:-1].sum(), times[-1], 1e-6, 0):
        table.note("this time is the sum of all above it; if the row is a total, remove it", -1)
    return Bounds(times, times if failed is None else np.where(failed, times, np.inf), unit)


def from_bounds(table: Table, low: Column, high: Column, reading: Conventions) -> Bounds:
    low, high = nulls_as_empty(table, low), nulls_as_empty(table, high)
    (lower, upper), unit = read_times(table, [low, high], reading.decimal)
    _check(table, low, lower)
    _check(table, high, np.where(upper == np.inf, np.nan, upper))
    table.refuse(low, np.isnan(lower) & np.isnan(upper), "is empty, as is the upper bound; give one")
    table.refuse(high, upper < lower, "is below the lower bound")
    return Bounds(np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper), unit)


def from_timestamps(
    table: Table, first: Column, last: Column, failed: Mask | None, reading: Conventions, unit: str | None
) -> Bounds:
    last = nulls_as_empty(table, last)
    instants = read_instants(table, [first, last], reading, unit)
    start, end = instants.columns
    if (empty := np.isnan(start)).any():
        raise table.error(first, int(empty.argmax()), f"the start is empty; {leave_out(first, '')}")
    table.refuse(last, end < start, "is before the start; check the row, --dates and --timezone")
    ongoing = np.isnan(end)
    if failed is not None and (contradicted := failed & ongoing).any():
        raise table.error(last, int(contradicted.argmax()), "empty, in a row flagged as failed; give its end")
    # A row that has no end had none when the file's latest time was written.
    until = float(np.fmax(start, end).max())
    if instants.until is not None:
        if instants.until < until:
            place = table.place(int(np.fmax(start, end).argmax()))
            raise InputError(f"{place}: later than --until {reading.until}, the end of observation")
        until = instants.until
    if ongoing.any():
        when = reading.until or "the latest time in the file; if observation went on, give --until"
        table.note(
            f"{counted(int(ongoing.sum()), 'row')} without an end, right-censored at {when}",
            int(ongoing.argmax()),
        )
    times = (np.where(ongoing, until, end) - start) / instants.ticks
    table.refuse(last, (times > 0) & (times < 1 / _LONGEST), "is too close to the start")
    return Bounds(times, np.where(~ongoing if failed is None else failed, times, np.inf), instants.unit)


def read_counts(table: Table, column: Column, reading: Conventions) -> Floats:
    decimal = reading.decimal
    # A count is whole, so 1,200 has one meaning.
    if (
        decimal is None
        and column.numeric is None
        and (cell := next(filter(_THOUSANDS.fullmatch, column.cells), ""))
    ):
        decimal = "point" if "," in cell else "comma"
    (counts,) = read_numbers(table, [column], decimal)
    whole = (counts >= 0) & (counts <= _MOST_COUNTED) & (counts == np.floor(counts))
    table.refuse(column, ~whole, f"is not a whole number from 0 to {_MOST_COUNTED:,}")
    return counts


def _check(table: Table, column: Column, times: Floats) -> None:
    table.refuse(column, times < 0, "is negative, which no duration is")
    table.refuse(column, times > _LONGEST, "is too large for a time")
    table.refuse(column, (times > 0) & (times < 1 / _LONGEST), "is too small for a time")
