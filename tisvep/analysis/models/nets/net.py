"""A net with its sub-nets and phases laid out: all that a solver or a simulator needs to know.

Whatever decides which markings can be reached is a number here. Only times, weights, `up` and the measures
still hold names, so one net serves every value of those. Times are in hours.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tisvep.analysis.models.expressions.tree import TRUE, Expression, Node, Number, Tokens, apply
from tisvep.errors import InputError

MOST_TOKENS = 10**9


class Arc(NamedTuple):
    """Its tokens are counted in the marking before the firing. An arc of zero tokens is no arc."""

    place: int
    tokens: Node


@dataclass(frozen=True)
class Immediate:
    """Fires before any timed transition. Among those enabled at the highest priority, weights decide."""

    weight: Node  # Zero disables it.
    priority: int


@dataclass(frozen=True)
class Exponential:
    rate: Node  # Of one server. Zero disables it.


@dataclass(frozen=True)
class General:
    """A time that is drawn when a server starts, and forgotten if it is stopped before it fires."""

    distribution: str
    parameters: dict[str, Node]  # One of the distribution's forms, in its order.


@dataclass(frozen=True, eq=False)
class Transition:
    name: str
    where: str
    timing: Immediate | Exponential | General
    inputs: tuple[Arc, ...] = ()
    outputs: tuple[Arc, ...] = ()
    inhibitors: tuple[Arc, ...] = ()
    guard: Node = TRUE
    servers: float = 1  # May be infinite.

    @cached_property
    def enabled(self) -> Node:
        """The guard and the arcs as one condition. Priorities come on top of it."""
        conditions = [] if self.guard is TRUE else [self.guard]
        conditions += [apply(">=", Tokens(place), count) for place, count in self.inputs]
        for place, count in self.inhibitors:
            below = apply("<", Tokens(place), count)
            constant = isinstance(count, Number) and count.value > 0
            conditions.append(below if constant else apply("or", below, apply("=", count, Number(0))))
        return apply("and", *conditions) if conditions else TRUE

    @cached_property
    def busy(self) -> Node:
        """How many of its servers work, in a marking that enables it."""
        most = Number(self.servers)
        if self.servers == 1:
            return most
        sets = [
            Tokens(place)
            if count == Number(1)
            else apply(
                "if", apply(">", count, Number(0)), apply("floor", apply("/", Tokens(place), count)), most
            )
            for place, count in self.inputs
        ]
        return apply("min", most, *sets)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: the transition '{self.name}' {cause}")

    def bad_time(self, values: Mapping[str, float], marking: str, cause: ValueError) -> InputError:
        given = ", ".join(f"{name} {value:g}" for name, value in values.items())
        return self.error(f"has {given} in {marking}; {cause}")


@dataclass(frozen=True, eq=False)
class Net:
    where: str
    places: tuple[str, ...]  # One with no name is the solver's own, and is not shown.
    initial: tuple[int, ...]
    transitions: tuple[Transition, ...]
    up: Node | None
    measures: dict[str, Expression]
    one_token: bool = False  # A Markov chain, with a place for each state.

    def describe(self, marking: Sequence[int]) -> str:
        held = {
            place: int(count) for place, count in zip(self.places, marking, strict=True) if count and place
        }
        if self.one_token:
            return f"the state '{next(iter(held))}'"
        return "the marking {" + ", ".join(f"{place}: {count}" for place, count in held.items()) + "}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")


def pace(transition: Transition) -> Node:
    """The weight, or the rate of one server."""
    timing = transition.timing
    assert not isinstance(timing, General)
    return timing.weight if isinstance(timing, Immediate) else timing.rate
