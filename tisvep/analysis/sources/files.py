"""The samples in a data file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from tisvep.analysis.samples import Indices, Mask, counted
from tisvep.analysis.sources.durations import Bounds, from_bounds, from_times, from_timestamps, read_counts
from tisvep.analysis.sources.formats import read_table
from tisvep.analysis.sources.observations import Labels, Observations
from tisvep.analysis.sources.options import (
    Columns,
    Conventions,
    check_choices,
    check_together,
    is_log,
    with_implied,
)
from tisvep.analysis.sources.rounding import note_rounding, unround
from tisvep.analysis.sources.selection import Condition, passing
from tisvep.analysis.sources.table import Column, NoRows, Table, fold
from tisvep.analysis.sources.time_units import UNITS, unit_column
from tisvep.analysis.sources.timeline import Timeline
from tisvep.analysis.sources.unused import refuse_totals, survey
from tisvep.analysis.sources.updown import read_log
from tisvep.analysis.sources.words import read_failed, read_levels, split_flag
from tisvep.errors import InputError
from tisvep.journal.export import COLUMNS, DISTURBED
from tisvep.journal.schema import Origin
from tisvep.units import SECONDS_IN

_ORIGINS = get_args(Origin)


@dataclass(frozen=True, eq=False)
class _File:
    """The rows asked for. The `series`, `unit` and `origin` columns of an export keep their meaning."""

    table: Table
    columns: Columns
    reading: Conventions
    exported: bool
    failed: Mask | None  # By --censored-file.
    origins: Labels | None
    series: Labels | None
    spare: list[Column]  # Those that no flag names.


def observe_file(
    path: Path,
    columns: Columns,
    reading: Conventions,
    by: Sequence[str],
    unit: str | None,
    where: Sequence[Condition],
) -> Observations:
    file = _open(path, columns, reading, where)
    table, columns, log = file.table, file.columns, is_log(file.columns, file.reading)
    factors = {name: read_levels(table, table.find(name)) for name in by}
    found, rows = _periods(file, by, unit) if log else _samples(file, path.name, unit)
    # A log's rows may belong apart even if they are fitted apart, so there the column still gets its warning.
    divided = list(map(table.find, by))
    unused = [column for column in file.spare if log or column not in divided]
    if file.exported:
        others = _export_factors(table, unused, columns)
    else:
        flagged = log or file.failed is not None or any((columns.event, columns.censored, columns.upper))
        others = survey(table, unused, columns, flagged, log)
    return replace(
        found,
        factors={name: labels.take(rows) for name, labels in (others | factors).items()},
        notes=table.said,
        guessed=frozenset(() if file.exported else others),
    )


def timeline_of_file(
    path: Path, columns: Columns, reading: Conventions, unit: str | None, where: Sequence[Condition]
) -> Timeline:
    if columns.start is not None and reading.overlaps is None:
        reading = replace(reading, overlaps="merge")
    try:
        file = _open(path, columns, reading, where, only_logs=True)
    except NoRows as error:
        cure = "give a log whose two rows say `up` at the first and the last time watched"
        raise InputError(f"{error}; if nothing failed, {cure}, with --timestamp and --up") from None
    timeline = _timeline(file, unit)
    survey(file.table, file.spare, file.columns, flagged=True, log=True)
    return replace(timeline, notes=file.table.said)


def _open(
    path: Path, columns: Columns, reading: Conventions, where: Sequence[Condition], only_logs: bool = False
) -> _File:
    check_choices(reading)
    table = read_table(path, columns.names, reading)
    columns, reading = with_implied(columns, reading, table.implied)
    check_together(columns, reading)
    if only_logs and not is_log(columns, reading):
        raise InputError(
            f"{table.source}: name the outages with --start and --end, or the states with --timestamp and "
            f"--up or --down; the columns: {', '.join(table.header)}"
        )
    if exported := all(map(table.matching, COLUMNS)):
        table = replace(table, columns=[_as_in_the_run(column) for column in table.columns])
    columns = _complete(table, columns, reading, exported)
    failed = None if reading.censored_file is None else _failed_by_file(table, reading.censored_file, reading)
    if where:
        kept, doubts = passing(table.source, where, lambda name: table.find(name).labels, "row")
        table, failed = table.take(kept), None if failed is None else failed[kept]
        table.notes.extend(doubts)
    named = [split_flag(table, text)[0] for text in columns.texts]
    if len(set(named)) < len(named):
        raise InputError(f"{table.source}: two flags name the same column; give each its own")
    if not exported:
        refuse_totals(table)
    origins = _origins(table, exported)
    series = read_levels(table, table.find("series")) if table.matching("series") else None
    if exported:
        units = table.find("unit")
        known = np.isin(units.labels.renamed(fold).names, list(UNITS))[units.labels.renamed(fold).codes]
        table.refuse(units, ~known, f"is not one of: {', '.join(SECONDS_IN)}")
    used = {*named, unit_column(table, named)}
    used |= {table.find(name) for name, found in {"origin": origins, "series": series}.items() if found}
    used |= {table.find(condition.name) for condition in where if condition.equal and not exported}
    spare = [column for column in table.columns if column not in used]
    return _File(table, columns, reading, exported, failed, origins, series, spare)


def _timeline(file: _File, unit: str | None) -> Timeline:
    table, per = file.table, file.columns.per
    things = read_levels(table, table.find(per)) if per else None
    if file.series and not (per and fold(per) == "series"):
        things = file.series.paired(things, " ") if things else file.series
    origins = file.origins.names if file.origins else ["measured"]
    if len(origins) > 1:
        cure = "use one origin at a time, with --where"
        raise InputError(f"{table.source}: the log mixes {' and '.join(origins)} rows; {cure}")
    things = things or Labels.same(Path(table.source).stem, len(table.lines))
    return read_log(table, file.columns, things, file.reading, unit, cast(Origin, origins[0]))


def _samples(file: _File, title: str, unit: str | None) -> tuple[Observations, Indices]:
    """With the row of each, since not every row is a sample."""
    table, columns, reading = file.table, file.columns, file.reading
    bounds = _bounds(table, columns, file.failed, reading, unit, file.exported)
    rows = np.arange(len(table.lines)) if bounds.rows is None else bounds.rows
    count = (
        read_counts(table, table.find(columns.count), reading)[rows] if columns.count else np.ones(len(rows))
    )
    if reading.rounded is not None:
        bounds = unround(table, bounds, count, reading, bounds.unit or unit)
    elif columns.lower is None and not file.exported:
        note_rounding(table, bounds, count, bounds.unit or unit)
    if columns.column and table.named:
        title = table.find(columns.column).name
    series = (file.series or Labels.same(title, len(table.lines))).take(rows)
    origins = (file.origins or Labels.same("measured", len(table.lines))).take(rows)
    times = bounds.lower, bounds.upper, count, bounds.unit
    return Observations(table.source, *times, series, origins, {}, []), rows


def _periods(file: _File, by: Sequence[str], unit: str | None) -> tuple[Observations, Indices]:
    timeline, series = _timeline(file, unit), file.series
    if len(timeline.names) > timeline.listed and (by or (series and len(series.names) > 1)):
        raise InputError(
            f"{timeline.source} does not tell the {by[0] if by else 'series'} of the units that --fleet "
            "adds; choose one with --where, and give its own --fleet"
        )
    return timeline.periods(series)


def _complete(table: Table, columns: Columns, reading: Conventions, exported: bool) -> Columns:
    """Name the times where the file leaves no choice."""
    if any(name is not None for name in (columns.column, columns.lower, columns.start, columns.timestamp)):
        return columns
    if exported and (columns.event, columns.censored, reading.censored_file) == (None, None, None):
        return replace(columns, lower="lower", upper="upper")
    taken = {split_flag(table, text)[0] for text in columns.texts}
    left = [column for column in table.columns if column not in taken]
    if len(left) == 2 and unit_column(table, left[:1]) is left[1]:
        left.pop()
    if len(left) == 1:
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
        return from_bounds(table, table.find(columns.lower), table.find(columns.upper), reading, unit)
    if (name := columns.censored if columns.event is None else columns.event) is not None:
        (flag, value), one_is_failed = split_flag(table, name), columns.event is not None
        failed = read_failed(table, flag, value, one_is_failed)
        against = "(is.?)?(cens|suspen)" if one_is_failed else "(is.?)?(fail|event)"
        if value is None and re.match(against, fold(flag.name)):
            meaning, other = ("failed", "--censored") if one_is_failed else ("censored", "--event")
            table.note(f"a 1 in '{flag.name}' is read as {meaning}, despite its name; {other} is the reverse")
    if columns.start is not None and columns.end is not None:
        return from_timestamps(
            table, table.find(columns.start), table.find(columns.end), failed, reading, unit
        )
    assert columns.column is not None
    return from_times(table, table.find(columns.column), failed, reading, unit, exported)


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
    table.asides.extend(flags.asides)
    return read_failed(flags, flags.columns[0], None, False)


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
