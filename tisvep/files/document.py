"""A YAML file as plain data that remembers the line of each value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tisvep.errors import InputError
from tisvep.files.fields import Place as Place
from tisvep.files.text import read_text

# Real files nest about ten deep and hold a few thousand values.
MAX_BYTES = 2_000_000
MAX_DEPTH = 64
MAX_VALUES = 200_000
MOST_SHOWN = 10
_TOO_DEEP = f"nested more than {MAX_DEPTH} deep"
_TOO_MANY = f"more than {MAX_VALUES:,} keys and values once aliases are expanded"
_TOO_LONG = f"more than {MAX_BYTES:,} characters once aliases are expanded"

# PyYAML's wheels come with libyaml, which is many times faster.
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

# PyYAML follows YAML 1.1, where `no` is false, `010` is 8 and `1e-3` is text. These are the 1.2 forms.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_ODD_SPACE = re.compile("[\u00a0\u2007\u202f]")
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    data: Any
    lines: dict[Place, int]
    # What Python would spell otherwise, such as `0755`, `1.10` and `true`, in case they are meant as text.
    spellings: dict[Place, str] = field(default_factory=dict)

    def locate(self, place: Sequence[str | int]) -> str:
        """`file:line: key.path` for the deepest part of `place` that the file holds."""
        found: Place = ()
        for part in place:
            if (*found, part) in self.lines:
                found = (*found, part)
        keys = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in found)
        return f"{self.path}:{self.lines[found]}" + (f": {keys.lstrip('.')}" if keys else "")

    def error(self, place: Sequence[str | int], cause: str) -> InputError:
        return self.errors([(place, cause)])

    def errors(self, problems: Sequence[tuple[Sequence[str | int], str]]) -> InputError:
        lines = [f"{self.locate(place)}: {cause}" for place, cause in problems[:MOST_SHOWN]]
        if len(problems) > MOST_SHOWN:
            lines.append(f"and {len(problems) - MOST_SHOWN} more")
        return InputError("\n".join(lines))


def read_document(path: Path) -> Document:
    return parse_document(path, read_text(path, MAX_BYTES, any_code_page=True))


def parse_document(path: Path, text: str) -> Document:
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: a control character, which YAML does not allow")
    try:
        _survey(path, text)
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not valid YAML: an escape that is no character") from error
    if root is None:
        raise InputError(f"{path}:1: the file is empty")
    builder = _Builder(path, {(): root.start_mark.line + 1})
    return Document(path, text, builder.build(root, ()), builder.lines, builder.spellings)


def _survey(path: Path, text: str) -> None:
    """Before any tree is built, which libyaml does by recursion without a limit."""
    depth = values = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        values += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH:
            cause = _TOO_DEEP
        elif values > MAX_VALUES:
            cause = _TOO_MANY
        elif getattr(event, "tag", None):
            cause = "a tag, which means nothing here; if the '!' is part of the text, put the text in quotes"
        else:
            continue
        raise InputError(f"{path}:{event.start_mark.line + 1 if event.start_mark else 1}: {cause}")


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    mark, cause = error.problem_mark, str(error.problem)
    if mark and text[mark.index : mark.index + 1] == "\t":
        cause = "a tab; indent with spaces"
    elif "nesting depth" in cause:
        cause = _TOO_DEEP
    elif fence := re.search(r"^```", text, re.MULTILINE):
        line = text.count("\n", 0, fence.start()) + 1
        return InputError(f"{path}:{line}: not valid YAML: a Markdown fence; remove the lines of ```")
    elif error.context and error.context_mark:
        cause += f" ({error.context}, line {error.context_mark.line + 1})"
    if space := _ODD_SPACE.search(text):
        cause += f"; line {text.count(chr(10), 0, space.start()) + 1} has a no-break space, so retype it"
    line = min(mark.line, text.count("\n")) + 1 if mark else 1
    return InputError(f"{path}:{line}: not valid YAML: {cause}")


@dataclass
class _Builder:
    path: Path
    lines: dict[Place, int]
    spellings: dict[Place, str] = field(default_factory=dict)
    values: int = 0
    characters: int = 0

    def build(self, node: yaml.Node, place: Place) -> Any:
        self._spend(node, len(place))
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for name, (key, value) in self._entries(node, len(place)).items():
                self.lines[(*place, name)] = key.start_mark.line + 1
                mapping[name] = self.build(value, (*place, name))
            return mapping
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[(*place, index)] = item.start_mark.line + 1
            return [self.build(item, (*place, index)) for index, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        scalar = node.value if node.style else _plain_scalar(node.value)
        if type(scalar) in (int, float, bool) and str(scalar) != node.value:
            self.spellings[place] = node.value
        return scalar

    def _entries(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, "'<<' merges mappings only")
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self._spend(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a name")
            if key.value in own:
                first = own[key.value][0].start_mark.line + 1
                raise self._error(key, f"duplicate key '{key.value}', first given on line {first}")
            own[key.value] = (key, value)
        if "<<" in own:
            _, merged = own.pop("<<")
            for source in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
                self._spend(source, depth + 1)
                own = self._entries(source, depth + 1) | own
                # Each merge copies what has been gathered so far.
                self.characters += len(own)
        return own

    def _spend(self, node: yaml.Node, depth: int) -> None:
        self.values += 1
        self.characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if depth > MAX_DEPTH:
            raise self._error(node, _TOO_DEEP)
        if self.values > MAX_VALUES:
            raise self._error(node, _TOO_MANY)
        if self.characters > MAX_BYTES:
            raise self._error(node, _TOO_LONG)

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.path}:{node.start_mark.line + 1}: {cause}")


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text
