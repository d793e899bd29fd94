"""The statements of a SHARPE file, sorted by what they are for. Its expressions are still text here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tisvep.errors import InputError

SECTIONS = (
    "places",
    "timed transitions",
    "immediate transitions",
    "input arcs",
    "output arcs",
    "inhibitor arcs",
)
# These set how SHARPE computes or prints, and nothing of the model.
_IGNORED = ("format", "echo", "epsilon", "factor", "verbose")
_OPENERS = ("if", "loop", "while")
_HEAD = re.compile(r"(\w+) ?(?:\(([\w, ]*)\))? ?(.*)")


class Line(NamedTuple):
    number: int
    text: str

    @property
    def keyword(self) -> str:
        return re.split(r"\W", self.text, maxsplit=1)[0].lower()

    @property
    def rest(self) -> str:
        return self.text[len(self.keyword) :].strip()


class Block(NamedTuple):
    """A function, whose body is one part, or a net with a part for each of `SECTIONS`."""

    line: int
    parameters: list[str]
    parts: list[list[Line]]


@dataclass
class Statements:
    bindings: dict[str, list[Line]] = field(default_factory=dict)  # Empty for a loop's variable.
    functions: dict[str, Block] = field(default_factory=dict)
    nets: dict[str, Block] = field(default_factory=dict)
    printed: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_statements(path: Path, text: str) -> Statements:
    found, lines = Statements(), _lines(text)
    for line in lines:
        if line.keyword in ("bind", "var"):
            for it in [Line(line.number, line.rest)] if line.rest else _until_end(path, line, lines):
                name, _, value = it.text.partition(" ")
                found.bindings.setdefault(name, []).append(Line(it.number, value))
        elif line.keyword in ("func", "srn", "gspn"):
            _read_block(path, line, lines, found)
        elif line.keyword == "expr":
            found.printed.append(Line(line.number, line.rest))
        elif line.keyword == "loop":
            _skip_loop(path, line, lines, found)
        elif line.keyword not in (*_IGNORED, "end"):
            known = "srn, gspn, bind, var, func and expr"
            raise InputError(f"{path}:{line.number}: '{line.text.split()[0]}' is not supported; {known} are")
    if not found.nets:
        raise InputError(f"{path}:1: there is no 'srn' block in this file")
    return found


def _lines(text: str) -> Iterator[Line]:
    words: list[str] = []
    start = 0
    for number, row in enumerate(text.split("\n"), 1):
        if not words and row.lstrip().startswith("*"):
            continue
        start = start if words else number
        words += row.rstrip().removesuffix("\\").split()
        if words and not row.rstrip().endswith("\\"):
            yield Line(start, " ".join(words))
            words = []


def _until_end(path: Path, head: Line, lines: Iterator[Line], nested: bool = False) -> list[Line]:
    body: list[Line] = []
    depth = 1
    for line in lines:
        opens = nested and (line.keyword in _OPENERS or line.text.lower() == "bind")
        if not (depth := depth + opens - (line.text.lower() == "end")):
            return body
        body.append(line)
    cure = (
        f"; it has six, one after each of: {', '.join(SECTIONS)}" if head.keyword in ("srn", "gspn") else ""
    )
    raise InputError(f"{path}:{head.number}: this '{head.keyword}' lacks an 'end'{cure}")


def _read_block(path: Path, line: Line, lines: Iterator[Line], found: Statements) -> None:
    if not (head := _HEAD.fullmatch(line.rest)) or (head[3] and line.keyword != "func"):
        raise InputError(f"{path}:{line.number}: expected a name, and then any parameters in brackets")
    if line.keyword != "func":
        blocks, parts = found.nets, [_until_end(path, line, lines) for _ in SECTIONS]
    elif head[3]:
        blocks, parts = found.functions, [[Line(line.number, head[3])]]
    else:
        blocks, parts = found.functions, [_until_end(path, line, lines, nested=True)]
    if head[1] in blocks:
        raise InputError(f"{path}:{line.number}: '{head[1]}' is defined twice; keep one")
    blocks[head[1]] = Block(line.number, re.findall(r"\w+", head[2] or ""), parts)


def _skip_loop(path: Path, loop: Line, lines: Iterator[Line], found: Statements) -> None:
    """What a loop varies has no single value, unless the file binds it outside the loop too."""
    in_bind = False
    for line in (loop, *_until_end(path, loop, lines, nested=True)):
        if line.keyword in ("bind", "end") and not line.rest:
            in_bind = line.keyword == "bind"
        elif in_bind or line.keyword in ("bind", "loop"):
            found.bindings.setdefault(re.split(r"\W", line.text if in_bind else line.rest)[0], [])
    found.notes.append(
        f"{path}:{loop.number}: 'loop' is not supported, and is left out; `model sweep` varies a parameter"
    )
