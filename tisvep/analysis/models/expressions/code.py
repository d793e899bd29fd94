"""Turns trees into a table of instructions, which a kernel follows for one marking at a time.

Every instruction names the next, so a condition is left as soon as it is decided. An entry is the position of
an instruction, or, if it is negative, the complement of the position of the result among the values.
The results are those of `program.py`, to the last digit.
"""

import math
from typing import NamedTuple

import numpy as np

from tisvep.analysis.kernels import inlined_kernel, interpreted, kernel
from tisvep.analysis.models.expressions.program import FUNCTIONS, Array, LookUp
from tisvep.analysis.models.expressions.tree import COMPARISONS, Name, Node, Number, Operation, Tokens

# An instruction is: what to do, two operands, where the result goes, the next entry, and the next if false.
_WIDTH = 6
# `_WITHIN` asks whether a place holds from so many to so many tokens, as nearly every arc and guard does.
_WITHIN, _LOAD, _LESS, _AT_MOST, _EQUAL, _ADD, _MULTIPLY, _DIVIDE, _MIN, _MAX, _FLOOR = range(11)
_ARITHMETIC = {"+": _ADD, "*": _MULTIPLY, "/": _DIVIDE, "min": _MIN, "max": _MAX}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_ANY_COUNT = 2**31 - 1

# The entries of these two constants.
ZERO, ONE = ~0, ~1


class Code(NamedTuple):
    instructions: Array
    values: Array  # Constants, and room for results. So two threads cannot share it.


@inlined_kernel
def run(code: Code, entry: int, marking: Array) -> float:
    instructions, values = code
    while entry >= 0:
        if instructions[entry] == _WITHIN:
            count = marking[instructions[entry + 1]]
            within = instructions[entry + 2] <= count <= instructions[entry + 3]
            entry = instructions[entry + 4] if within else instructions[entry + 5]
        else:
            entry = _calculate(instructions, values, entry, marking)
    result: float = values[~entry]
    return result


@kernel
def _calculate(instructions: Array, values: Array, entry: int, marking: Array) -> int:
    what, out = instructions[entry], instructions[entry + 3]
    following: int = instructions[entry + 4]
    if what == _LOAD:
        values[out] = marking[instructions[entry + 1]]
        return following
    a, b = values[instructions[entry + 1]], values[instructions[entry + 2]]
    if what <= _EQUAL:
        holds = a < b if what == _LESS else a <= b if what == _AT_MOST else a == b
        return following if holds else instructions[entry + 5]
    if what == _ADD:
        values[out] = a + b
    elif what == _MULTIPLY:
        values[out] = a * b
    elif what == _DIVIDE:
        values[out] = a / b if b != 0 else a * math.copysign(math.inf, b)
    elif what == _MIN:
        values[out] = a if a < b or a != a else b
    elif what == _MAX:
        values[out] = a if a > b or a != a else b
    else:
        a += 1e-14 * abs(a)
        values[out] = math.floor(a) if abs(a) < 2.0**53 else a
    return following


def value_of(code: Code, entry: int, marking: Array) -> float:
    """Outside a kernel."""
    return interpreted(run)(code, entry, marking)


class Assembler:
    """`look_up` gives one number for each name. What holds no place is computed once, here."""

    def __init__(self, look_up: LookUp) -> None:
        self._look_up = look_up
        self._instructions: list[int] = []
        self._values = [0.0, 1.0]
        self._slots = {value.hex(): slot for slot, value in enumerate(self._values)}
        self._constants: dict[Operation, float | None] = {}
        self._entries: dict[Node, int] = {}

    def add(self, tree: Node) -> int:
        """Its entry, which is negative for a constant."""
        if tree not in self._entries:
            self._entries[tree] = self._result(tree)
        return self._entries[tree]

    def finish(self) -> Code:
        return Code(np.array(self._instructions, np.int32), np.array(self._values, np.float64))

    def constant(self, node: Node) -> float | None:
        """Its value, unless that depends on the marking."""
        if isinstance(node, Number | Name):
            return float(
                node.value if isinstance(node, Number) else np.asarray(self._look_up(node.name)).item()
            )
        if not isinstance(node, Operation):
            return None
        if node not in self._constants:
            known = [self.constant(it) for it in node.operands]
            # Whoever uses a value refuses one that is not finite, and can say what it was for.
            with np.errstate(all="ignore"):
                self._constants[node] = None if None in known else float(FUNCTIONS[node.symbol](*known))
        return self._constants[node]

    def _result(self, node: Node) -> int:
        if (value := self.constant(node)) is not None:
            return ~self._slot_of(value)
        if _is_condition(node):
            return self._branch(node, ONE, ZERO)
        if isinstance(node, Operation) and node.symbol == "if":
            condition, then, otherwise = node.operands
            return self._branch(condition, self._result(then), self._result(otherwise))
        slot = self._slot(node)
        return self._compute(node, slot, ~slot)

    # Code is written from its end to its start, so that each instruction knows the next.

    def _branch(self, node: Node, yes: int, no: int) -> int:
        if (value := self.constant(node)) is not None:
            return yes if value else no
        if not (isinstance(node, Operation) and _is_condition(node)):
            return self._compare("!=", node, Number(0), yes, no)
        if node.symbol == "not":
            return self._branch(node.operands[0], no, yes)
        if node.symbol in COMPARISONS:
            return self._compare(node.symbol, node.operands[0], node.operands[1], yes, no)
        entry = yes if node.symbol == "and" else no
        for operand in reversed(node.operands):
            entry = self._branch(operand, *((entry, no) if node.symbol == "and" else (yes, entry)))
        return entry

    def _compare(self, symbol: str, left: Node, right: Node, yes: int, no: int) -> int:
        if symbol == "!=":
            symbol, yes, no = "=", no, yes
        for relation, place, other in ((symbol, left, right), (_MIRRORED[symbol], right, left)):
            if (
                isinstance(place, Tokens)
                and (n := self.constant(other)) is not None
                and abs(n) < _ANY_COUNT - 1
            ):
                low = {">": math.floor(n) + 1, ">=": math.ceil(n), "=": math.ceil(n)}.get(relation, 0)
                high = {"<": math.ceil(n) - 1, "<=": math.floor(n), "=": math.floor(n)}.get(
                    relation, _ANY_COUNT
                )
                return self._emit(_WITHIN, place.place, low, high, yes, no)
        if symbol in (">", ">="):
            symbol, left, right = _MIRRORED[symbol], right, left
        a, b = self._slot(left), self._slot(right)
        entry = self._emit({"<": _LESS, "<=": _AT_MOST, "=": _EQUAL}[symbol], a, b, 0, yes, no)
        return self._compute(left, a, self._compute(right, b, entry))

    def _compute(self, node: Node, slot: int, following: int) -> int:
        """Leaves its value in the slot."""
        if (value := self.constant(node)) is not None:
            own = self._slot_of(value)
            return following if slot == own else self._emit(_MULTIPLY, own, ~ONE, slot, following)
        if isinstance(node, Tokens):
            return self._emit(_LOAD, node.place, 0, slot, following)
        assert isinstance(node, Operation), "a net is laid out before its expressions are evaluated"
        first, *rest = node.operands
        if node.symbol == "if" or _is_condition(node):
            condition, *cases = node.operands if node.symbol == "if" else (node, Number(1), Number(0))
            return self._branch(condition, *(self._compute(it, slot, following) for it in cases))
        if node.symbol == "floor":
            following = self._emit(_FLOOR, slot, 0, slot, following)
        elif node.symbol == "negative":
            following = self._emit(_MULTIPLY, slot, self._slot_of(-1.0), slot, following)
        for operand in reversed(rest):
            other = self._slot(operand)
            following = self._emit(_ARITHMETIC[node.symbol], slot, other, slot, following)
            following = self._compute(operand, other, following)
        return self._compute(first, slot, following)

    def _slot(self, node: Node) -> int:
        if (value := self.constant(node)) is not None:
            return self._slot_of(value)
        self._values.append(0.0)
        return len(self._values) - 1

    def _slot_of(self, constant: float) -> int:
        if (key := constant.hex()) not in self._slots:
            self._slots[key] = len(self._values)
            self._values.append(constant)
        return self._slots[key]

    def _emit(self, what: int, a: int, b: int, c: int, following: int, otherwise: int = ZERO) -> int:
        self._instructions += (what, a, b, c, following, otherwise)
        return len(self._instructions) - _WIDTH


def _is_condition(node: Node) -> bool:
    return isinstance(node, Operation) and node.symbol in (*COMPARISONS, "and", "or", "not")
