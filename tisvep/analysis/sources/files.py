"""The samples in a data file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from tisvep.analysis.samples import Mask, counted
from tisvep.analysis.sources.durations import Bounds, from_bounds, from_times, from_timestamps, read_counts
from tisvep.analysis.sources.formats import read_table
from tisvep.analysis.sources.observations import Labels, Observations
from tisvep.analysis.sources.options import Columns, Conventions, check_together
from tisvep.analysis.sources.selection import Condition, select
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.unused import refuse_totals, survey
from tisvep.analysis.sources.updown import read_periods
from tisvep.analysis.sources.words import FAILED, UNITS, UP, read_flags, read_levels
from tisvep.errors import InputError
from tisvep.journal.export import COLUMNS, DISTURBED
from tisvep.journal.schema import Origin

_ORIGINS = get_args(Origin)


def observe_file(
    path: Path,
    columns: Columns,
    reading: Conventions,
    by: str | None,
    unit: str | None,
    where: Sequence[Condition],
) -> Observations:
    """The `series`, `unit` and `origin` columns of an export keep their meaning."""
    check_together(columns, reading)
    table = read_table(path, columns.names, reading)
    if exported := all(map(table.matching, COLUMNS)):
        table = replace(table, columns=[_as_in_the_run(column) for column in table.columns])
    columns = _complete(table, columns, reading, exported)
    failed = None if reading.censored_file is None else _failed_by_file(table, reading.censored_file, reading)
    if where:
        kept, report = select(table.source, where, lambda name: table.find(name).labels, "row")
        table, failed = table.take(kept), None if failed is None else failed[kept]
        table.notes.append(report)
    named = list(map(table.find, columns.names))
    if len(set(named)) < len(named):
        raise InputError(f"{table.source}: two flags name the same column; give each its own")
    if not exported:
        refuse_totals(table)

    factors = {by: read_levels(table, table.find(by))} if by else {}
    origins, own_unit = _origins(table, exported), _unit(table, exported)
    series = read_levels(table, table.find("series")) if table.matching("series") else None
    rows = np.arange(len(table.lines))
    if columns.timestamp is None:
        bounds = _bounds(table, columns, failed, reading, own_unit or unit, exported)
        title = table.find(columns.column).name if columns.column and table.named else path.name
        names = series or Labels.same(title, len(rows))
    else:
        up = read_flags(table, table.find(columns.up or columns.down or ""), columns.up is not None, UP)
        apart = [series] if series else []
        apart += [read_levels(table, table.find(columns.per))] if columns.per else []
        things = np.unique(
            [np.zeros_like(rows), *(each.codes for each in apart)], axis=1, return_inverse=True
        )[1]
        periods = read_periods(
            table, table.find(columns.timestamp), up, things.ravel(), reading, own_unit or unit
        )
        bounds, rows, names = periods.bounds, periods.rows, periods.series
        if series:
            pairs = zip(series.codes[rows], names.codes, strict=True)
            names = Labels.of([f"{series.names[thing]}.{names.names[kind]}" for thing, kind in pairs])

    meant = {"origin": origins, "unit": own_unit, "series": series}
    # A log's rows may belong apart even if they are fitted apart, so there the column still gets its warning.
    meant |= {by: factors[by]} if by and columns.timestamp is None else {}
    used = {*named, *(table.find(name) for name, found in meant.items() if found)}
    unused = [column for column in table.columns if column not in used]
    if exported:
        others = _export_factors(table, unused, columns)
    else:
        flagged = failed is not None or any(
            (columns.event, columns.censored, columns.upper, columns.timestamp)
        )
        chosen = {table.find(condition.name) for condition in where if condition.equal}
        others = survey(table, [column for column in unused if column not in chosen], columns, flagged)
    return Observations(
        source=table.source,
        lower=bounds.lower,
        upper=bounds.upper,
        count=read_counts(table, table.find(columns.count), reading) if columns.count else np.ones(len(rows)),
        unit=bounds.unit or own_unit,
        series=names,
        origins=(origins or Labels.same("measured", len(table.lines))).take(rows),
        factors={name: labels.take(rows) for name, labels in (others | factors).items()},
        notes=table.notes,
    )


def _complete(table: Table, columns: Columns, reading: Conventions, exported: bool) -> Columns:
    """Name the times where the file leaves no choice."""
    if any(name is not None for name in (columns.column, columns.lower, columns.start, columns.timestamp)):
        return columns
    if exported and (columns.event, columns.censored, reading.censored_file) == (None, None, None):
        return replace(columns, lower="lower", upper="upper")
    taken = set(map(table.find, columns.names))
    if len(left := [column for column in table.columns if column not in taken]) == 1:
        return replace(columns, column=left[0].name)
    numbered = ", by number; if each line is one number with a decimal comma, give --decimal comma"
    raise InputError(
        f"{table.source}: name the times with --column, --lower and --upper, or --start and --end; "
        f"the columns: {', '.join(table.header)}{numbered if not table.named and len(left) == 2 else ''}"
    )


def _bounds(
    table: Table,
    columns: Columns,
    failed: Mask | None,
    reading: Conventions,
    unit: str | None,
    exported: bool,
) -> Bounds:
    if columns.lower is not None and columns.upper is not None:
        return from_bounds(table, table.find(columns.lower), table.find(columns.upper), reading)
    if (name := columns.censored if columns.event is None else columns.event) is not None:
        flag, one_is_failed = table.find(name), columns.event is not None
        failed = read_flags(table, flag, one_is_failed, FAILED)
        if re.match("(is.?)?(cens|suspen)" if one_is_failed else "(is.?)?(fail|event)", fold(flag.name)):
            meaning, other = ("failed", "--censored") if one_is_failed else ("censored", "--event")
            table.note(f"a 1 in '{flag.name}' is read as {meaning}, despite its name; {other} is the reverse")
    if columns.start is not None and columns.end is not None:
        return from_timestamps(
            table, table.find(columns.start), table.find(columns.end), failed, reading, unit
        )
    assert columns.column is not None
    return from_times(table, table.find(columns.column), failed, reading, exported)


def _failed_by_file(table: Table, path: Path, reading: Conventions) -> Mask:
    flags = read_table(path, [], replace(reading, sheet=None))
    if len(flags.columns) > 1:
        raise InputError(f"{flags.source}: {len(flags.columns)} columns; --censored-file takes one, of flags")
    if len(flags.lines) != len(table.lines):
        raise InputError(
            f"{flags.source}: {counted(len(flags.lines), 'flag')} for {counted(len(table.lines), 'row')} "
            f"in {table.source}; give one for each, in order: 1 for censored, 0 for failed"
        )
    if flags.named and re.match("(is.?)?(fail|event)", fold(flags.header[0])):
        flags.note(f"a 1 in '{flags.header[0]}' is read as censored, despite its name")
    table.notes.extend(flags.notes)
    return read_flags(flags, flags.columns[0], False, FAILED)


def _origins(table: Table, exported: bool) -> Labels | None:
    """The column of that name, unless it is about something else: an origin may be a host."""
    if not table.matching("origin"):
        return None
    column = table.find("origin")
    labels = column.labels.renamed(lambda name: fold(name).removesuffix("."))
    known = np.isin(labels.names, _ORIGINS)
    if not known.any() and not exported:
        return None
    table.refuse(column, ~known[labels.codes], f"is not one of: {', '.join(_ORIGINS)}")
    return labels


def _unit(table: Table, exported: bool) -> str | None:
    """Likewise: a unit may be a pump, and one of the pumps may be called D."""
    if not table.matching("unit"):
        return None
    column = table.find("unit")
    labels = column.labels.renamed(lambda name: UNITS.get(fold(name), ""))
    known = np.array([bool(name) for name in labels.names])[labels.codes]
    if known.mean() < 0.5 and not exported:
        return None
    table.refuse(column, ~known, f"is not one of: {', '.join(dict.fromkeys(UNITS.values()))}")
    table.refuse(column, labels.codes > 0, f"differs from '{column.cells[0]}'; use one unit")
    return labels.names[0]


def _as_in_the_run(column: Column) -> Column:
    """Undo what CSV does to a level: the quote that keeps it from being a formula, and Python's `True`."""

    def restore(cell: str) -> str:
        return (
            cell.lower()
            if cell in ("True", "False", "TRUE", "FALSE")
            else re.sub(r"^'(?=[-=+@\t\n])", "", cell)
        )

    def read() -> list[str]:
        restored = {cell: restore(cell) for cell in set(column.cells)}
        return list(map(restored.__getitem__, column.cells))

    times = fold(column.name) in ("value", "lower", "upper")
    return column if times else replace(column, read=read)


def _export_factors(table: Table, unused: list[Column], columns: Columns) -> dict[str, Labels]:
    if columns.upper is None:
        table.note("the column 'upper' is not used; to keep the censoring, give no --column")
    for column in table.matching(DISTURBED):
        if disturbed := column.cells.count("1"):
            table.note(f"{counted(disturbed, 'sample')} with wide bounds, because messages were held up")
    return {column.name: column.labels for column in unused if fold(column.name) not in (*COLUMNS, DISTURBED)}
