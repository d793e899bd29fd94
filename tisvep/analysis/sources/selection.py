"""`--where`: which rows of a file, or samples of a run, are kept."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from tisvep.analysis.samples import Mask, counted
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.table import fold, fold_name
from tisvep.errors import InputError, hint

_MOST_LISTED = 20


@dataclass(frozen=True)
class Condition:
    name: str
    equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.name}{'=' if self.equal else '!='}{self.value}"


def parse_condition(text: str) -> Condition:
    if not (match := re.fullmatch(r"([^=]*?[^=!<>\s])\s*(!=|==?)(.*)", text, re.DOTALL)):
        raise InputError(f"--where {text}: write it as NAME=VALUE or NAME!=VALUE")
    return Condition(match[1].strip(), match[2] != "!=", match[3].strip())


def select(
    source: str, conditions: Sequence[Condition], labels_of: Callable[[str], Labels], noun: str
) -> tuple[Mask, str]:
    """The rows that pass, and a report of how many."""
    kept, doubts = passing(source, conditions, labels_of, noun)
    report = f"{source}: kept {kept.sum():,} of {counted(len(kept), noun)}, by {_flags(conditions)}"
    return kept, "; ".join([report, *(doubt.removeprefix(f"{source}: ") for doubt in doubts)])


def passing(
    source: str, conditions: Sequence[Condition], labels_of: Callable[[str], Labels], noun: str
) -> tuple[Mask, list[str]]:
    """The rows that pass, and what may be mistyped. Several values with `=` for one name are alternatives."""
    tests: dict[tuple[str, str | None], Mask] = {}
    idle = []
    for condition in conditions:
        labels = labels_of(condition.name)
        rows = _same_level(labels.names, condition.value)[labels.codes]
        if not rows.any():
            known = f"; {hint(condition.value, labels.names)}" if len(labels.names) <= _MOST_LISTED else ""
            absent = f"no {noun} has {condition.name} '{condition.value}'"
            if condition.equal:
                raise InputError(f"{source}: {absent}{known}")
            idle.append(f"{source}: {absent}, so --where {condition} leaves nothing out")
        key = fold_name(condition.name), None if condition.equal else condition.value
        tests[key] = rows | tests.get(key, False) if condition.equal else ~rows
    kept: Mask = np.logical_and.reduce(list(tests.values()))
    if not kept.any():
        raise InputError(f"{source}: no {noun} passes {_flags(conditions)}")
    return kept, idle


def _flags(conditions: Sequence[Condition]) -> str:
    return " ".join(f"--where {condition}" for condition in conditions)


def _same_level(levels: list[str], value: str) -> Mask:
    """A number matches a level that equals it, unless one is spelt like it: 3.1 and 3.10 may be releases."""
    if (same := same_value(levels, value)).any() or (number := _number(value)) is None:
        return same
    return np.array([_number(level) == number for level in levels], bool)


def _number(text: str) -> Decimal | None:
    """None too for 1.000, which may be a thousand."""
    plain = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", text := text.strip())
    return Decimal(text) if plain and not re.fullmatch(r"-?[1-9]\d{0,2}\.000", text) else None


def same_value(levels: list[str], value: str) -> Mask:
    """Words match in any letter case, and a whole number with any zeros after it that are not thousands."""
    word = fold(value)
    zeros = "0+" if word == "0" else "0{1,2}|0{4,}"
    pattern = re.compile(re.escape(word) + (f"([.,]({zeros}))?" if word.lstrip("-").isdecimal() else ""))
    return np.array([bool(pattern.fullmatch(fold(level))) for level in levels], bool)
