"""Reads whole columns of dates, fast, and in one order of day and month."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import Floats, Indices, Mask
from tisvep.analysis.sources.dates import (
    MICRO,
    ORDERS,
    PLACEHOLDER,
    calendar_day,
    given_zone,
    match_date,
    parse_timestamp,
    to_micros,
)
from tisvep.analysis.sources.numbers import conventions
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.words import MISSING, leave_out

_BATCH = 2**15  # Cells.
_LONGEST_DATE = 64
_STIR = np.cumprod(np.full(_LONGEST_DATE, 0x9E3779B97F4A7C15, np.uint64))


class _Split(NamedTuple):
    """A column of dates, of which few differ in more than their time of day."""

    days: Labels  # Each cell with its clock's digits set to 0.
    hours: Floats
    micros: Floats  # Past the hour. NaN where the clock is odd.


def _split(cells: list[str]) -> _Split:
    days, codes, hours, micros = {"": 0}, [], [], []
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        if (longest := max(map(len, batch))) > _LONGEST_DATE:
            batch, longest = [cell[:_LONGEST_DATE] for cell in batch], _LONGEST_DATE
        text = np.array(batch, f"U{longest + 18}")
        hour, rest = _take_clocks(letters := text.view(np.uint32).reshape(len(batch), -1))
        hours.append(hour)
        micros.append(rest)
        examples, kinds = _alike(letters[:, :longest])
        codes.append(np.array([days.setdefault(day, len(days)) for day in text[examples].tolist()])[kinds])
    return _Split(Labels(list(days), np.concatenate(codes)), np.concatenate(hours), np.concatenate(micros))


def _alike(letters: NDArray[np.uint32]) -> tuple[Indices, Indices]:
    """The first row of each kind, and each row's kind."""
    keys = np.einsum("ij,j", letters, _STIR[: letters.shape[1]])
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    if (letters == letters[examples][kinds]).all():
        return examples, kinds
    return np.arange(len(letters)), np.arange(len(letters))


def _take_clocks(letters: NDArray[np.uint32]) -> tuple[Floats, Floats]:
    """Reads the digits around each row's first colon, and sets them to 0."""
    rows, colon = np.arange(len(letters)), (letters == ord(":")).argmax(axis=1)

    def digit(place: int, expected: Mask) -> tuple[Floats, Mask]:
        value = letters[rows, colon + place] - float(ord("0"))
        found = expected & (value >= 0) & (value <= 9)
        letters[rows[found], colon[found] + place] = ord("0")
        return np.where(found, value, 0), found

    def pair(place: int, expected: Mask) -> Floats:
        return 10 * digit(place, expected)[0] + digit(place + 1, expected)[0]

    timed = colon > 1
    hours, minutes = pair(-2, timed), pair(1, timed)
    more = timed & (letters[rows, colon + 3] == ord(":"))
    seconds = pair(4, more)
    micros = (minutes * 60 + seconds) * MICRO
    more &= np.isin(letters[rows, colon + 6], (ord("."), ord(",")))
    for place in range(9):
        value, more = digit(7 + place, more)
        micros += value * (10**5 // 10**place)
    return hours, np.where((hours < 24) & (minutes < 60) & (seconds < 60), micros, np.nan)


def read_date_columns(
    table: Table, columns: Sequence[Column], reading: Conventions
) -> tuple[list[Floats], bool]:
    """Each day is parsed once. Only a cell that is odd, or on a day when clocks change, is parsed alone."""
    zone, splits = given_zone(reading), [_split(column.cells) for column in columns]
    order = reading.dates or _order(table, columns, splits)
    values = []
    examples: dict[bool, tuple[Column, int]] = {}
    for column, (days, hours, micros) in zip(columns, splits, strict=True):
        starts, zoned, halves = np.array([_day_start(day, order, zone) for day in days.names])[days.codes].T
        hours = np.where(halves, np.where(hours > 12, np.nan, hours % 12), hours)
        instants = starts + hours * 3600 * MICRO + micros
        for row in np.flatnonzero(np.isnan(instants) & (days.codes > 0)).tolist():
            instants[row], zoned[row] = _instant(table, column, row, order, zone)
        for kind in (True, False):
            if (rows := (zoned == kind) & (days.codes > 0)).any():
                examples.setdefault(kind, (column, int(rows.argmax())))
        values.append(instants)
    if len(examples) > 1:
        raise table.bad_cell(*examples[False], "has no UTC offset, and others have; give --timezone")
    return values, False not in examples


def _day_start(day: str, order: str | None, zone: ZoneInfo | None) -> tuple[float, bool, bool]:
    """The instant, whether its zone is known, and whether it starts half a day, AM or PM."""
    with suppress(ValueError):
        moment, zoned = parse_timestamp(day, order, zone)
        if moment.utcoffset() == (moment + timedelta(hours=25)).utcoffset() and len(day) < _LONGEST_DATE:
            return to_micros(moment), zoned, bool((match := match_date(day)) and match["half"])
    return np.nan, False, False


def _instant(
    table: Table, column: Column, row: int, order: str | None, zone: ZoneInfo | None
) -> tuple[float, bool]:
    cell = column.cells[row]
    try:
        moment, zoned = parse_timestamp(cell, order, zone)
    except ValueError as error:
        cause = f"is not a date; {leave_out(column, cell)}" if fold(cell) in MISSING else str(error)
        if cause == PLACEHOLDER or cell.startswith("0000-00-00") or cell == "0":
            cause = f"{PLACEHOLDER}; {leave_out(column, cell)}"
        elif conventions(cell):
            cause = "is a number among dates; write all one way, or give --dates numbers if all are"
        raise table.bad_cell(column, row, cause) from error
    return to_micros(moment), zoned


def _order(table: Table, columns: Sequence[Column], splits: list[_Split]) -> str | None:
    """The one order of day, month and year in which every date of the table exists."""
    dates: dict[tuple[str, ...], tuple[Column, int]] = {}
    settled = False
    for column, (days, _, _) in zip(columns, splits, strict=True):
        for code, row in zip(*np.unique(days.codes, return_index=True), strict=True):
            if (day := days.names[code])[:4].isdecimal():
                settled = True
            elif (match := match_date(day)) and (match["a"] + match["b"]).isdecimal():
                dates.setdefault(match.group("a", "b", "c"), (column, int(row)))
    if dates and settled:
        # Opening a file in the wrong locale converts the dates that it can, with day and month swapped.
        cause = "is written unlike other dates here, which a spreadsheet may have converted wrongly"
        raise table.bad_cell(*next(iter(dates.values())), f"{cause}; check them, and give --dates dmy or mdy")
    possible = list(ORDERS)
    for parts, place in dates.items():
        if not (fitting := [order for order in possible if calendar_day(parts, order)]):
            known = f" with {ORDERS[possible[0]]}, as the dates above have" if len(possible) == 1 else ""
            raise table.bad_cell(*place, f"is not a date{known}")
        possible = fitting
    for parts, place in dates.items():
        if len({calendar_day(parts, order) for order in possible}) > 1:
            choices = " or ".join(f"{ORDERS[order]} (give --dates {order})" for order in possible)
            raise table.bad_cell(*place, f"may have {choices}")
    return possible[0] if dates else None
