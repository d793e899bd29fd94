"""Rewrites a net as a plain GSPN: numbers on its arcs and transitions, and no guards.

That is what every solver takes. A transition that reads the marking is split into cases, each for a range of
tokens in the places that it reads. An arc there and back tests the least, and an inhibitor arc the most. The
cases exclude each other, so the reachable markings, and the rates and chances between them, stay the same.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tisvep.analysis.models.expressions.program import FUNCTIONS, LookUp
from tisvep.analysis.models.expressions.tree import Name, Node, Number, Operation, Tokens, apply
from tisvep.analysis.models.nets.exploration import explore
from tisvep.analysis.models.nets.layout import MOST_TRANSITIONS
from tisvep.analysis.models.nets.net import Arc, Exponential, General, Net, Transition, pace

_MOST_WORK = 500_000

# A tree that compares by what it holds: a number, a place, or a symbol and its operands.
Term = float | Tokens | tuple[str, tuple["Term", ...]]
_Ranges = Mapping[int, tuple[int, int | None]]


@dataclass(frozen=True)
class PlainTransition:
    original: Transition
    numbers: list[float]  # Its rate or weight, or the parameters of a general time.
    servers: float
    inputs: dict[int, int]
    outputs: dict[int, int]
    inhibitors: dict[int, int]


def settled(node: Node, look_up: LookUp) -> Term:
    """With the value of each name put in."""
    if isinstance(node, Operation):
        return _simplified(node.symbol, [settled(it, look_up) for it in node.operands])
    if isinstance(node, Name | Number):
        return float(look_up(node.name) if isinstance(node, Name) else node.value)
    assert isinstance(node, Tokens)
    return node


def _simplified(symbol: str, operands: list[Term]) -> Term:
    numbers = [it for it in operands if isinstance(it, float)]
    if symbol in ("P", "E"):
        return symbol, tuple(operands)
    if len(numbers) == len(operands):
        with np.errstate(all="ignore"):
            return float(FUNCTIONS[symbol](*numbers))
    if symbol == "if" and isinstance(operands[0], float):
        return operands[1] if operands[0] else operands[2]
    if symbol in ("and", "or"):
        if any(bool(it) == (symbol == "or") for it in numbers):
            return float(symbol == "or")
        operands = [it for it in operands if not isinstance(it, float)]
        if len(operands) == 1:
            return operands[0]
    return symbol, tuple(operands)


def _given(term: Term, place: int, tokens: int) -> Term:
    if isinstance(term, tuple):
        return _simplified(term[0], [_given(it, place, tokens) for it in term[1]])
    return float(tokens) if term == Tokens(place) else term


def _places(terms: Sequence[Term]) -> Iterator[int]:
    for term in terms:
        if not isinstance(term, float):
            yield from [term.place] if isinstance(term, Tokens) else _places(term[1])


@dataclass
class _Splitter:
    net: Net
    look_up: LookUp
    most_states: int
    work: int = field(default=0, init=False)

    @cached_property
    def bounds(self) -> list[int]:
        """Found only for a net that needs them, since that takes every reachable marking."""
        # An exponential time can end at any moment, so it reaches whatever another time does.
        transitions = tuple(
            replace(it, timing=Exponential(Number(1))) if isinstance(it.timing, General) else it
            for it in self.net.transitions
        )
        found = explore(replace(self.net, transitions=transitions), self.look_up, self.most_states)
        return [int(it) for it in found.tokens.max(axis=1)]

    def split(self, transition: Transition) -> Iterator[PlainTransition]:
        timing, servers = transition.timing, transition.servers
        groups = (transition.inputs, transition.outputs, transition.inhibitors)
        times = list(timing.parameters.values()) if isinstance(timing, General) else [pace(transition)]
        trees = [transition.guard, *times, *(arc.tokens for arcs in groups for arc in arcs)]
        terms = [settled(it, self.look_up) for it in trees]
        # Storm would let three tokens on an arc of two keep one and a half servers busy.
        taken = terms[1 + len(times) :][: len(transition.inputs)]
        batches = isinstance(timing, Exponential) and servers != 1 and any(it not in (0, 1) for it in taken)
        if batches or next(_places(terms), None) is not None:
            if isinstance(timing, Exponential):
                # The arcs that test a case would limit the servers, so those go into the rate.
                terms[1], servers = settled(apply("*", times[0], transition.busy), self.look_up), 1
            terms[0] = settled(transition.enabled, self.look_up)
        for case, (ranges, (_, *values)) in enumerate(self._cases(transition, terms, {})):
            if case and isinstance(timing, General):
                # Its timer would start again whenever the marking passed from one case to another.
                cause = "needs several cases for its guard or arcs, which a plain GSPN cannot time as one"
                raise transition.error(f"has a {timing.distribution} time and {cause}")
            numbers, counts = values[: len(times)], iter(values[len(times) :])
            arcs = [_counted(group, counts) for group in groups]
            if isinstance(timing, General) or numbers[0]:
                if not all(0 <= it < np.inf for it in numbers) or any(it is None for it in arcs):
                    if ranges:
                        continue  # The exploration met no such marking, or it would have refused the net.
                    raise transition.error("has a rate, weight, time or arc that is negative or not finite")
                yield _testing(
                    PlainTransition(transition, numbers, servers, *(it or {} for it in arcs)), ranges
                )

    def _cases(
        self, transition: Transition, terms: list[Term], ranges: _Ranges
    ) -> Iterator[tuple[_Ranges, list[float]]]:
        if terms[0] == 0:
            return
        if (place := next(_places(terms), None)) is None:
            yield ranges, [it for it in terms if isinstance(it, float)]
            return
        self.work += self.bounds[place] + 1
        if self.work > _MOST_WORK:
            raise transition.error("splits into too many cases to be written as a plain GSPN")
        outcomes = [[_given(it, place, count) for it in terms] for count in range(self.bounds[place] + 1)]
        starts = [count for count, it in enumerate(outcomes) if not count or it != outcomes[count - 1]]
        for least, below in zip(starts, [*starts[1:], None], strict=True):
            yield from self._cases(transition, outcomes[least], {**ranges, place: (least, below)})


def _counted(arcs: Sequence[Arc], counts: Iterator[float]) -> dict[int, int] | None:
    """None if one of them is no number of tokens."""
    found = {arc.place: next(counts) for arc in arcs}
    if not all(0 <= it < np.inf and abs(it - round(it)) <= 1e-14 * it for it in found.values()):
        return None
    return {place: round(count) for place, count in found.items() if count}


def _testing(plain: PlainTransition, ranges: _Ranges) -> PlainTransition:
    for place, (least, below) in ranges.items():
        if (more := least - plain.inputs.get(place, 0)) > 0:
            plain.inputs[place], plain.outputs[place] = least, plain.outputs.get(place, 0) + more
        if below is not None:
            plain.inhibitors[place] = min(below, plain.inhibitors.get(place, below))
    return plain


def plain_transitions(net: Net, look_up: LookUp, most_states: int) -> list[PlainTransition]:
    splitter, found = _Splitter(net, look_up, most_states), []
    for transition in net.transitions:
        for plain in splitter.split(transition):
            found.append(plain)
            if len(found) > MOST_TRANSITIONS:
                raise net.error(f"as a plain GSPN it would have more than {MOST_TRANSITIONS:,} transitions")
    return found
