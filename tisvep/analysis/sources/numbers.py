"""Numbers with a decimal point or comma, with or without thousands marks, and times like 1:30:00."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from tisvep.analysis.samples import Floats, counted
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.time_units import duration_parts, read_durations
from tisvep.analysis.sources.words import MISSING, NULLS, leave_out
from tisvep.errors import InputError

GROUPED_BY_POINT = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_GROUPED_BY_COMMA = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_MARKS = {"point": ".", "comma": ","}
_NUMBER = {
    name: re.compile(
        rf"[-+]?(([0-9]+|[1-9][0-9]{{0,2}}(?P<mark>[{other} '])[0-9]{{3}}((?P=mark)[0-9]{{3}})*)"
        rf"([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?|[-+]?inf(inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_FOR_FLOAT = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
# Not NFKC, which would make 102 of 10².
_TO_ASCII = str.maketrans(
    "\u00a0\u202f\u2009\u2019\u2212\uff0e\uff0c" + "".join(map(chr, range(0xFF10, 0xFF1A))),
    "   '-.,0123456789",
)
_PLAIN = {name: str.maketrans("", "", f"0123456789+-eE{mark}") for name, mark in _MARKS.items()}


def conventions(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    text = cell.translate(_TO_ASCII)
    return [name for name, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def parse_number(cell: str, decimal: str) -> float | None:
    text = cell.translate(_TO_ASCII)
    return float(text.translate(_FOR_FLOAT[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def read_numbers(table: Table, columns: Sequence[Column], decimal: str | None) -> list[Floats]:
    """The columns share one decimal mark. An empty cell becomes NaN."""
    texts = [_unstored(column) for column in columns]
    if (quick := _plain(table, texts, decimal)) is not None:
        values = quick
    else:
        mark = decimal or _decimal_mark(table, columns, texts)
        values = [_parse(table, column, cells, mark) for column, cells in zip(columns, texts, strict=True)]
    # Adding zero turns -0 into 0.
    return [_with_stored(column, parsed) + 0.0 for column, parsed in zip(columns, values, strict=True)]


def read_times(
    table: Table, columns: Sequence[Column], decimal: str | None
) -> tuple[list[Floats], str | None]:
    """As numbers, or as durations such as 1:30:00 and `1h 30m`, which unlike numbers have a unit."""
    first = next((cell for column in columns for cell in _unstored(column) if cell not in ("", "0")), "")
    if not duration_parts(first):
        return read_numbers(table, columns, decimal), None
    for column in columns:
        missing = np.array([fold(cell) in MISSING for cell in column.labels.names])[column.labels.codes]
        table.refuse(
            column, missing, f"is not a duration; {leave_out(column, column.cell(missing.argmax()))}"
        )
    return read_durations(table, columns, lru_cache(2**16)(partial(_amount, table, decimal)))


def parse_time(text: str, decimal: str) -> tuple[float, str | None] | None:
    """A flag's value, read as a cell is."""
    cell = Column.of_text("", [text])
    with suppress(InputError):
        ((time,),), unit = read_times(Table("", [cell], np.ones(1, int)), [cell], decimal)
        return float(time), unit
    return None


def _amount(table: Table, decimal: str | None, text: str) -> float:
    """The number before a unit."""
    marks = [decimal] if decimal else conventions(text)
    if len(marks) > 1 and "," not in text and not table.comma_locale:
        marks = ["point"]
    values = {parse_number(text, mark) for mark in marks}
    if len(values) > 1:
        raise ValueError("has a mark that may divide thousands; give --decimal comma or --decimal point")
    if (value := next(iter(values), None)) is None:
        raise ValueError("is not a duration; check its number, and --decimal")
    return value


def nulls_as_empty(table: Table, column: Column, say: bool = True) -> Column:
    """For a column in which an empty cell has a meaning."""
    if column.numeric is not None:
        return column
    nulls = {cell for cell in {cell for cell in column.cells if 1 < len(cell) < 5} if fold(cell) in NULLS}
    if not nulls:
        return column
    rows = [row for row, cell in enumerate(column.cells) if cell in nulls]
    if say:
        text = f"{counted(len(rows), 'cell')} of '{column.cells[rows[0]]}' read as empty"
        table.aside(f"{column.name}: {text}", rows[0])
    return Column(
        column.name, lambda: ["" if cell in nulls else cell for cell in column.cells], column.stored
    )


def _unstored(column: Column) -> list[str]:
    """The text that is left to parse, with an empty cell where a number is stored."""
    if column.stored is None:
        return column.cells
    if column.numeric is not None:
        return []
    return [cell if text else "" for cell, text in zip(column.cells, np.isnan(column.stored), strict=True)]


def _with_stored(column: Column, parsed: Floats) -> Floats:
    if column.stored is None:
        return parsed
    return np.where(np.isnan(column.stored), parsed, column.stored) if len(parsed) else column.stored


def _plain(table: Table, texts: list[list[str]], decimal: str | None) -> list[Floats] | None:
    """One pass over all the text clears it of what `float` would wrongly take, such as `1_0` and `nan`."""
    joined = "".join(map("".join, texts))
    mark = decimal or ("comma" if "," in joined else "point")
    if joined.translate(_PLAIN[mark]) or (decimal is None and _doubtful(table, texts, mark)):
        return None
    if mark == "comma":
        texts = ["\n".join(cells).replace(",", ".").split("\n") if cells else [] for cells in texts]
    with suppress(ValueError):
        return [np.array([float(cell or "nan") for cell in cells]) for cells in texts]
    return None


def _doubtful(table: Table, texts: list[list[str]], mark: str) -> bool:
    """Whether every use of this decimal mark could as well divide thousands."""
    sign, grouped = _MARKS[mark], GROUPED_BY_POINT if mark == "point" else _GROUPED_BY_COMMA
    marked = []
    for cell in (cell for cells in texts for cell in cells if sign in cell):
        if not grouped.fullmatch(cell):
            return False
        marked.append(cell)
    if mark == "comma":
        return bool(marked) and not table.decimal_comma
    if table.comma_locale:
        return bool(marked)
    # A program that pads 6.7 to 6.700 would not write a bare 950 beside it.
    return any(cell.endswith("0") for cell in marked) and any(
        cell.isdigit() and cell != "0" for cells in texts for cell in cells
    )


def _decimal_mark(table: Table, columns: Sequence[Column], texts: list[list[str]]) -> str:
    """The mark that some cell proves: 12,5 does, and so do 1.234,5 and 1,234,567, but not 1,234."""
    proofs: dict[str, tuple[Column, int]] = {}
    either = None
    for column, cells in zip(columns, texts, strict=True):
        for row, cell in enumerate(cells):
            marks = conventions(cell)
            if cell and not marks:
                raise table.bad_cell(column, row, _fault(column, cell))
            if len(marks) == 1:
                proofs.setdefault(marks[0], (column, row))
            elif either is None and cell and parse_number(cell, "point") != parse_number(cell, "comma"):
                either = column, row
    if len(proofs) > 1:
        (first, above), (column, row) = proofs.values()
        cause = f"and '{first.cells[above]}' in line {table.lines[above]} differ in their decimal mark"
        raise table.bad_cell(column, row, f"{cause}; write all one way")
    mark = next(iter(proofs), "point")
    if either is not None:
        column, row = either
        cell = column.cells[row].translate(_TO_ASCII)
        as_point, as_comma = (f"{parse_number(cell, name):g}" for name in _MARKS)
        if not proofs and ("," in cell or _doubtful(table, texts, "point")):
            cause = f"may mean {as_comma} (give --decimal comma) or {as_point} (give --decimal point)"
            raise table.bad_cell(column, row, cause)
        if _MARKS[mark] not in cell:
            value = as_point if mark == "point" else as_comma
            table.note(
                f"{column.name}: '{cell}' read as {value}, since other cells have a decimal {mark}", row
            )
    return mark


def _parse(table: Table, column: Column, cells: list[str], mark: str) -> Floats:
    values = [parse_number(cell, mark) if cell else np.nan for cell in cells]
    if None in values:
        row = values.index(None)
        wrong_mark = f"is not a number with a decimal {mark}; check --decimal"
        raise table.bad_cell(
            column, row, wrong_mark if conventions(cells[row]) else _fault(column, cells[row])
        )
    return np.array(values, float)


def _fault(column: Column, cell: str) -> str:
    if cell.startswith("="):
        return "is a formula without a stored value; open the workbook in a spreadsheet program and save it"
    if fold(cell) in MISSING or cell.startswith("#"):
        return f"is not a number; {leave_out(column, cell)}"
    if re.fullmatch(r"[0-9]+:[0-9]{2}([.,][0-9]+)?", cell):
        return "may be hours:minutes or minutes:seconds; write it as hours:minutes:seconds"
    if duration_parts(cell):
        return "is not a number, as others are; give every time its unit, or none"
    if re.match(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2}", cell):
        return "is a date, not a duration; timestamps go with --start and --end, or --timestamp"
    if fold(cell) == fold(column.name):
        return f"repeats the header; {leave_out(column, cell)}"
    return "is not a number; write it as a bare number, or with a unit as in 3h 20m"
