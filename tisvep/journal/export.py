"""A run's samples as one table."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from tisvep.errors import InputError
from tisvep.journal.records import Run
from tisvep.journal.schema import FILE_NAME

COLUMNS = ("trial", "series", "value", "lower", "upper", "unit", "origin")
DISTURBED = "disturbed"  # A last column, in the runs that have such a sample.


def columns_of(run: Run) -> list[str]:
    return [*COLUMNS, *run.info.factors, *([DISTURBED] if run.disturbed else [])]


def rows_of(run: Run) -> list[dict[str, Any]]:
    marked = bool(run.disturbed)
    return [
        dict(zip(COLUMNS, (s.trial, s.series, s.value, s.lower, s.upper, "s", s.origin), strict=True))
        | s.factors
        | ({DISTURBED: int(s.disturbed)} if marked else {})
        for s in run.samples
    ]


def as_json(run: Run) -> bytes:
    return f"{json.dumps(rows_of(run), indent=2)}\n".encode()


def as_csv(run: Run) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns_of(run))
    writer.writerows(map(_inert, row.values()) for row in rows_of(run))
    return text.getvalue().encode()


def _inert(cell: object) -> object:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def as_parquet(run: Run) -> bytes:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError as error:
        raise InputError("Parquet needs pyarrow: pip install pyarrow") from error
    rows = rows_of(run)
    number, text = pa.float64(), pa.string()
    types = (pa.int64(), text, number, number, number, text, text)
    columns = {
        name: pa.array([row[name] for row in rows], kind) for name, kind in zip(COLUMNS, types, strict=True)
    }
    for name, levels in run.info.factors.items():
        # A column has one type, so levels of several kinds all become text.
        kinds = set(map(type, levels))
        uniform = len(kinds) == 1 or kinds == {int, float}
        columns[name] = pa.array([row[name] if uniform else str(row[name]) for row in rows])
    if run.disturbed:
        columns[DISTURBED] = pa.array([row[DISTURBED] for row in rows])
    buffer = io.BytesIO()
    parquet.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


FORMATS = {"csv": as_csv, "json": as_json, "parquet": as_parquet}


def format_for(out: Path | None) -> str:
    """That of the file's ending, or else CSV."""
    ending = out.suffix[1:].lower() if out else ""
    return ending if ending in FORMATS else "csv"


def check_export(out: Path) -> None:
    if out.resolve().name.startswith(FILE_NAME):
        raise InputError(f"{out} is the name of a journal; choose another --out")


def write_export(out: Path, content: bytes) -> None:
    try:
        out.write_bytes(content)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}") from error
