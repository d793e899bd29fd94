"""Units of time as files state them: in a cell such as `3h 20m`, in a header, or in a column of units."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from tisvep.analysis.samples import Floats
from tisvep.analysis.sources.table import Column, Table, fold, fold_name
from tisvep.errors import InputError
from tisvep.units import SECONDS_IN

# A month is a twelfth of a year of 365 days.
_SECONDS = SECONDS_IN | {"ns": 1e-9, "us": 1e-6, "weeks": 7 * 86400.0, "months": 730 * 3600.0}
_SPELLINGS = {
    "ns": "nanos nanosecond nanoseconds",
    "us": "\u03bcs usec micros microsecond microseconds",
    "ms": "msec msecs millis millisecond milliseconds",
    "s": "sec secs second seconds sek sekunden seg segundos secondes secondi",
    "min": "mins minute minutes minuten minutos minuti",
    "h": "hr hrs hour hours stunde stunden hora horas heure heures",
    "d": "day days tage dias días jour jours giorni",
    "weeks": "w wk wks week wochen semanas semaines",
    "months": "mo month monate meses mois",
    "y": "yr yrs year years jahre anos años ans anni",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
NOT_TIME = frozenset(["km", "kilometers", "kilometres", "mi", "miles", "cycles", "revolutions"])
_IN_A_COLUMN = {*UNITS, *NOT_TIME, "m"} - {"w"}
UNIT_HEADER = re.compile(r"(.+ )?(units?|uom)( of .+)?")

_CLOCK = re.compile(
    r"(?:([0-9]{1,9}) ?(?:days?|d),? )?([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])(?:[.,]([0-9]+))?"
)
_AMOUNT = r"[0-9][0-9.,]{0,20}|\.[0-9]{1,20}"
_PART = re.compile(rf"({_AMOUNT}) ?([^\W\d_]+)\.?(?:,? (?:and )?|:)?")
_ISO = re.compile(
    f"p(?:({_AMOUNT})y)?(?:({_AMOUNT})m)?(?:({_AMOUNT})w)?(?:({_AMOUNT})d)?(?:t(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?"
)
_ISO_UNITS = ("y", "months", "weeks", "d", "h", "min", "s")
_BRACKETED = re.compile(r"[(\[] ?(?:in )?([^()\[\]]+?)\.? ?[)\]]")
# After these, a unit tells a period and not what is counted: downtime_per_day, outages_last_30_days.
_PERIOD = re.compile(r"per|each|last|this|of|by|\d+")


def duration_parts(cell: str) -> list[tuple[str, str]]:
    """Each amount and its unit, from the longest unit down; none if the cell is not a duration."""
    if clock := _CLOCK.fullmatch(text := fold(cell)):
        *amounts, fraction = clock.groups("0")
        seconds = f"{amounts.pop()}.{fraction}"
        return list(zip([*amounts, seconds], ("d", "h", "min", "s"), strict=True))
    if iso := _ISO.fullmatch(text):
        return [(amount, unit) for amount, unit in zip(iso.groups(), _ISO_UNITS, strict=True) if amount]
    parts, done = [], 0
    while part := _PART.match(text, done):
        parts.append((part[1], "min" if part[2] == "m" else UNITS.get(part[2], "")))
        done = part.end()
    lengths = [_SECONDS.get(unit, 0) for _, unit in parts]
    # A capital M is a month, or a million, unless hours or seconds stand beside it.
    doubtful = re.search(r"[0-9 ]M\b", cell) and not {"h", "s"} & {unit for _, unit in parts}
    sound = done == len(text) and all(lengths) and lengths == sorted(set(lengths), reverse=True)
    return parts if sound and not doubtful else []


def read_durations(
    table: Table, columns: Sequence[Column], number: Callable[[str], float]
) -> tuple[list[Floats], str]:
    """In the shortest unit that a cell uses. `number` reads an amount, or raises ValueError."""
    values, used = [], set[str]()
    for column in columns:
        labels = column.labels
        seconds = np.zeros(len(labels.names))
        for at, cell in enumerate(labels.names):
            try:
                parts = duration_parts(cell)
                if cell not in ("", "0") and not parts:
                    raise ValueError(
                        "is not a duration with its unit, as others are; write all as 3h 20m or 3:20:00"
                    )
                # A clock may have either decimal mark, whatever the rest of the file has.
                read = float if _CLOCK.fullmatch(cell) else number
                seconds[at] = sum(read(amount) * _SECONDS[unit] for amount, unit in parts) if cell else np.nan
            except ValueError as error:
                raise table.bad_cell(column, int(labels.rows(cell).argmax()), str(error)) from error
            used.update(unit for _, unit in parts)
        values.append(seconds[labels.codes])
    unit = _result_unit(list(used))
    return [each / SECONDS_IN[unit] for each in values], unit


def _result_unit(units: Sequence[str]) -> str:
    shortest = min(map(_SECONDS.__getitem__, units))
    return next((unit for unit in reversed(SECONDS_IN) if SECONDS_IN[unit] <= shortest), "ms")


def unit_column(table: Table, times: Sequence[Column]) -> Column | None:
    """The column that gives each row's unit of time. A `unit` may also be a pump, even one called D."""
    found, names = [], [column.name for column in times]
    for before, column in zip([None, *table.header], table.columns, strict=False):
        if column.name in names or column.numeric is not None:
            continue
        named = UNIT_HEADER.fullmatch(fold_name(column.name))
        if not named and (before not in names or fold(column.cells[0]) not in UNITS):
            continue
        if named and named[1] and any(it.name not in names for it in table.matching(named[1])):
            continue
        words = column.labels.renamed(_unit_word)
        known = np.array([word in _IN_A_COLUMN for word in words.names])
        beside = known.all() and max(map(len, words.names)) > 1
        if known[words.codes].mean() >= 0.5 if named else beside and not table.named:
            found.append(column)
        elif beside:
            # Under another name, `day` may be a shift and `US` a country.
            cure = "if they are the units of the times, name the column 'unit'"
            table.note(f"'{column.name}' holds words such as '{column.cells[0]}', and is not used; {cure}")
    if len(found) > 1:
        both = " and ".join(f"'{column.name}'" for column in found)
        raise InputError(f"{table.source}: both {both} hold units; keep only that of the times")
    return found[0] if found else None


def _unit_word(cell: str) -> str:
    return fold(cell).removesuffix(".").replace("(s)", "s")


def stated_unit(
    table: Table, columns: Sequence[Column], wanted: str | None
) -> tuple[float | Floats, str | None]:
    """What to multiply the columns' plain numbers by, and their unit then. `wanted` is that of --unit."""
    stated = {unit: column for column in columns if (unit := _in_header(table, column, wanted))}
    if len(stated) > 1:
        names = " and ".join(f"'{column.name}' in {unit}" for unit, column in stated.items())
        raise InputError(f"{table.source}: the header has {names}; write both in one unit")
    units, codes = list(stated), None
    if (column := unit_column(table, columns)) is not None:
        words = column.labels.renamed(lambda cell: UNITS.get(word := _unit_word(cell), word))
        if len(words.names) > 1 or words.names[0] in _SECONDS:
            cause = f"is not one of: {', '.join(SECONDS_IN)}"
            table.refuse(column, ~np.isin(words.names, list(_SECONDS))[words.codes], cause)
        for unit, headed in stated.items():
            cause = f"differs from the unit in the header '{headed.name}'; correct one of them"
            table.refuse(column, np.not_equal(words.names, unit)[words.codes], cause)
        units, codes = words.names, words.codes
    if not units:
        return 1, None
    if units[0] not in _SECONDS:
        if wanted is not None and (units[0], wanted) != ("m", "min"):
            _doubt(table, units[0], wanted)
        return 1, None
    if len(units) == 1 and units[0] not in SECONDS_IN and wanted is None:
        return 1, None
    unit = _result_unit(units)
    factors = np.array([_SECONDS[each] / SECONDS_IN[unit] for each in units])
    return (float(factors[0]) if len(units) == 1 else factors[codes]), unit


def _doubt(table: Table, stated: str, wanted: str) -> None:
    if stated == "m":
        cure = "write min or months there, or give --unit min"
        raise InputError(f"{table.source}: the file's unit is 'm', and --unit says {wanted}; {cure}")
    table.note(
        f"the file's unit is {stated}, which is no time, so the results are in {stated} and not {wanted}"
    )


def _in_header(table: Table, column: Column, wanted: str | None) -> str | None:
    """From a row of units, from brackets, or from a word of the name."""
    known = UNITS | {word: word for word in (*NOT_TIME, "m")} | {"std": "h"}
    below = table.units.get(column.name, "")
    for word in map(_unit_word, [below, *_BRACKETED.findall(fold(f"{below} {column.name}"))]):
        if word in known and (word != "std" or "Std" in below + column.name):
            return known[word]
    words = re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name)))
    found = [
        known[word]
        for at, word in enumerate(words)
        if word in known and _counts_in(table, words, at) and not (at and _PERIOD.fullmatch(words[at - 1]))
    ]
    if not found or re.search(r"/ ?(hour|day|week|month|year)$", fold(column.name)):
        return None
    if len(set(found)) > 1 and wanted not in found:
        cure = "rename it, or give one of them as --unit"
        raise InputError(f"{table.source}: '{column.name}' names both {found[0]} and {found[-1]}; {cure}")
    unit = wanted if wanted in found else found[0]
    if len(words) > 1 and unit in _SECONDS and wanted not in (None, unit):
        table.aside(f"'{column.name}' is read in {unit}, as its name says, and converted to {wanted}")
    return unit


def _counts_in(table: Table, words: list[str], at: int) -> bool:
    """Whether such a word is a unit: not `s` for a start, `min` beside `max`, or `pump_d` beside `pump_c`."""
    word, last = words[at], at == len(words) - 1
    if word == "min":
        return last and not any("max" in fold(name) for name in table.header)
    if word in ("s", "h", "d", "us", "ns"):
        stem = re.escape(" ".join(words[:-1]))
        lettered = any(re.fullmatch(f"{stem} ?([a-cefgnw]|eu)", fold_name(name)) for name in table.header)
        return last and at > 0 and not lettered
    if word in ("m", "w", "y", "mi", "mo", "std", "ans", "seg", "second"):
        return False
    return last or word.endswith("s")
