"""SHARPE's `srn` and `gspn` blocks. A timed transition has a rate and a single server."""

import math
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from tisvep.analysis.models.expressions.tree import Node, Number, apply, is_reward, walk
from tisvep.analysis.models.formats.draft import ZERO, Draft, Unsupported
from tisvep.analysis.models.formats.formulas import Formula, bounded, power
from tisvep.analysis.models.formats.sharpe.statements import Block, Line, Statements

_MEASURES = ("srn_exrss", "etok", "prempty", "tput", "util")
_MOST_CALLS = 20_000


@dataclass
class _Net:
    draft: Draft
    file: Statements
    calls: int = 0
    calling: list[str] = field(default_factory=list)

    def read(self, text: str, arguments: Mapping[str, Node] | None = None) -> Node:
        return _Formula(self, text, arguments or {}).read()

    def function(self, name: str) -> Block:
        if name not in self.file.functions:
            raise Unsupported(f"the function '{name}' is neither defined in the file nor supported")
        return self.file.functions[name]

    def call(self, name: str, arguments: list[Node]) -> Node:
        function = self.function(name)
        if len(arguments) != len(function.parameters):
            raise Unsupported(f"'{name}' takes {len(function.parameters)} arguments, not {len(arguments)}")
        self.calls += 1
        if name in self.calling or self.calls > _MOST_CALLS:
            raise Unsupported(f"'{name}' calls itself, or functions are called over {_MOST_CALLS:,} times")
        self.calling.append(name)
        try:
            with self.draft.at(function.line, f"func '{name}'"):
                return self.read(
                    _as_expression(function), dict(zip(function.parameters, arguments, strict=True))
                )
        finally:
            self.calling.pop()


def _as_expression(function: Block) -> str:
    """Its lines, with a ';' to end each that holds an expression."""
    for line in function.parts[0]:
        if line.keyword in ("bind", "loop", "while", "var", "expr"):
            raise Unsupported(f"'{line.keyword}' inside a function is not supported")
    return " ".join(
        it.text if it.text.lower() in ("else", "end") else f"{it.text} ;" for it in function.parts[0]
    )


class _Formula(Formula):
    keywords = ("and", "or", "not", "if", "elseif", "else", "end")

    def __init__(self, net: _Net, text: str, arguments: Mapping[str, Node]) -> None:
        super().__init__(net.draft, text)
        self._net, self._arguments = net, arguments

    def word(self, token: str) -> Node:
        if token == "if":
            return self._cases()
        if token == "^":
            self.expect("(")
            return power(Number(math.e), self.arguments(")")[0])
        if token not in ("#", "?"):
            self.name(token)
        if not self.accept("("):
            return self._arguments[token] if token in self._arguments else self.draft.value(token)
        if token.lower() in _MEASURES:
            return self._measure(token.lower())
        if token == "#":
            name = self.name(self.take())
            self.expect(")")
            return self.draft.place(name)
        if token in ("?", "Rate"):
            name = self.name(self.take())
            self.expect(")")
            if not self.draft.complete:
                raise Unsupported(f"{token}({name}) is supported in measures only")
            return self.draft.enabled(name) if token == "?" else self.draft.firing_rate(name)
        if token.lower() in ("min", "max"):
            return apply(token.lower(), *self.arguments(")"))
        self._net.function(token)  # The arguments of an unknown one would be refused less clearly.
        return bounded(self._net.call(token, [] if self.accept(")") else self.arguments(")")))

    def _statement(self) -> Node:
        node = self.expression()
        self.accept(";")
        return node

    def _cases(self) -> Node:
        condition, value = self._statement(), self._statement()
        if self.accept("elseif"):
            return self.choice(condition, value, self._cases())
        if not self.accept("else"):
            raise Unsupported("an 'if' needs an 'else', and each branch is a single expression")
        node = self.choice(condition, value, self._statement())
        self.expect("end")
        return node

    def _passed(self) -> list[Node]:
        self.expect(";")
        return self.arguments(")")

    def _measure(self, kind: str) -> Node:
        draft = self.draft
        if (model := self.take()) != draft.name or not draft.complete:
            raise Unsupported(f"a result of the model '{model}' is not supported inside '{draft.name}'")
        self.expect(";" if kind == "srn_exrss" else ",")
        name = self.name(self.take())
        values = [] if self.accept(")") else self._passed()
        own = [draft.value(it) for it in self._net.file.nets[model].parameters]
        if [draft.spelt_out(it) for it in values] != [draft.spelt_out(it) for it in own]:
            raise Unsupported(f"it gives '{model}' other arguments than the net is read with")
        if kind == "srn_exrss":
            reward = self._net.call(name, [])
        elif kind in ("etok", "prempty"):
            reward = draft.place(name) if kind == "etok" else apply("=", draft.place(name), ZERO)
        else:
            reward = draft.firing_rate(name) if kind == "tput" else draft.enabled(name)
        if any(map(is_reward, walk(reward))):
            raise Unsupported("a measure inside a reward function is not supported")
        return draft.average(reward)


def read_sharpe(path: Path, file: Statements, name: str, given: Container[str]) -> Draft:
    block = file.nets[name]
    net = _Net(draft := Draft(path, name, block.line, given), file)
    # A net's own parameters take their values from the first result that is asked of it.
    asked = [*file.printed, *(it for lines in file.bindings.values() for it in lines)]
    first = next(filter(None, (_arguments(name, it) for it in sorted(asked))), [])
    passed = {key: first[n : n + 1] for n, key in enumerate(block.parameters)}
    passed = {key: lines for key, lines in passed.items() if [it.text for it in lines] != [key]}
    for key in sorted(passed.keys() & file.bindings.keys()):
        with draft.at(block.line, f"the parameter '{key}'"):
            _require_one_meaning(file, key)
    for key, lines in (file.bindings | passed).items():
        single = len({it.text for it in lines}) == 1
        translate = partial(net.read, lines[0].text) if single else partial(draft.unset, key)
        draft.declare(key, lines[0].number if lines else block.line, translate)
    places, timed, immediate, *arcs = block.parts
    for line in places:
        with draft.at(line.number, f"the place '{line.text.split()[0]}'"):
            draft.add_place(line.text.split()[0])
    for line in places:
        place, _, tokens = line.text.partition(" ")
        with draft.at(line.number, f"the place '{place}'"):
            draft.tokens[place] = net.read(tokens), line.number
    ranked = any(" priority " in it.text.lower() for it in immediate)
    for key, line in (*(("rate", it) for it in timed), *(("weight", it) for it in immediate)):
        transition, _, rest = line.text.partition(" ")
        with draft.at(line.number, f"the transition '{transition}'"):
            draft.add_transition(transition, line.number, _settings(net, key, rest, ranked))
    for key, line in (
        (key, it) for key, lines in zip(("in", "out", "inhibit"), arcs, strict=True) for it in lines
    ):
        with draft.at(line.number, f"the arc '{line.text}'"):
            if len(words := line.text.split(" ", 2)) < 3:
                raise Unsupported("expected its start, its end and its number of tokens")
            place, transition = words[1::-1] if key == "out" else words[:2]
            draft.add_arc(key, place, transition, net.read(words[2]))
    draft.complete = True
    _add_measures(net)
    return draft


def _require_one_meaning(file: Statements, name: str) -> None:
    """Outside the net, a name that is both its parameter and bound keeps the bound value."""
    bodies = [it.parts[0] for it in file.functions.values() if name not in it.parameters]
    for line in (it for lines in (*file.bindings.values(), *bodies) for it in lines):
        if name in re.findall(r"\w+", line.text):
            raise Unsupported(f"line {line.number} uses a bound value of the same name; rename one")


def _settings(net: _Net, key: str, text: str, ranked: bool) -> dict[str, Node | str]:
    """`key` is rate or weight. `ranked` says that some immediate transition has a priority."""
    timing, *rest = re.split(r" (guard|priority)\b", text, flags=re.IGNORECASE)
    options = {word.lower(): net.read(it) for word, it in zip(rest[::2], rest[1::2], strict=True)}
    if 2 * len(options) < len(rest):
        raise Unsupported("it has a second guard or priority; keep one")
    if "priority" in options and key == "rate":
        raise Unsupported("a priority on a timed transition is not supported")
    if "priority" not in options and key == "weight" and ranked:
        raise Unsupported("other immediate transitions have a priority, so give this one its own too")
    kind, _, value = timing.partition(" ")
    if kind.lower() in ("placedep", "dep"):
        place, _, value = value.partition(" ")
        pace: Node = apply("*", net.draft.place(place), net.read(value))
    elif kind.lower() in ("ind", "gendep"):
        pace = net.read(value)
    else:
        raise Unsupported(f"the kind '{kind}' is not supported; ind, placedep, dep and gendep are")
    if "guard" in options:
        options["guard"] = net.draft.condition(options["guard"])
    return {key: pace, **options}


def _split(text: str) -> list[str]:
    """At the commas outside brackets, and as far as a bracket that it did not open."""
    parts: list[list[str]] = [[]]
    depth = 0
    for character in text:
        if (depth := depth + (character == "(") - (character == ")")) < 0:
            break
        if character == "," and not depth:
            parts.append([])
        else:
            parts[-1].append(character)
    return ["".join(it).strip() for it in parts]


def _arguments(net: str, line: Line) -> list[Line]:
    call = re.search(rf"\( ?{net} ?[;,] ?\w+ ?;", line.text)
    return [Line(line.number, it) for it in _split(line.text[call.end() :])] if call else []


def _add_measures(net: _Net) -> None:
    file, draft = net.file, net.draft
    for line in file.printed:
        for text in _split(line.text):
            meant = " ".join(it.text for it in file.bindings.get(text, [])) or text
            named = set(re.findall(r"\w+", meant)) & set(file.nets)
            if named and draft.name not in named:
                continue
            call = re.fullmatch(r"(\w+) ?\( ?\w+ ?[;,] ?(\w+) ?(;[^()]*)?\)", text)
            name = text if text in file.bindings else f"measure_{len(draft.measures) + 1}"
            if call:
                name = call[2] if call[1].lower() == "srn_exrss" else f"{call[1]}_{call[2]}"
            draft.add_measure(name, line.number, partial(_printed, net, text))


def _printed(net: _Net, text: str) -> Node:
    if net.draft.varies(node := net.read(text)):
        raise Unsupported("it counts tokens outside a reward function")
    return node
