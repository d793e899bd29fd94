"""Dates and times of day, as instants on one clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from tisvep.analysis.samples import Floats
from tisvep.analysis.sources.numbers import conventions, read_times
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.words import MISSING, leave_out
from tisvep.errors import InputError

# A float holds the microseconds since 1970 exactly for 285 years either way, so differences are exact too.
_MICRO = 1e6
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_YEARS = range(1901, 2200)
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:cut]: at for at, name in enumerate(_MONTHS.split(), 1) for cut in (3, 4, None)}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:[-/. ]|\. )(?P<b>\d\d?|[a-z]{3,9})(?:[-/. ]|[,.] )(?P<c>\d{4}|\d\d?)"
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>[a-z]{1,5})? ?(?P<offset>[-+][01]\d(?::?[0-5]\d)?)?(?: utc)?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:t?(\d\d)(\d\d)(\d\d)?(z?))?", re.ASCII)
_SHAPE = str.maketrans("123456789", "0" * 9)
_ISO_SHAPE = re.compile(r"0000-00-00[T ]00:00(:00(\.0{1,9})?)?")
_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


@dataclass(frozen=True)
class Instants:
    columns: list[Floats]  # NaN for an empty cell.
    ticks: float  # How many of them make one `unit`.
    unit: str | None
    until: float | None


def read_instants(
    table: Table, columns: Sequence[Column], reading: Conventions, unit: str | None
) -> Instants:
    """`unit` is what the user gave, which names the unit of plain numbers and converts anything else."""
    first = next((cell for column in columns for cell in column.cells if cell), "")
    counts = bool(conventions(first) and not _COMPACT.fullmatch(first)) or ":" in first[:4]
    if reading.dates in ("unix", "spreadsheet", "numbers") or (counts and reading.dates is None):
        return _counted(table, columns, reading, unit)
    quick = None if reading.timezone else _iso(columns)
    values, zoned = quick or _dated(table, columns, reading)
    for column, instants in zip(columns, values, strict=True):
        years = 1970 + instants / (_MICRO * 86400 * 365.2425)
        cause = "looks like a placeholder for no date; leave the cell empty"
        table.refuse(column, (years < _YEARS.start) | (years > _YEARS.stop), cause)
    if not zoned:
        table.note("the times name no zone; if their clock changes for daylight saving, give --timezone")
    return Instants(values, _MICRO, "s", _until(reading, zoned))


def _counted(table: Table, columns: Sequence[Column], reading: Conventions, unit: str | None) -> Instants:
    """Instants that are numbers: since some start of the user's, since 1970, or a spreadsheet's days."""
    values, own_unit = read_times(table, columns, reading.decimal)
    for column, instants in zip(columns, values, strict=True):
        table.refuse(column, np.abs(instants) > 1e100, "is too large for a time")
    every = np.concatenate(values)
    low, high = np.fmin.reduce(every), np.fmax.reduce(every)
    if reading.dates == "spreadsheet":
        # A day number of today holds no more than milliseconds.
        values = [np.round((days - 25569) * 86400e3) * 1e3 for days in values]
        if (zone := _zone(reading)) is not None:
            values = [_days_in_zone(table, *pair, zone) for pair in zip(columns, values, strict=True)]
        else:
            table.note("the times name no zone; if their clock changes for daylight saving, give --timezone")
        return Instants(values, _MICRO, "s", _until(reading, zone is not None))
    if reading.dates == "unix":
        # Seconds, milliseconds, microseconds or nanoseconds: only one of them makes a date of our time.
        ticks = next((ticks for ticks in (1e9, 1e6, 1e3) if high > 1e8 * ticks), 1.0)
        until = _until(reading, zoned=True)
        return Instants(values, ticks, "s", None if until is None else until / _MICRO * ticks)
    if reading.timezone is not None:
        raise InputError(f"{table.source}: --timezone is for dates, and '{columns[0].name}' holds numbers")
    if reading.dates is None and own_unit is None:
        plain = "or --dates numbers if they count time in the unit of --unit"
        if 25569 < low <= high < 60000 and unit != "d":
            raise table.error(
                columns[0], 0, f"these may be a spreadsheet's dates; give --dates spreadsheet, {plain}"
            )
        for ticks, name in ((1, "s"), (1e3, "ms"), (1e6, "us"), (1e9, "ns")):
            if 5e8 * ticks < low <= high < 4e9 * ticks and unit not in (None, name):
                raise table.error(columns[0], 0, f"these may be Unix times; give --dates unix, {plain}")
    if reading.until is None:
        return Instants(values, 1, own_unit, None)
    with suppress(InputError):
        cell = Column.of_text("", [reading.until])
        ((until,),), until_unit = read_times(
            Table("", [cell], np.ones(1, int)), [cell], reading.decimal or "point"
        )
        if until_unit == own_unit and abs(until) <= 1e100:
            return Instants(values, 1, own_unit, until)
    raise InputError(f"--until {reading.until}: write it as '{columns[0].name}' is written")


def _days_in_zone(table: Table, column: Column, values: Floats, zone: ZoneInfo) -> Floats:
    instants = values.copy()
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        try:
            instants[row] = _micros(_in_zone(_EPOCH + timedelta(microseconds=values[row]), zone))
        except (ValueError, OverflowError) as error:
            raise table.bad_cell(column, row, str(error)) from error
    return instants


def _iso(columns: Sequence[Column]) -> tuple[list[Floats], bool] | None:
    """NumPy's parser, where all are ISO 8601 and all have the same offset, or none."""
    texts = ["\n".join(column.cells) for column in columns]
    first = next((cell for column in columns for cell in column.cells if cell), "")
    ending = next((ending for ending in ("Z", "+00:00") if first.endswith(ending)), "")
    shapes = {shape for text in texts for shape in text.translate(_SHAPE).split("\n")} - {""}
    if not all(
        shape.endswith(ending) and _ISO_SHAPE.fullmatch(shape.removesuffix(ending)) for shape in shapes
    ):
        return None
    try:
        if any("+" in text.replace(ending, "") for text in texts):
            return None
        stamps = [np.array(text.replace(ending, "").split("\n"), "datetime64[us]") for text in texts]
    except ValueError:
        return None
    if any(len(each) != len(columns[0].cells) for each in stamps):
        return None
    return [np.where(np.isnat(each), np.nan, each.astype(np.int64)) for each in stamps], bool(ending)


def _dated(table: Table, columns: Sequence[Column], reading: Conventions) -> tuple[list[Floats], bool]:
    zone = _zone(reading)
    order = reading.dates or _order(table, columns)
    values = []
    examples: dict[bool, tuple[Column, int]] = {}
    for column in columns:
        instants = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            if not cell:
                continue
            try:
                moment, zoned = parse_timestamp(cell, order, zone)
            except ValueError as error:
                cause = f"is not a date; {leave_out(column, cell)}" if fold(cell) in MISSING else str(error)
                if conventions(cell):
                    cause = "is a number among dates; write all one way, or give --dates numbers if all are"
                raise table.bad_cell(column, row, cause) from error
            instants[row] = _micros(moment)
            examples.setdefault(zoned, (column, row))
        values.append(instants)
    if len(examples) > 1:
        raise table.bad_cell(*examples[False], "has no UTC offset, and others have; give --timezone")
    return values, False not in examples


def _order(table: Table, columns: Sequence[Column]) -> str | None:
    """The one order of day, month and year in which every date of the table exists."""
    dates: dict[tuple[str, ...], tuple[Column, int]] = {}
    settled = False
    for column in columns:
        for row, cell in enumerate(column.cells):
            if cell[:4].isdecimal():
                settled = True
            elif (match := _match(cell)) and (match["a"] + match["b"]).isdecimal():
                dates.setdefault(match.group("a", "b", "c"), (column, row))
    if dates and settled:
        # Opening a file in the wrong locale converts the dates that it can, with day and month swapped.
        cause = "is written unlike other dates here, which a spreadsheet may have converted wrongly"
        raise table.bad_cell(*next(iter(dates.values())), f"{cause}; check them, and give --dates dmy or mdy")
    possible = list(_ORDERS)
    for parts, place in dates.items():
        if not (fitting := [order for order in possible if _day(parts, order)]):
            known = f" with {_ORDERS[possible[0]]}, as the dates above have" if len(possible) == 1 else ""
            raise table.bad_cell(*place, f"is not a date{known}")
        possible = fitting
    for parts, place in dates.items():
        if len({_day(parts, order) for order in possible}) > 1:
            choices = " or ".join(f"{_ORDERS[order]} (give --dates {order})" for order in possible)
            raise table.bad_cell(*place, f"may have {choices}")
    return possible[0] if dates else None


def _match(cell: str) -> re.Match[str] | None:
    text = fold(cell)
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day} {hour or '00'}:{minute or '00'}:{second or '00'}{zone or ''}"
    return _STAMP.fullmatch(text)


def _day(parts: tuple[str, ...], order: str | None) -> datetime | None:
    first, second, _ = parts
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha() and order != "ymd":
        order = "dmy"
    with suppress(ValueError, KeyError):
        year, month, day = map(dict(zip(order or "", parts, strict=True)).__getitem__, "ymd")
        # Two digits stand for 1969 to 2068, as in POSIX.
        full = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
        if len(year) in (2, 4):
            return datetime(full, _MONTH.get(month) or int(month), int(day), tzinfo=timezone.utc)
    return None


def parse_timestamp(cell: str, order: str | None, zone: ZoneInfo | None) -> tuple[datetime, bool]:
    """The moment, and whether its zone is known. If not, the clock is taken never to change."""
    match = _match(cell)
    if match is None or (day := _day(match.group("a", "b", "c"), order)) is None:
        how = f" with {_ORDERS[order]}" if match and order else "; write it as 2024-01-31 13:45:00"
        raise ValueError(f"is not a date{how}")
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0) or (match["half"] and hour > 12):
        raise ValueError("is not a time of day")
    if day.year not in _YEARS:
        raise ValueError("looks like a placeholder for no date; leave the cell empty")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    micros = int((match["fraction"] or "")[:6].ljust(6, "0"))
    moment = day + timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micros)
    if offset := match["offset"]:
        digits = offset[1:].replace(":", "")
        return moment - int(f"{offset[0]}1") * timedelta(
            hours=int(digits[:2]), minutes=int(digits[2:] or 0)
        ), True
    if match["zone"] in ("z", "utc", "gmt"):
        return moment, True
    if zone is not None:
        return _in_zone(moment, zone, match["zone"]), True
    if match["zone"]:
        raise ValueError("names its zone by letters that several zones use; give --timezone")
    return moment, False


def _in_zone(wall: datetime, zone: ZoneInfo, letters: str | None = None) -> datetime:
    early, late = (wall.replace(tzinfo=zone, fold=which) for which in (0, 1))
    if _micros(early) > _micros(late):
        raise ValueError(f"was skipped in {zone}, when the clocks went forward; check --timezone")
    named = [moment for moment in (early, late) if letters in (None, (moment.tzname() or "").casefold())]
    if not named:
        raise ValueError(f"is not a time in {zone}, which then had {early.tzname()}; check --timezone")
    if named[0].utcoffset() != named[-1].utcoffset():
        raise ValueError(
            f"came twice in {zone}, when the clocks went back; add {early:%z} or {late:%z} to it"
        )
    return named[0]


def _micros(moment: datetime) -> float:
    return float((moment - _EPOCH) // timedelta(microseconds=1))


def _zone(reading: Conventions) -> ZoneInfo | None:
    try:
        return None if reading.timezone is None else ZoneInfo(reading.timezone)
    except (KeyError, ValueError, OSError) as error:
        cure = "give one such as UTC or America/Recife"
        raise InputError(f"--timezone {reading.timezone}: not a known time zone; {cure}") from error


def _until(reading: Conventions, zoned: bool) -> float | None:
    if reading.until is None:
        return None
    try:
        moment, own_zone = parse_timestamp(reading.until, None, _zone(reading))
    except ValueError as error:
        raise InputError(f"--until: '{reading.until}' {error}") from error
    if own_zone != zoned:
        cure = "add Z or an offset such as +01:00" if zoned else "leave its offset out"
        raise InputError(
            f"--until {reading.until}: to compare it with the file's times, {cure}, or give --timezone"
        )
    return _micros(moment)
