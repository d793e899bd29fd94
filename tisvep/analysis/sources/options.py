"""What the flags of `tisvep fit` say about a file. Each field is named after its flag."""

from dataclasses import asdict, dataclass
from pathlib import Path

from tisvep.errors import InputError, hint

# The flags that give the times in one way, and the others that may join them.
_FORMS = (
    (("lower", "upper"), ("count",)),
    (("start", "end"), ("count", "event", "censored", "censored_file", "until")),
    (("timestamp",), ("up", "down", "per", "log", "keep_first", "until")),
)
_PLAIN = ("column", "count", "event", "censored", "censored_file")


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
        return [name for name in asdict(self).values() if name is not None]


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


_CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy", "ymd", "unix", "spreadsheet", "numbers"),
    "log": ("changes", "polls"),
}


def flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def given(columns: Columns, reading: Conventions) -> list[str]:
    return [
        field for field, value in (asdict(columns) | asdict(reading)).items() if value not in (None, False)
    ]


def check_together(columns: Columns, reading: Conventions) -> None:
    """No flag is ignored: one that cannot apply is a misunderstanding."""
    for field, choices in _CHOICES.items():
        if (value := getattr(reading, field)) not in (None, *choices):
            raise InputError(f"{flag(field)} {value}: {hint(value, choices)}")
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
        return
    if extra := [field for field in fields if field not in _PLAIN]:
        either = "--start and --end, or " if extra[0] in ("dates", "timezone", "until") else ""
        raise InputError(f"{flag(extra[0])} needs {either}--timestamp")
