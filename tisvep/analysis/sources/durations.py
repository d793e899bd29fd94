"""The bounds on each row's time, from a duration, from two bounds, or from two timestamps."""

import re
import shlex
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.samples import Floats, Indices, Mask, counted
from tisvep.analysis.sources.numbers import nulls_as_empty, read_numbers, read_times
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.time_units import stated_unit
from tisvep.analysis.sources.timestamps import Instants, note_clock_changes, read_instants
from tisvep.analysis.sources.words import THING_NAME, leave_out

# Within these, sums and squares of times and counts stay exact enough and finite.
_LONGEST = 1e100
_MOST_COUNTED = 10**9
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,](?!000)[0-9]{3}")


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats
    unit: str | None
    rows: Indices | None = None  # Of the table, if not all are samples.
    starts: Floats | None = None  # If each time is an end less a start.


def from_times(
    table: Table, column: Column, failed: Mask | None, reading: Conventions, unit: str | None, exported: bool
) -> Bounds:
    (times,), unit = _with_unit(table, [column], reading, unit)
    _check(table, column, times)
    if (empty := np.isnan(times)).any():
        cure = "use --lower lower --upper upper" if exported else leave_out(column, "")
        raise table.error(column, int(empty.argmax()), f"the time is empty; {cure}")
    if len(times) > 3 and times[-1] > times[:-1].max() and np.isclose(times[:-1].sum(), times[-1], 1e-6, 0):
        table.note("this time is the sum of all above it; if the row is a total, remove it", -1)
    return Bounds(times, times if failed is None else np.where(failed, times, np.inf), unit)


def from_bounds(table: Table, low: Column, high: Column, reading: Conventions, unit: str | None) -> Bounds:
    low, high = nulls_as_empty(table, low), nulls_as_empty(table, high)
    (lower, upper), unit = _with_unit(table, [low, high], reading, unit)
    _check(table, low, lower)
    _check(table, high, np.where(upper == np.inf, np.nan, upper))
    table.refuse(low, np.isnan(lower) & np.isnan(upper), "is empty, as is the upper bound; give one")
    table.refuse(high, upper < lower, "is below the lower bound")
    return Bounds(np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper), unit)


def read_spans(table: Table, first: Column, last: Column, reading: Conventions, unit: str | None) -> Instants:
    """Starts, and ends that may be empty."""
    last = nulls_as_empty(table, last, say=False)
    instants = read_instants(table, [first, last], reading, unit)
    start, end = instants.columns
    if (empty := np.isnan(start)).any():
        raise table.error(first, int(empty.argmax()), f"the start is empty; {leave_out(first, '')}")
    table.refuse(last, end < start, "is before the start; check the row, --dates and --timezone")
    return instants


def from_timestamps(
    table: Table, first: Column, last: Column, failed: Mask | None, reading: Conventions, unit: str | None
) -> Bounds:
    instants = read_spans(table, first, last, reading, unit)
    start, end = instants.columns
    ongoing = np.isnan(end)
    if failed is not None and (contradicted := failed & ongoing).any():
        raise table.error(last, int(contradicted.argmax()), "empty, in a row flagged as failed; give its end")
    # A row that has no end had none when the file's latest time was written.
    _, until = instants.window(table, reading)
    if ongoing.any() and reading.until is None:
        text = f"{counted(int(ongoing.sum()), 'row')} without an end, right-censored at the latest time"
        table.note(f"{text} in the file; if observation went on, give --until", int(ongoing.argmax()))
    if (late := start > until).any():
        table.note(f"left out {counted(int(late.sum()), 'row')} that began after --until", int(late.argmax()))
    ended, end = (end <= until) & (True if failed is None else failed), np.fmin(end, until)
    times = (end - start) / instants.ticks
    table.refuse(last, (times > 0) & (times < 1 / _LONGEST), "is too close to the start")
    rows = np.flatnonzero(~late)
    # Rows with a flag are the lives of different things.
    if failed is None and reading.overlaps is None:
        _check_overlaps(table, start[rows], end[rows], rows)
    note_clock_changes(table, instants, start[rows], end[rows], rows)
    return Bounds(
        times[rows], np.where(ended, times, np.inf)[rows], instants.unit, rows, start[rows] / instants.ticks
    )


def _check_overlaps(table: Table, start: Floats, end: Floats, rows: Indices) -> None:
    """One outage may have several rows. If a column names the units, only overlaps within one matter."""
    named = [it for it in table.columns if THING_NAME.search(fold(it.name))]
    column = max(named, key=lambda it: len(it.labels.names), default=None)
    things = np.zeros(len(rows), np.intp) if column is None else column.labels.codes[rows]
    order = np.lexsort((end, start, things))
    # As ranks, the times of each thing can be set above those of the one before it.
    ranks = np.unique([start[order], end[order]], return_inverse=True)[1].reshape(2, -1)
    begins, ends = ranks + 2 * len(rows) * things[order]
    if (overlapping := begins[1:] < np.maximum.accumulate(ends)[:-1]).any():
        cure = "--overlaps merge" if column is None else f"--per {shlex.quote(column.name)}"
        cure = f"to merge the outages of one thing, give {cure}; "
        cure += "if they are of different things, give --overlaps keep"
        repeats = overlapping & (begins[1:] == begins[:-1]) & (ends[1:] == ends[:-1])
        # Work on one host may overlap, but to the very same times it is one outage that was listed twice.
        if column is not None and repeats.any():
            raise table.bad_cell(
                column, int(rows[order[1:][repeats]].min()), f"has the same times twice; {cure}"
            )
        count = counted(int(overlapping.sum()), "row")
        first = int(rows[order[1:][overlapping]].min())
        table.note(f"{count} began before an earlier one had ended, and each counts in full; {cure}", first)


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


def _with_unit(
    table: Table, columns: list[Column], reading: Conventions, wanted: str | None
) -> tuple[list[Floats], str | None]:
    values, unit = read_times(table, columns, reading.decimal)
    if unit is not None:
        return values, unit
    factor, unit = stated_unit(table, columns, wanted)
    with np.errstate(over="ignore"):
        return [each * factor for each in values], unit


def _check(table: Table, column: Column, times: Floats) -> None:
    table.refuse(column, times < 0, "is negative, which no duration is")
    table.refuse(column, times > _LONGEST, "is too large for a time")
    table.refuse(column, (times > 0) & (times < 1 / _LONGEST), "is too small for a time")
