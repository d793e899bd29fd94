"""A table in text: separated by commas, semicolons, tabs, bars or spaces, or one number to a line."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import counted
from tisvep.analysis.sources.layout import (
    HEAD,
    Row,
    column_names,
    find_layout,
    gap_notes,
    has_value,
    is_comment,
    matches,
)
from tisvep.analysis.sources.lines import Lines
from tisvep.analysis.sources.numbers import GROUPED_BY_POINT, conventions
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.time_units import UNIT_HEADER, duration_parts
from tisvep.errors import InputError

_SPACES = " "
_UNDIVIDED = "\x1f"  # No text holds it, so each line is one cell.
# In a tie the earlier wins: commas and spaces also turn up inside cells.
_DELIMITERS = ("\t", ";", ",", "|", _SPACES)
_DECLARED = re.compile(r'"?sep=([,;|\t ])"?[,;\t]*$', re.MULTILINE | re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?[0-9]+")
_POINTED = re.compile(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")
_COMMA_DECIMAL = re.compile(r"[0-9]+,[0-9]{1,2}|[0-9]+,[0-9]{4,}")
_DATE_AND_TIME = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]([0-9]{2}:)")
_TIME_AND_FLAG = re.compile(r"[0-9.]+,[01]")


def read_csv(text: str, source: str, names: Sequence[str], decimal: str | None) -> Table:
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    lines = Lines(text.rstrip("\n"))
    delimiter = declared[1] if declared else _delimiter(lines, names, decimal)
    head = [
        (line, _as_names(row, delimiter, names))
        for line, row in islice(_rows(source, lines, delimiter), HEAD)
    ]
    layout = find_layout(source, head, names)
    body = head[layout.first :]
    width = len(layout.header or body[0][1])
    titles = column_names(layout.header, width)
    start = body[0][0]
    numbers = np.arange(start, len(lines) + 1)
    filled = Lines(lines.text.split("\n", start - 1)[-1])
    if "\n\n" in filled.text:
        numbers, filled = numbers[np.array(list(map(bool, filled)))], Lines("\n".join(filter(None, filled)))
    columns = _load_regular(filled, delimiter, titles, [row for _, row in body])
    if columns is None:
        columns, numbers = _load_any(source, lines.every, start, delimiter, titles, layout.header)
    # Separators at the ends of the lines make columns of nothing.
    header = layout.header or [""] * width
    columns = [
        column
        for column, name in zip(columns, header, strict=True)
        if name or column.stored is not None or any(column.cells)
    ]
    above = head[layout.first - 1][0] if layout.header else None
    decimal_comma = delimiter != "," and any(
        any(map(_COMMA_DECIMAL.fullmatch, cells))
        and all("comma" in conventions(cell) for cell in cells if cell)
        for cells in zip(*(row for _, row in body), strict=False)
    )
    table = Table(
        source,
        columns,
        numbers,
        layout.notes + gap_notes(source, len(columns), numbers, above),
        units=layout.units,
        named=layout.header is not None,
        comma_locale=delimiter == ";" or decimal_comma,
        decimal_comma=decimal_comma,
    )
    if decimal is None and delimiter == _UNDIVIDED and any("," in row[0] for _, row in body):
        table.aside("read as one column, with the commas inside its numbers")
    twofold = delimiter == "," and width == 2 and all(conventions(",".join(row)) for _, row in body)
    if decimal is None and twofold and not table.named and len(names) == 1:
        table.note("read as two columns; if each line is one number, give --decimal comma and no --column")
    return table


def _as_names(row: list[str], delimiter: str, names: Sequence[str]) -> list[str]:
    """NumPy writes its header as a comment; and a title such as `Run 1` is not two names."""
    if is_comment(row):
        bare = [row[0].lstrip("#% "), *row[1:]]
        if delimiter == _SPACES and not bare[0] and matches(bare, names):
            return bare[1:]
        return bare if matches(bare, names) > matches(row, names) else row
    if delimiter == _SPACES and len(row) == 2 and row[0].istitle() and row[1] in names and row[1].isdecimal():
        return [" ".join(row)]
    return row


def _delimiter(lines: Lines, names: Sequence[str], decimal: str | None) -> str:
    """The one that finds the named columns, and then the one that divides the most lines alike."""
    head = list(islice(filter(str.strip, lines), HEAD))
    scores = {}
    for delimiter in _DELIMITERS:
        rows: list[list[str]] = []
        # The head may end inside quotes, and a wrong delimiter may trip over them.
        with suppress(InputError):
            rows.extend(row for _, row in _rows("", head, delimiter))
        widths = Counter(len(row) for row in rows if has_value(row) and not is_comment(row))
        width = max(widths, key=lambda each: (widths[each], each), default=max(map(len, rows), default=1))
        found = max((matches(row, names) for row in rows if len(row) > 1), default=0)
        if delimiter == _SPACES and not _is_aligned(rows, width):
            continue
        if width > 1 or (found and delimiter != _SPACES):
            scores[delimiter] = (found, delimiter != _SPACES, sum(len(row) == width for row in rows))
    whole = matches([line.strip('" ') for line in head], names)
    best = max(scores, key=scores.__getitem__, default=_UNDIVIDED)
    if best == "," and len(names) < 2 and _is_one_column(head, decimal):
        return _UNDIVIDED
    return _UNDIVIDED if best == _SPACES and whole > scores[best][0] else best


def _is_aligned(rows: list[list[str]], width: int) -> bool:
    """Spaces divide a matrix of numbers, or rows as wide as a header; not `12 h` or `1 234,5`."""
    data = [row for row in rows if has_value(row) and len(row) == width]
    headers = [row for row in rows if len(row) == width and not has_value(row)]
    if data and all(duration_parts(" ".join(row)) for row in data):
        return any(UNIT_HEADER.fullmatch(fold(row[-1])) for row in headers)
    return (bool(headers) and not any("days" in row for row in data)) or any(
        _DATE_AND_TIME.match(row[0])
        or all(_POINTED.fullmatch(cell) or cell in ("NaN", "Inf") for cell in row)
        for row in data
    )


def _is_one_column(head: list[str], decimal: str | None) -> bool:
    """A program that writes decimal commas does not quote them when there is no second column."""
    data = [line.strip() for line in head if has_value([line])]
    titles = [line for line in head if not has_value([line]) and not is_comment([line])]
    if sum(bool(conventions(line)) for line in data) <= len(data) / 2 or (titles and "," in titles[-1]):
        return False
    return decimal == "comma" or (bool(titles) and not all(map(_TIME_AND_FLAG.fullmatch, data)))


def _rows(source: str, lines: Sequence[str], delimiter: str, start: int = 1) -> Iterator[Row]:
    """The rows that are not blank, each with the line on which it starts."""
    rest: Iterator[str] = islice(lines, start - 1, None)
    if delimiter == _SPACES:
        rest = (_DATE_AND_TIME.sub(r"\1T\2", line).replace("\t", " ").strip(" ") for line in rest)
    reader = csv.reader(
        (f"{line.rstrip(' ')}\n" for line in rest), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    line = start
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            last = start + reader.line_num - 1
            if last > line or (last == len(lines) and row and row[-1].endswith("\n")):
                _check_quotes(lines[line - 1 : last], delimiter)
            if any(cells):
                yield line, cells
            line = last + 1
    except csv.Error as error:
        raise InputError(f"{source}:{line}: not valid CSV ({error}); check the quotes") from error


def _check_quotes(lines: Sequence[str], delimiter: str) -> None:
    """A stray quote takes in the rows below it, which would be lost without a word."""
    text = io.StringIO("\n".join(lines).rstrip(" "))
    row = next(csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True))
    if len(row) > 1 and all(
        line.count(delimiter) == len(row) - 1 and has_value([*line.split(delimiter)]) for line in lines
    ):
        raise csv.Error(f"a quoted cell takes in {counted(len(lines) - 1, 'line')} shaped like a row")


def _load_regular(
    lines: Lines, delimiter: str, names: list[str], sample: list[list[str]]
) -> list[Column] | None:
    """NumPy's parser, for the usual file: a row on every line, all of one width, and a number in each."""
    if any(len(row) != len(names) for row in sample):
        return None
    text = lines.text
    # NumPy sees a quote only at the very start of a cell, and divides at spaces of every kind.
    if ('"' in text and (delimiter == _SPACES or ' "' in text)) or (
        delimiter == _SPACES and not text.isascii()
    ):
        return None
    # An open quote higher up costs a row, and is found by that.
    try:
        list(_rows("", [text[text.rfind("\n") + 1 :]], delimiter))
    except InputError:
        return None
    kinds = [_kind(cells) for cells in zip(*sample, strict=True)]
    # An empty cell further down costs its column the direct path, but seldom the first numeric one.
    first = next((at for at, kind in enumerate(kinds) if kind != "O"), None)
    fewer = [kind if at == first else "O" for at, kind in enumerate(kinds)]
    for attempt in dict.fromkeys(map(tuple, (kinds, fewer, ["O"] * len(kinds)))):
        with suppress(ValueError, Warning):
            records = _load(lines, delimiter, np.dtype([(f"f{at}", kind) for at, kind in enumerate(attempt)]))
            if len(records) != len(lines):
                return None
            columns = [
                Column.of_text(name, records[f"f{at}"].tolist())
                if kind == "O"
                else Column(name, partial(_text, lines, delimiter, at), records[f"f{at}"].astype(float))
                for at, (name, kind) in enumerate(zip(names, attempt, strict=True))
            ]
            # A row of bare separators is blank, and has to go.
            if set(attempt) != {"O"} or any(all(column.cells) for column in columns):
                return columns
    return None


def _kind(cells: Sequence[str]) -> str:
    """A column is parsed at once only where no later cell can change what its numbers mean."""
    if all(map(_WHOLE.fullmatch, cells)):
        return "i8"
    certain = any("." in cell and not GROUPED_BY_POINT.fullmatch(cell) for cell in cells)
    return "f8" if certain and all(map(_POINTED.fullmatch, cells)) else "O"


def _load(
    lines: Lines, delimiter: str, kind: np.dtype[np.generic], at: int | None = None
) -> NDArray[np.void]:
    with warnings.catch_warnings():
        # Before version 2.3, NumPy only warns as it cuts 6.700 down to a whole number.
        warnings.simplefilter("error")
        return np.loadtxt(
            lines,
            kind,
            comments=None,
            delimiter=None if delimiter == _SPACES else delimiter,
            quotechar='"',
            usecols=at,
            ndmin=1,
        )


def _text(lines: Lines, delimiter: str, at: int) -> list[str]:
    return list(map(str.strip, _load(lines, delimiter, np.dtype(object), at).tolist()))


def _load_any(
    source: str, lines: list[str], start: int, delimiter: str, names: list[str], header: list[str] | None
) -> tuple[list[Column], NDArray[np.intp]]:
    width = len(names)
    cells: list[str] = []
    numbers: list[int] = []
    for line, row in _rows(source, lines, delimiter, start):
        # Only unnamed, empty cells at the end of a line may come and go.
        if len(row) != width and any(row[width:] + (header or names)[len(row) :]):
            expected = f"a header of {width} ({', '.join(names)})" if header else f"a first row of {width}"
            cure = (
                "give the row every cell, or remove it"
                if len(row) < width
                else "quote a cell with a separator"
            )
            if delimiter == "," and header is None and {width, len(row)} == {1, 2}:
                cure = "if each line is one number with a decimal comma, give --decimal comma"
            raise InputError(f"{source}:{line}: {counted(len(row), 'cell')} under {expected}; {cure}")
        cells += row if len(row) == width else (row + [""] * width)[:width]
        numbers.append(line)
    return [Column.of_text(name, cells[at::width]) for at, name in enumerate(names)], np.array(numbers)
