"""What the flags of `tisvep fit` say about a file. Each field is named after its flag."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from tisvep.errors import InputError, hint

_OF_EACH_ROW = ("count", "event", "censored", "censored_file")
_ROUNDING = ("rounded", "rounded_to")
_OF_UNITS = ("per", "since", "fleet", "keep_first")
_WITH_VALUE = ("event", "censored", "up", "down")
MOST_UNITS = 10**7
# The flags that give the times in one way, and the others that may join them.
_FORMS = (
    (("lower", "upper"), ("count",)),
    (("start", "end"), (*_OF_EACH_ROW, *_OF_UNITS, "until", "overlaps", *_ROUNDING)),
    (("timestamp",), ("up", "down", "log", *_OF_UNITS, "until")),
)
_PLAIN = ("column", *_OF_EACH_ROW, *_ROUNDING)


@dataclass(frozen=True)
class Columns:
    """Which columns hold what."""

    column: str | None = None
    event: str | None = None
    censored: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    start: str | None = None
    end: str | None = None
    timestamp: str | None = None
    up: str | None = None
    down: str | None = None
    per: str | None = None

    @property
    def names(self) -> list[str]:
        """Without the value of a COLUMN=VALUE."""
        given = {field: text for field, text in asdict(self).items() if text is not None}
        return [text.partition("=")[0] if field in _WITH_VALUE else text for field, text in given.items()]

    @property
    def texts(self) -> list[str]:
        return [text for text in asdict(self).values() if text is not None]


@dataclass(frozen=True)
class Conventions:
    """What a file may leave open."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    timezone: str | None = None
    until: str | None = None
    censored_file: Path | None = None
    log: str | None = None
    keep_first: bool = False
    since: str | None = None
    fleet: int | None = None
    overlaps: str | None = None
    rounded: str | None = None
    rounded_to: str | None = None


_CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy", "ymd", "unix", "spreadsheet", "numbers"),
    "log": ("changes", "polls", "faults"),
    "overlaps": ("merge", "keep"),
    "rounded": ("up", "down", "nearest"),
}


def flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def given(columns: Columns, reading: Conventions) -> list[str]:
    values = asdict(columns) | asdict(reading)
    return [field for field, value in values.items() if value is not None and value is not False]


def is_log(columns: Columns, reading: Conventions) -> bool:
    """Whether the rows tell the history of repairable units, or else are each a sample."""
    return columns.timestamp is not None or columns.per is not None or reading.overlaps == "merge"


def with_implied(
    columns: Columns, reading: Conventions, implied: dict[str, str]
) -> tuple[Columns, Conventions]:
    """With the flags that a known format settles, where the user has not said otherwise."""
    said = set(given(columns, reading))
    if {"column", "lower"} & said or not {"start", "timestamp"} & {*said, *implied}:
        return columns, reading
    if "down" in said:
        said.add("up")
    # Any, since each of these flags is text.
    ours: dict[str, Any] = {field: value for field, value in implied.items() if field not in said}
    of_columns = {field: ours.pop(field) for field in asdict(columns) if field in ours}
    return replace(columns, **of_columns), replace(reading, **ours)


def check_choices(reading: Conventions) -> None:
    for field, choices in _CHOICES.items():
        if (value := getattr(reading, field)) not in (None, *choices):
            raise InputError(f"{flag(field)} {value}: {hint(value, choices)}")
    if reading.rounded_to is not None and reading.rounded is None:
        raise InputError("--rounded-to needs the direction too: --rounded up, down or nearest")


def check_together(columns: Columns, reading: Conventions) -> None:
    """No flag is ignored: one that cannot apply is a misunderstanding."""
    fields = [field for field in given(columns, reading) if field not in ("sheet", "encoding", "decimal")]
    if columns.event is not None and columns.censored is not None:
        raise InputError("give --event (1 means failed) or --censored (1 means censored), not both")
    if "censored_file" in fields and {"event", "censored"} & set(fields):
        raise InputError("--censored-file takes the place of --event and --censored; give one of the three")
    for keys, others in _FORMS:
        if not set(keys) & set(fields):
            continue
        form = " and ".join(map(flag, keys))
        if not set(keys) <= set(fields):
            raise InputError(f"{form} go together; give both")
        allowed = (*keys, *others, *(() if "lower" in keys else ("dates", "timezone")))
        if extra := [field for field in fields if field not in allowed]:
            raise InputError(f"{flag(extra[0])} does not go with {form}; leave one of them out")
        if "timestamp" in keys and (columns.up is None) == (columns.down is None):
            raise InputError(
                "--timestamp needs the state, as either --up (1 means up) or --down (1 means down)"
            )
        if "start" in keys:
            _check_list(columns, reading, fields)
        if reading.fleet is not None and not 1 <= reading.fleet <= MOST_UNITS:
            raise InputError(f"--fleet {reading.fleet}: give the number of units, from 1 to {MOST_UNITS:,}")
        if (reading.fleet or 1) > 1 and columns.per is None:
            raise InputError("--fleet needs --per, the column that tells the units apart")
        return
    if extra := [field for field in fields if field not in _PLAIN]:
        either = "" if extra[0] in ("up", "down", "log") else "--start and --end, or "
        needed = "--start and --end" if extra[0] == "overlaps" else f"{either}--timestamp"
        raise InputError(f"{flag(extra[0])} needs {needed}")


def _check_list(columns: Columns, reading: Conventions, fields: list[str]) -> None:
    if not is_log(columns, reading):
        if extra := [field for field in fields if field in _OF_UNITS]:
            raise InputError(f"{flag(extra[0])} is for the outages of units; add --per, or --overlaps merge")
    elif reading.overlaps == "keep":
        raise InputError("--per merges the outages of each unit; leave out either it or --overlaps keep")
    elif extra := [field for field in fields if field in (*_OF_EACH_ROW, *_ROUNDING)]:
        raise InputError(
            f"{flag(extra[0])} is for rows that are each a sample, and these are read as outages to merge; "
            "leave it out, or leave out --per and --overlaps merge"
        )
