"""Dates and times of day, as instants on one clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import Floats, Indices, Mask, counted
from tisvep.analysis.sources.numbers import conventions, parse_number, parse_time, read_times
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Conventions
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.time_units import duration_parts, stated_unit
from tisvep.analysis.sources.words import MISSING, leave_out
from tisvep.errors import InputError
from tisvep.units import SECONDS_IN

# A float holds the microseconds since 1970 exactly for 285 years either way, so differences are exact too.
_MICRO = 1e6
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_YEARS = range(1901, 2200)
_DAY = 86400
_PLACEHOLDER = "looks like a placeholder for no date (an end that has not come is an empty cell)"
# Where systems' clocks start and end, and whether the date is seldom a true one.
_PLACEHOLDERS = {
    **dict.fromkeys(["1901-01-01", "1901-12-14", "1904-01-01", "1970-01-01", "2038-01-19"], True),
    **dict.fromkeys(
        ["2050-01-01", "2079-06-06", "2099-01-01", "2100-01-01", "2106-02-07", "2200-01-01"], True
    ),
    **dict.fromkeys(["1980-01-01", "1980-01-06", "2000-01-01", "2001-01-01"], False),
}
_NO_UNIX_TIME = (0, -1, 2**31 - 1, 2**32 - 1, 253402300799, -62135596800, -2208988800)
# North America, Europe and Australasia change their clocks on the first Sunday from one of these days.
_CLOCK_CHANGES = ("03-08", "03-25", "04-01", "09-24", "10-01", "10-25", "11-01")
_HOUR_SHOWS = 4  # Days. In a longer period, an hour is about 1% or less.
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
_BATCH = 2**15  # Cells.
_LONGEST_DATE = 64
_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


@dataclass(frozen=True)
class Instants:
    columns: list[Floats]  # NaN for an empty cell.
    ticks: float  # How many of them make one `unit`.
    unit: str | None
    since: float | None
    until: float | None
    dated: bool = False  # They count from 1970.
    zone: tzinfo | None = None  # None if the dates are by a clock whose zone is unknown.

    def window(self, table: Table, reading: Conventions) -> tuple[float, float]:
        """From the first time to the last, unless the user said otherwise."""
        since = self.columns[0].min() if self.since is None else self.since
        until = np.fmax.reduce(np.concatenate(self.columns)) if self.until is None else self.until
        if until < since:
            end = f"--until {reading.until}" if reading.until else "the latest time"
            start = f"--since {reading.since}" if reading.since else "the first time"
            raise InputError(f"{table.source}: {end} is before {start}, which leaves nothing to read")
        return float(since), float(until)

    def date(self, instant: float) -> datetime | None:
        if not self.dated:
            return None
        moment = _EPOCH + timedelta(seconds=instant / self.ticks)
        return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)


def read_instants(
    table: Table, columns: Sequence[Column], reading: Conventions, unit: str | None
) -> Instants:
    """`unit` is what the user gave, which names the unit of plain numbers and converts anything else."""
    first = next(
        (
            cell
            for column in columns
            for cell in _top(column)
            if cell and cell[0] != "#" and fold(cell) not in MISSING
        ),
        "",
    )
    counts = (
        bool(conventions(first) and not _COMPACT.fullmatch(first))
        or ":" in first[:4]
        or duration_parts(first)
    )
    if reading.dates in ("unix", "spreadsheet", "numbers") or (counts and reading.dates is None):
        return _counted(table, columns, reading, unit)
    values, zoned = _dated(table, columns, reading)
    return _on_calendar(table, columns, values, _MICRO, reading, zoned)


def _top(column: Column) -> list[str]:
    return column.cells if column.numeric is None else [column.cell(0)]


def _on_calendar(
    table: Table,
    columns: Sequence[Column],
    values: list[Floats],
    ticks: float,
    reading: Conventions,
    zoned: bool,
) -> Instants:
    _refuse_placeholders(table, columns, [instants / (ticks * _DAY) for instants in values])
    since, until = (_edge(field, reading, zoned, ticks) for field in ("since", "until"))
    zone = (_zone(reading) or timezone.utc) if zoned else None
    return Instants(values, ticks, "s", since, until, True, zone)


def _refuse_placeholders(table: Table, columns: Sequence[Column], days: list[Floats]) -> None:
    """Such a date is real if others lie near it, as when a simulation's clock starts in 1970."""
    for column, each in zip(columns, days, strict=True):
        years = 1970 + each / 365.2425
        _refuse_placeholder(table, column, (years < _YEARS.start) | (years > _YEARS.stop))
    every = np.concatenate(days)
    for date, certain in _PLACEHOLDERS.items():
        day = np.datetime64(date).astype(float)
        if not (near := np.abs(every - day) <= 1).any():
            continue
        others = np.abs(every - day)[~near & ~np.isnan(every)]
        if not len(others) or others.min() < (365 if certain else max(5 * 365, np.ptp(others))):
            continue
        for column, rows in zip(columns, np.split(near, len(columns)), strict=True):
            if certain:
                _refuse_placeholder(table, column, rows)
            elif rows.any():
                cell = column.cell(row := int(rows.argmax()))
                cause = "lies years from all other times, where a clock that was reset starts"
                table.note(f"'{cell}' {cause}; if it is false, {leave_out(column, cell)}", row)


def _refuse_placeholder(table: Table, column: Column, rows: Mask, otherwise: str = "") -> None:
    if rows.any():
        row = int(rows.argmax())
        raise table.bad_cell(
            column, row, f"{_PLACEHOLDER}; {leave_out(column, column.cells[row])}{otherwise}"
        )


def note_clock_changes(table: Table, instants: Instants, start: Floats, end: Floats, rows: Indices) -> None:
    """Of times without a zone, where an hour more or less in some period would show."""
    if not instants.dated or instants.zone is not None or not len(start):
        return
    start, end = start / (instants.ticks * _DAY), end / (instants.ticks * _DAY)
    if not (start % 1).any() and not (end % 1).any():
        return
    years = range(1969 + int(start.min() / 365.2425), 1972 + int(end.max() / 365.2425))
    earliest = np.array([f"{year}-{day}" for year in years for day in _CLOCK_CHANGES], "datetime64[D]")
    sundays = np.busday_offset(earliest, 0, "forward", "Sun").astype(float)
    following = sundays[np.searchsorted(sundays + 4 / 24, start)]
    if (crossing := (following < end) & (end - start < _HOUR_SHOWS)).any():
        text = f"{counted(int(crossing.sum()), 'period')} in a night when many clocks change"
        table.note(f"{text}, and the times name no zone; give --timezone", int(rows[crossing].min()))


def _counted(table: Table, columns: Sequence[Column], reading: Conventions, unit: str | None) -> Instants:
    """Instants that are numbers: since some start of the user's, since 1970, or a spreadsheet's days."""
    values, own_unit = read_times(table, columns, reading.decimal)
    for column, instants in zip(columns, values, strict=True):
        table.refuse(column, np.abs(instants) > 1e100, "is too large for a time")
    every = np.concatenate(values)
    if reading.dates == "spreadsheet":
        # A day number of today holds no more than milliseconds.
        values = [np.round((days - 25569) * 86400e3) * 1e3 for days in values]
        if (zone := _zone(reading)) is not None:
            values = [_days_in_zone(table, *pair, zone) for pair in zip(columns, values, strict=True)]
        return _on_calendar(table, columns, values, _MICRO, reading, zone is not None)
    if reading.dates == "unix":
        # Seconds, milliseconds, microseconds or nanoseconds: only one of them makes a date of our time.
        typical = np.quantile(every[every > 0], 0.5, method="lower") if (every > 0).any() else 0
        ticks = next((ticks for ticks in (1e9, 1e6, 1e3) if typical > 1e8 * ticks), 1.0)
        return _on_calendar(table, columns, values, ticks, reading, zoned=True)
    if reading.timezone is not None:
        raise InputError(f"{table.source}: --timezone is for dates, and '{columns[0].name}' holds numbers")
    since, until = (_counted_edge(field, reading, own_unit, columns[0]) for field in ("since", "until"))
    if own_unit is not None:
        return Instants(values, 1, own_unit, since, until)
    factor, own_unit = stated_unit(table, columns, unit)
    if not isinstance(factor, float | int):
        raise InputError(f"{table.source}: the rows differ in their unit; write '{columns[0].name}' in one")
    if reading.dates is None:
        _refuse_dates(table, columns, values, unit, stated=own_unit is not None)
    return Instants(values, 1 / factor, own_unit, since, until)


def _refuse_dates(
    table: Table, columns: Sequence[Column], values: list[Floats], unit: str | None, stated: bool
) -> None:
    """Numbers that may be dates, if it matters that they are."""
    every = np.concatenate(values)
    low, high = np.fmin.reduce(every), np.fmax.reduce(every)
    plain = "or --dates numbers if they count time in the unit of --unit"
    if 25569 < low <= high < 60000 and unit != "d" and not stated:
        cause = f"these may be a spreadsheet's dates; give --dates spreadsheet, {plain}"
        raise table.error(columns[0], 0, cause)
    for ticks, name in ((1, "s"), (1e3, "ms"), (1e6, "us"), (1e9, "ns")):
        if 5e8 * ticks < low <= high < 4e9 * ticks and unit not in (None, name) and not stated:
            raise table.error(columns[0], 0, f"these may be Unix times; give --dates unix, {plain}")
        recent = (every > 1e9 * ticks) & (every < 2.1e9 * ticks)
        if recent.any() and (recent | np.isnan(every) | np.isin(every, _NO_UNIX_TIME)).all():
            for column, instants in zip(columns, values, strict=True):
                otherwise = "; if these are not Unix times, give --dates numbers"
                _refuse_placeholder(table, column, np.isin(instants, _NO_UNIX_TIME), otherwise)


def _counted_edge(field: str, reading: Conventions, own_unit: str | None, column: Column) -> float | None:
    if (text := getattr(reading, field)) is None:
        return None
    edge, unit = parse_time(text, reading.decimal or "point") or (np.nan, None)
    if abs(edge) <= 1e100 and (unit is None) == (own_unit is None):
        return edge * SECONDS_IN[unit or "s"] / SECONDS_IN[own_unit or "s"]
    raise InputError(f"--{field} {text}: write it as '{column.name}' is written")


def _days_in_zone(table: Table, column: Column, values: Floats, zone: ZoneInfo) -> Floats:
    instants = values.copy()
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        try:
            instants[row] = _micros(_in_zone(_EPOCH + timedelta(microseconds=values[row]), zone))
        except (ValueError, OverflowError) as error:
            raise table.bad_cell(column, row, str(error)) from error
    return instants


class _Split(NamedTuple):
    """A column of dates, of which few differ in more than their time of day."""

    days: Labels  # Each cell with its clock's digits set to 0.
    hours: Floats
    micros: Floats  # Past the hour. NaN where the clock is odd.


def _split(cells: list[str]) -> _Split:
    days, hours, micros = {"": 0}, [], []
    codes: list[int] = []
    for start in range(0, len(cells), _BATCH):
        batch = [cell[:_LONGEST_DATE] for cell in cells[start : start + _BATCH]]
        text = np.array(batch, f"U{max(map(len, batch)) + 18}")
        hour, rest = _take_clocks(text.view(np.uint32).reshape(len(batch), -1))
        hours.append(hour)
        micros.append(rest)
        codes += [days.setdefault(day, len(days)) for day in text.tolist()]
    return _Split(Labels(list(days), np.array(codes)), np.concatenate(hours), np.concatenate(micros))


def _take_clocks(letters: NDArray[np.uint32]) -> tuple[Floats, Floats]:
    """Reads the digits around each row's first colon, and sets them to 0."""
    rows, colon = np.arange(len(letters)), (letters == ord(":")).argmax(axis=1)

    def digit(place: int, expected: Mask) -> tuple[Floats, Mask]:
        value = letters[rows, colon + place] - float(ord("0"))
        found = expected & (value >= 0) & (value <= 9)
        letters[rows[found], colon[found] + place] = ord("0")
        return np.where(found, value, 0), found

    def pair(place: int, expected: Mask) -> Floats:
        return 10 * digit(place, expected)[0] + digit(place + 1, expected)[0]

    timed = colon > 1
    hours, minutes = pair(-2, timed), pair(1, timed)
    more = timed & (letters[rows, colon + 3] == ord(":"))
    seconds = pair(4, more)
    micros = (minutes * 60 + seconds) * _MICRO
    more &= np.isin(letters[rows, colon + 6], (ord("."), ord(",")))
    for place in range(9):
        value, more = digit(7 + place, more)
        micros += value * (10**5 // 10**place)
    return hours, np.where((hours < 24) & (minutes < 60) & (seconds < 60), micros, np.nan)


def _dated(table: Table, columns: Sequence[Column], reading: Conventions) -> tuple[list[Floats], bool]:
    """Each day is parsed once. Only a cell that is odd, or on a day when clocks change, is parsed alone."""
    zone, splits = _zone(reading), [_split(column.cells) for column in columns]
    order = reading.dates or _order(table, columns, splits)
    values = []
    examples: dict[bool, tuple[Column, int]] = {}
    for column, (days, hours, micros) in zip(columns, splits, strict=True):
        starts, zoned, halves = np.array([_day_start(day, order, zone) for day in days.names])[days.codes].T
        hours = np.where(halves, np.where(hours > 12, np.nan, hours % 12), hours)
        instants = starts + hours * 3600 * _MICRO + micros
        for row in np.flatnonzero(np.isnan(instants) & (days.codes > 0)).tolist():
            instants[row], zoned[row] = _instant(table, column, row, order, zone)
        for kind in (True, False):
            if (rows := (zoned == kind) & (days.codes > 0)).any():
                examples.setdefault(kind, (column, int(rows.argmax())))
        values.append(instants)
    if len(examples) > 1:
        raise table.bad_cell(*examples[False], "has no UTC offset, and others have; give --timezone")
    return values, False not in examples


def _day_start(day: str, order: str | None, zone: ZoneInfo | None) -> tuple[float, bool, bool]:
    """The instant, whether its zone is known, and whether it starts half a day, AM or PM."""
    with suppress(ValueError):
        moment, zoned = parse_timestamp(day, order, zone)
        if moment.utcoffset() == (moment + timedelta(hours=25)).utcoffset() and len(day) < _LONGEST_DATE:
            return _micros(moment), zoned, bool((match := _match(day)) and match["half"])
    return np.nan, False, False


def _instant(
    table: Table, column: Column, row: int, order: str | None, zone: ZoneInfo | None
) -> tuple[float, bool]:
    cell = column.cells[row]
    try:
        moment, zoned = parse_timestamp(cell, order, zone)
    except ValueError as error:
        cause = f"is not a date; {leave_out(column, cell)}" if fold(cell) in MISSING else str(error)
        if cause == _PLACEHOLDER or cell.startswith("0000-00-00") or cell == "0":
            cause = f"{_PLACEHOLDER}; {leave_out(column, cell)}"
        elif conventions(cell):
            cause = "is a number among dates; write all one way, or give --dates numbers if all are"
        raise table.bad_cell(column, row, cause) from error
    return _micros(moment), zoned


def _order(table: Table, columns: Sequence[Column], splits: list[_Split]) -> str | None:
    """The one order of day, month and year in which every date of the table exists."""
    dates: dict[tuple[str, ...], tuple[Column, int]] = {}
    settled = False
    for column, (days, _, _) in zip(columns, splits, strict=True):
        for code, row in zip(*np.unique(days.codes, return_index=True), strict=True):
            if (day := days.names[code])[:4].isdecimal():
                settled = True
            elif (match := _match(day)) and (match["a"] + match["b"]).isdecimal():
                dates.setdefault(match.group("a", "b", "c"), (column, int(row)))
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
        raise ValueError(_PLACEHOLDER)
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


def _edge(field: str, reading: Conventions, zoned: bool, ticks: float) -> float | None:
    """The time of --since or --until."""
    if (text := getattr(reading, field)) is None:
        return None
    number = None if reading.dates != "unix" or _COMPACT.fullmatch(text) else parse_number(text, "point")
    if number is not None and 1e8 < number / ticks < 7e9:
        return number
    try:
        order = reading.dates if reading.dates in _ORDERS else None
        moment, own_zone = parse_timestamp(text, order, _zone(reading))
    except ValueError as error:
        raise InputError(f"--{field}: '{text}' {error}") from error
    if own_zone != zoned:
        cure = "add Z or an offset such as +01:00" if zoned else "leave its offset out"
        raise InputError(f"--{field} {text}: to compare it with the file's times, {cure}, or give --timezone")
    return _micros(moment) / (_MICRO / ticks)
