"""Tells a file's format by its content, since names mislead: MATLAB will save text as `.mat`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tisvep.analysis.sources.csv_file import read_csv
from tisvep.analysis.sources.json_file import read_json
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.parquet_file import read_parquet
from tisvep.analysis.sources.table import Table, mixed_column
from tisvep.errors import InputError
from tisvep.files.text import decode

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as xlsx or CSV, without one",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89HDF": "an HDF5 file; save the times as CSV, or as a MAT-file with -v7",
    b"SQLite format": "a database; save the times as CSV, or give a run's folder",
}
_COMMENTS = re.compile(r"((//|#).*\n)+")
_JSON = re.compile(r'[\s\x1e]*(\[\s*([][{]|("[^"]*"|[-+.0-9eE]+)\s*(,|]\s*$))|\{\s*["}])')


def read_table(path: Path, names: Sequence[str], reading: Conventions) -> Table:
    """`names` are the columns that will be asked for, which tell the header from a title."""
    source = str(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    for start, cause in _REFUSED.items():
        if raw.startswith(start):
            raise InputError(f"{path}: {cause}")
    # The libraries take longer to import than a CSV file takes to read.
    if raw.startswith(b"PK\x03\x04"):
        from tisvep.analysis.sources.workbook import read_workbook

        return _upright(read_workbook(raw, source, names, reading.sheet), names)
    # Version 4 has no signature, but starts with a small binary number.
    if (raw.startswith(b"MATLAB ") and raw[126:128] in (b"IM", b"MI")) or (
        path.suffix.lower() == ".mat" and b"\0\0" in raw[:4]
    ):
        from tisvep.analysis.sources.matlab import read_matlab

        _refuse_sheet(path, reading)
        return read_matlab(raw, source, names)
    if raw.startswith(b"PAR1") and b"\0" in raw:
        _refuse_sheet(path, reading)
        return read_parquet(raw, source)
    text, assumed = decode(raw, source, reading.encoding)
    if text.startswith("```") and text.rstrip().endswith("\n```"):
        # Pasted with its Markdown fence. The first line stays, empty, so that lines keep their numbers.
        text = text[text.index("\n") : text.rindex("```")]
    above = comments.end() if (comments := _COMMENTS.match(text)) else 0
    if _JSON.match(text, above):
        text = "\n" * text.count("\n", 0, above) + text[above:]
        table = read_json(text, source, names, reading.sheet)
    else:
        _refuse_sheet(path, reading)
        table = read_csv(text, source, names, reading.decimal)
    return _upright(replace(table, code_page_assumed=assumed), names)


def _refuse_sheet(path: Path, reading: Conventions) -> None:
    if reading.sheet is not None:
        raise InputError(f"--sheet is for an xlsx workbook or for JSON, and {path} is neither")


def _upright(table: Table, names: Sequence[str]) -> Table:
    """MATLAB writes a row vector on one line. Two numbers are too few to tell it from `1,5`."""
    if table.named or names or len(table.lines) > 1 or len(table.columns) < 3:
        return table
    cells = [each.cells[0] if each.numeric is None else float(each.numeric[0]) for each in table.columns]
    return replace(table, columns=[mixed_column("1", cells)], lines=np.repeat(table.lines, len(cells)))
