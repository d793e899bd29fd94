"""A table in an Excel workbook."""

import io
import re
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.datetime import to_excel

from tisvep.analysis.sources.layout import HEAD, Row, column_names, find_layout, gap_notes, has_value, matches
from tisvep.analysis.sources.table import Cell, Table, cell_text, fold, mixed_column, plain_value
from tisvep.errors import InputError, hint

Grid = dict[int, list[Cell]]  # By row number.

_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


def read_workbook(raw: bytes, source: str, names: Sequence[str], sheet: str | None) -> Table:
    with warnings.catch_warnings():
        # They are about styles and extensions that openpyxl would not save again.
        warnings.simplefilter("ignore")
        try:
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            title, notes = _choose(book, source, names, sheet)
            grid = _grid(raw, book, title)
        except InputError:
            raise
        except Exception as error:  # Damage surfaces as any error of zipfile, of XML or of openpyxl.
            raise InputError(f"{source}: not a readable xlsx workbook; save it as xlsx or CSV") from error
    if len(book.worksheets) > 1:
        source = f"{source}[{title}]"
    head = [(line, list(map(cell_text, grid[line]))) for line in list(grid)[:HEAD]]
    layout = find_layout(source, head, names)
    lines = list(grid)[layout.first :]
    width = max(len(layout.header or []), *(len(grid[line]) for line in lines))
    header = (layout.header or []) + [""] * width
    columns = []
    for at, name in enumerate(column_names(layout.header, width)):
        cells = [grid[line][at] if at < len(grid[line]) else "" for line in lines]
        if header[at] or any(cell != "" for cell in cells):
            columns.append(mixed_column(name, cells))
    above = head[layout.first - 1][0] if layout.header else None
    notes += layout.notes + gap_notes(source, len(columns), np.array(lines), above)
    return Table(source, columns, np.array(lines), notes, units=layout.units, named=layout.header is not None)


def _choose(
    book: openpyxl.Workbook, source: str, names: Sequence[str], sheet: str | None
) -> tuple[str, list[str]]:
    """The sheet that was named, or the only one that has numbers and the columns that were named."""
    titles = [each.title for each in book.worksheets]
    if sheet is not None:
        if not (named := [title for title in titles if fold(title) == fold(sheet)]):
            raise InputError(f"{source}: no sheet '{sheet}'; {hint(sheet, titles)}")
        return named[0], []
    heads = {title: _head(book, title) for title in titles}
    scores = {
        title: (
            max((matches(row, names) for _, row in rows), default=0),
            any(has_value(row) for _, row in rows),
        )
        for title, rows in heads.items()
    }
    best = [title for title in titles if scores[title] == max(scores.values()) and heads[title]] or titles[:1]
    if len(best) > 1:
        raise InputError(f"{source}: several sheets hold data; give --sheet with one of: {', '.join(best)}")
    others = ", ".join(title for title in titles if title != best[0] and scores[title][1])
    return best[0], [f"{source}: read the sheet '{best[0]}', not {others}"] if others else []


def _cells(book: openpyxl.Workbook, title: str, most: int | None = None) -> Any:
    sheet: Any = book[title]
    # Some programs record a size smaller than the sheet's, and openpyxl would stop there.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(max_row=most), 1)


def _head(book: openpyxl.Workbook, title: str) -> list[Row]:
    rows = [(line, [cell_text(_value(cell)) for cell in row]) for line, row in _cells(book, title, HEAD)]
    return [(line, row) for line, row in rows if any(row)]


def _grid(raw: bytes, book: openpyxl.Workbook, title: str) -> Grid:
    """The rows that are not blank. A formula that was never calculated appears as its own text."""
    grid: Grid = {}
    blank_results = set()
    for line, row in _cells(book, title):
        grid[line] = list(map(_value, row))
        blank_results |= {(line, at) for at, cell in enumerate(row) if cell.data_type == "str"}
    if any(cell in ("", 0) for row in grid.values() for cell in row):
        formulas = {
            (line, at): cell.value if isinstance(cell.value, str) else "={...}"
            for line, row in _cells(openpyxl.load_workbook(io.BytesIO(raw), read_only=True), title)
            for at, cell in enumerate(row)
            if cell.data_type == "f"
        }
        # Libraries that cannot calculate store nothing, or a 0 for every formula.
        all_zero = all(grid[line][at] == 0 for line, at in formulas)
        for (line, at), formula in formulas.items():
            if all_zero or (grid[line][at] == "" and (line, at) not in blank_results):
                grid[line][at] = formula
    return {line: row for line, row in grid.items() if any(cell != "" for cell in row)}


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime) and value.year < 1905 and not _shows_date(cell.number_format):
        # A duration of more than a day, in a format that shows only its hours.
        value = timedelta(days=to_excel(value, cell.parent.parent.epoch))  # type: ignore[no-untyped-call]
    return plain_value(value)


def _shows_date(number_format: str) -> bool:
    return bool(re.search("[dy]", _LITERAL.sub("", number_format), re.IGNORECASE))
