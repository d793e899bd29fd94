"""A Graphviz graph that is built a line at a time."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

MOST_NODES = 2_000
# Fills that stay apart in grey and for the colour-blind.
UP, DOWN, PLAIN = "#e3f1e1", "#f2b8a8", "#eef2f7"
FLUSH_LEFT = "\r"  # Ends a line of a label that is not to be centred.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", FLUSH_LEFT: "\\l"})


class TooLarge(Exception):
    pass


def wrapped(*lines: str, width: int = 34) -> str:
    return "\n".join(part for line in lines for part in textwrap.wrap(line, width, break_long_words=False))


def _listed(attributes: dict[str, object]) -> str:
    def quoted(value: object) -> str:
        text = "".join(it if it.isprintable() or it in "\n\r" else " " for it in str(value))
        return text.translate(_ESCAPES)

    return "[" + ", ".join(f'{key}="{quoted(value)}"' for key, value in attributes.items()) + "]"


@dataclass
class DotGraph:
    _lines: list[str] = field(default_factory=list)
    _depth: int = 1
    _nodes: int = 0

    def style(self, what: str, **attributes: object) -> None:
        """`what` is graph, node or edge."""
        self._add(f"{what} {_listed(attributes)}")

    def node(self, **attributes: object) -> str:
        self._nodes += 1
        if self._nodes > MOST_NODES:
            raise TooLarge
        self._add(f"n{self._nodes} {_listed(attributes)}")
        return f"n{self._nodes}"

    def edge(self, tail: str, head: str, **attributes: object) -> None:
        self._add(f"{tail} -> {head} {_listed(attributes)}".removesuffix(" []"))

    @contextmanager
    def frame(self, label: str) -> Iterator[None]:
        self._add(f"subgraph cluster_{len(self._lines)} {{")
        self._depth += 1
        self.style("graph", label=label, labeljust="l", style="rounded,dashed", color="gray55", fontsize=11)
        yield
        self._depth -= 1
        self._add("}")

    @property
    def text(self) -> str:
        return "\n".join(["digraph {", *self._lines, "}", ""])

    def _add(self, line: str) -> None:
        self._lines.append("  " * self._depth + line)
