"""A report's figures and tables, each in files of its own."""

import re
from collections.abc import Iterator
from pathlib import Path

from tisvep.errors import InputError
from tisvep.report.blocks import Chart, ReportTable
from tisvep.report.figures.canvas import saved
from tisvep.report.sections import Report
from tisvep.report.tables import as_csv, as_latex

# Of a long name, so many letters are kept at each end.
_NAME_END = 40


def check_exports(folder: Path) -> None:
    """Before the work."""
    if not (nearest := next(it for it in (folder, *folder.absolute().parents) if it.exists())).is_dir():
        raise InputError(f"--export {folder}: {nearest} is a file; name a folder")
    # Files of an earlier report would pass for parts of this one, and a user's own might be replaced.
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"--export {folder}: the folder is not empty; remove it or name a new one")


def write_exports(report: Report, folder: Path) -> list[Path]:
    paths = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in _files(report):
            paths.append(folder / name)
            paths[-1].write_bytes(content)
    except OSError as error:
        raise InputError(f"--export {folder}: cannot write there: {error.strerror}") from error
    return paths


def _files(report: Report) -> Iterator[tuple[str, bytes]]:
    taken: set[tuple[type, str]] = set()
    for block in (block for section in report.sections for block in section.blocks):
        if not isinstance(block, Chart | ReportTable):
            continue
        # Of letters that neither a path nor LaTeX takes for something else.
        stem = re.sub("[^a-z0-9]+", "-", block.key.lower()).strip("-")
        name = stem = stem if len(stem) <= 2 * _NAME_END else f"{stem[:_NAME_END]}-{stem[-_NAME_END:]}"
        number = 1
        while (type(block), name) in taken:
            name = f"{stem}-{(number := number + 1)}"
        taken.add((type(block), name))
        if isinstance(block, Chart):
            yield from ((f"{name}.{form}", saved(block.figure, form)) for form in ("pdf", "svg"))
        else:
            yield f"{name}.csv", as_csv(block).encode(errors="replace")
            yield f"{name}.tex", as_latex(block).encode(errors="replace")
