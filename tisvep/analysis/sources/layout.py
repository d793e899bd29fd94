"""Finds the table among the rows of a text file or a sheet: below titles, and with or without a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import counted
from tisvep.analysis.sources.table import NoRows, fold, fold_name
from tisvep.analysis.sources.time_units import NOT_TIME, UNITS
from tisvep.analysis.sources.words import MISSING
from tisvep.errors import InputError

Row = tuple[int, list[str]]  # A line's number, and its cells.

HEAD = 200  # Rows enough to get past any preamble.
# Anything that starts as a number or a date does, even if mistyped: to take it for a name would lose a row.
_VALUE = re.compile(r"[-+\u2212<>~]?\s*[.,]?\d|[-+]?inf(inity)?$|#[a-z/0]+[!?]$|[a-z]{3,9}\.? \d\d?,? \d{4}")
_ISO_DURATION = re.compile(r"p(?=t?\d)([\d.,]+[ymwd])*(t([\d.,]+[hms])+)?")
_UNIT = re.compile(r"-+|\(.*\)|\[.*\]")


@dataclass(frozen=True)
class TablePosition:
    header: list[str] | None
    first: int  # The index of the first row of data.
    notes: list[str]
    units: dict[str, str]


def is_value(cell: str) -> bool:
    word = fold(cell)
    return word in MISSING or bool(_VALUE.match(word) or _ISO_DURATION.fullmatch(word))


def has_value(row: Sequence[str]) -> bool:
    return any(map(is_value, row))


def is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith(("#", "%")) and not is_value(row[0])


def matches(row: Sequence[str], names: Sequence[str]) -> int:
    """How many of the names are in the row. A number on the command line is a position, not a name."""
    return len({fold_name(name) for name in names if not name.isdecimal()} & set(map(fold_name, row)))


def find_layout(source: str, rows: Sequence[Row], names: Sequence[str]) -> TablePosition:
    """`rows` are the first few that are not blank, and `names` the columns that the user asked for."""
    if not rows:
        raise InputError(f"{source}: no rows of data; the file is empty")
    cells = [row for _, row in rows]
    best = max(range(len(rows)), key=lambda at: (matches(cells[at], names), _filled(cells[at])))
    header, above = (best, best) if matches(cells[best], names) else _by_shape(rows)
    first = above if header is None else header + 1
    notes = []
    if above:
        start = "the data start here" if header is None else "taken as the header"
        notes.append(f"{source}:{rows[above][0]}: {start}; skipped {counted(above, 'line')} above")
    elif header is not None and not matches(cells[header], names) and has_value(cells[header]):
        notes.append(f"{source}:{rows[header][0]}: taken as the header, though it holds numbers")
    units = {}
    if header is not None and first < len(rows) and _is_units(cells[first]):
        units = dict(zip(column_names(cells[header], len(cells[header])), cells[first], strict=False))
        first += 1
    if first == len(rows):
        raise NoRows(f"{source}: no rows of data below the column names")
    return TablePosition(None if header is None else cells[header], first, notes, units)


def _by_shape(rows: Sequence[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and the number of rows above the table."""
    cells = [row for _, row in rows]
    data = [at for at, row in enumerate(cells) if has_value(row) and not is_comment(row)]
    if not data:
        return 0, 0
    # What pandas writes above an index and columns that have no names.
    if len(rows) > 1 and cells[0] == ["", *map(str, range(len(cells[0]) - 1))] and cells[1][0] == "0":
        return 0, 0
    typical = mode(_filled(cells[at]) for at in reversed(data))
    for at, row in enumerate(cells[:-1]):
        full = _filled(row) >= max(typical - 1, min(typical, 2)) and not (typical == 1 < _filled(row))
        if not full or (is_comment(row) and (typical == 1 or len(row) != len(cells[at + 1]))):
            continue
        below = cells[at + 1]
        if at in data:
            if typical == 1 and " " in "".join(row) and at + 1 not in data:
                continue  # A title that starts with a year.
            if not _names_numbers(row, cells[at + 1 :]):
                break
            return at, at
        # In a single column, a word above another is the header, and a phrase or a line set apart a title.
        word = typical == 1 and " " not in "".join(row) and rows[at + 1][0] == rows[at][0] + 1
        if at + 1 in data or (typical > 1 and _is_units(below)) or word:
            return at, at
    return None, data[0]


def _names_numbers(row: list[str], below: list[list[str]]) -> bool:
    """A header may hold a name like `2024`, if it also has a word above numbers."""
    return any(
        cell and not is_value(cell) and all(at < len(other) and is_value(other[at]) for other in below[:5])
        for at, cell in enumerate(row)
    )


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_units(row: Sequence[str]) -> bool:
    return all(
        word in UNITS or word in NOT_TIME or _UNIT.fullmatch(word) for word in map(fold, row) if word
    ) and not any(character.isdigit() for character in "".join(row))


def column_names(header: list[str] | None, width: int) -> list[str]:
    """A column without a name goes by its number."""
    names = (header or []) + [""] * width
    return [name or str(at) for at, name in enumerate(names[:width], 1)]


def gap_notes(source: str, width: int, lines: NDArray[np.intp], header_line: int | None) -> list[str]:
    """In a table of one column, an empty line may be a missing value."""
    first = lines[0] if header_line is None else header_line + 1
    gaps = int(lines[-1] - first) + 1 - len(lines)
    if width > 1 or gaps <= 0:
        return []
    gap = next(expected for expected, line in enumerate(lines, first) if line != expected)
    return [f"{source}:{gap}: skipped {counted(gaps, 'empty line')}"]
