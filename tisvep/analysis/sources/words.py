"""Columns of words: flags, states, units and the levels of a factor."""

import re
import shlex
from collections.abc import Mapping, Set
from itertools import compress

import numpy as np

from tisvep.analysis.samples import Mask, counted
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.selection import same_value
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.timeline import DOWN, UNOBSERVED, UP, States
from tisvep.errors import InputError, hint

# How R, pandas, MATLAB and SQL write an empty cell.
NULLS = frozenset({"na", "nan", "nat", "null"})
MISSING = NULLS | {"n/a", "#n/a"}


def _meanings(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(true.split(), True) | dict.fromkeys(false.split(), False)


# A spreadsheet saves TRUE and FALSE in its own language. A bare F is missing: it is false, or failed.
_YES = _meanings("true yes y wahr vrai vero verdadero verdadeiro", "false no n falsch faux falso")
FAILED = _meanings("failed failure fail", "censored suspended suspension survived")
_UP = _meanings("up online resolved", "down offline firing") | {
    f"{fault}{joint}{moment}": up
    for fault in ("fault", "failure", "outage", "incident", "downtime")
    for joint in ("_", "-", " ", "")
    for moment, up in _meanings("end ended", "start started begin").items()
}
_UNKNOWN = MISSING | {"", "-", "?", "unknown", "no data", "nodata", "no_data", "stale", "unmonitored"}
THING_NAME = re.compile(
    r"host|node|server|machine|device|component|service|target|unit|instance|vm|serial|asset"
)
_MOST_QUOTED = 6  # Words.
_DIGIT = re.compile(r"([01])([.,]0*)?(e[-+]?0+)?")


def _word(cell: str) -> str:
    return fold(cell).removesuffix(".")


def _yes(word: str) -> bool | None:
    digit = _DIGIT.fullmatch(word)
    return digit[1] == "1" if digit else _YES.get(word)


def is_flag(levels: list[str]) -> bool:
    words = set(map(_word, levels)) - {""}
    lettered = words in ({"t", "f"}, {"f", "s"}, {"f", "c"})
    return lettered or (bool(words) and all(_yes(word) is not None or word in FAILED for word in words))


def split_flag(table: Table, text: str) -> tuple[Column, str | None]:
    """COLUMN, or COLUMN=VALUE. A column's own name may hold the sign, as in `status (1=failed)`."""
    name, sign, value = text.rpartition("=")
    if not sign or table.matching(text):
        return table.find(text), None
    if not table.matching(name):
        name, _, value = text.partition("=")
    return table.find(name.strip()), value.strip()


def read_failed(table: Table, column: Column, value: str | None, means_failed: bool) -> Mask:
    """`means_failed` is what the user said of `value`, or without one of 1, true and yes."""
    if value is None:
        return _flags(table, column, means_failed, FAILED, frozenset()).astype(bool)
    labels = column.labels
    named = _named(table, column, value, np.ones(len(labels.names), bool))[labels.codes]
    return named if means_failed else ~named


def read_states(table: Table, column: Column, value: str | None, means_up: bool) -> States:
    if value is None:
        states = _flags(table, column, means_up, _UP, _UNKNOWN)
    else:
        labels = column.labels
        known = np.array([fold(name) not in _UNKNOWN for name in labels.names])
        named = _named(table, column, value, known)
        meanings = np.where(named | known, np.where(named == means_up, UP, DOWN), UNOBSERVED)
        states = meanings.astype(np.int8)[labels.codes]
    if (unknown := states == UNOBSERVED).any():
        row = int(unknown.argmax())
        text = f"{counted(int(unknown.sum()), 'row')} without a state, such as '{column.cell(row)}'"
        table.note(f"{text}, taken as neither up nor down", row)
    return states


def _named(table: Table, column: Column, value: str, known: Mask) -> Mask:
    """Which of the column's words the user named. Commas divide several, unless one word has them."""
    words = column.labels.names
    values = [value] if same_value(words, value).any() else [it.strip() for it in value.split(",")]
    found = [same_value(words, it) for it in values]
    named: Mask = np.logical_or.reduce(found)
    rest = list(dict.fromkeys(fold(word) for word in compress(words, known & ~named)))
    if absent := [it for it, rows in zip(values, found, strict=True) if not rows.any()]:
        cause = f"no row has {column.name} '{absent[0]}'"
        # Where all rows say the same, it may be that nothing failed.
        if not named.any() and len(rest) > 1:
            raise InputError(f"{table.source}: {cause}; {hint(absent[0], words[: _MOST_QUOTED * 3])}")
        table.note(f"{cause}; check the spelling")
    if len(rest) > 1:
        listed = ", ".join(f"'{word}'" for word in rest[:_MOST_QUOTED]) + " and more" * (
            len(rest) > _MOST_QUOTED
        )
        cure = f"to count one alike, add it after a comma: {column.name}={value},{rest[-1]}"
        table.note(f"{column.name}: {listed} all count as the opposite of '{value}'; {cure}")
    return named


def _flags(
    table: Table, column: Column, one_means: bool, words: Mapping[str, bool], unknown: Set[str]
) -> States:
    """`one_means` is what the user said of 1, true and yes. `words` mean the same whatever was said."""
    if column.numeric is not None and ((column.numeric == 0) | (column.numeric == 1)).all():
        return np.equal(column.numeric, float(one_means)).astype(np.int8)
    labels = column.labels.renamed(_word)
    known: dict[str, int] = {**dict.fromkeys(unknown, UNOBSERVED), **words}
    if "t" in labels.names:
        known |= {"t": one_means, "f": not one_means}
    elif words is FAILED and {"s", "c"} & set(labels.names):
        known |= _meanings("f", "s c")
    meanings = [known.get(word) if (yes := _yes(word)) is None else yes == one_means for word in labels.names]
    strange = np.array([meaning is None for meaning in meanings])[labels.codes]
    if strange.any():
        pair, flags = (
            ("failed/censored", ("censored", "event")) if words is FAILED else ("up/down", ("down", "up"))
        )
        meaning = pair.split("/")[not one_means]
        example = f"--{flags[one_means]} {shlex.quote(f'{column.name}=WORD')}"
        cure = f"correct it, or name the word that means {meaning}: {example}"
        cause = f"is not a flag: 1/0, true/false, yes/no or {pair}; {cure}"
        raise table.bad_cell(column, int(strange.argmax()), cause)
    return np.array(meanings, np.int8)[labels.codes]


def read_levels(table: Table, column: Column) -> Labels:
    labels = column.labels
    if "" in labels.names:
        cause = f"empty, so the row belongs to no group; {leave_out(column, '')}"
        raise table.error(column, int(labels.rows("").argmax()), cause)
    if table.code_page_assumed and (foreign := [name for name in labels.names if not name.isascii()]):
        # Western words seldom have three accents in a row, and the words of other scripts little else.
        if garbled := [name for name in foreign if re.search(r"[^\0-\x7f]{3}", name)]:
            cause = "is not UTF-8; name the code page with --encoding, such as cp1251, cp932 or gbk"
            table.refuse(column, labels.rows(garbled[0]), cause)
        table.aside(f"not UTF-8, so read as Windows-1252; if '{foreign[0]}' looks wrong, give --encoding")
    spellings: dict[str, str] = {}
    for level in labels.names:
        first = spellings.setdefault(_word(level), level)
        if first != level:
            table.refuse(column, labels.rows(level), f"is also spelled '{first}'; write each level one way")
    return labels


def leave_out(column: Column, cell: str) -> str:
    return f"correct it, or leave such rows out with --where {shlex.quote(f'{column.name}!={cell}')}"
