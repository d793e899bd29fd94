"""A net as the tables that the event loop reads, and its faults in words."""

import math

import numpy as np

from tisvep.analysis.kernels import runs_of
from tisvep.analysis.models.expressions.code import Assembler, value_of
from tisvep.analysis.models.expressions.program import Array, LookUp, evaluate
from tisvep.analysis.models.expressions.tree import (
    TRUE,
    Node,
    Number,
    Operation,
    apply,
    is_reward,
    places_in,
    walk,
)
from tisvep.analysis.models.nets.arcs import tabulate_arcs
from tisvep.analysis.models.nets.drawn import Drawn
from tisvep.analysis.models.nets.net import General, Immediate, Net, Transition, pace
from tisvep.analysis.simulation import event_loop
from tisvep.analysis.simulation.event_loop import Readers
from tisvep.analysis.simulation.times import Time, fitted_time, time_of
from tisvep.errors import InputError

Marking = tuple[int, ...]


class Rules:
    """Holds nothing of any replication, so a result does not depend on which ran before it."""

    def __init__(self, name: str, net: Net, look_up: LookUp, measured: bool) -> None:
        self.name, self.net, self.look_up = name, net, look_up
        trees = [it.tree for it in net.measures.values() if measured]
        found = (it for tree in trees for it in walk(tree) if isinstance(it, Operation) and is_reward(it))
        self.rewards = list(dict.fromkeys(found))
        transitions, assembler = net.transitions, Assembler(look_up)
        trees = [*map(_speed, transitions), net.up or TRUE, *(it.operands[0] for it in self.rewards)]
        self.time_places = [
            sorted({place for tree in _parameters(it).values() for place in places_in(tree)})
            for it in transitions
        ]
        self.most_time_places = max(map(len, self.time_places), default=0)
        reads = [set(places_in(tree)) for tree in trees]
        for places, transition, more in zip(reads, transitions, self.time_places, strict=False):
            places.update(more, places_in(running(transition)))
        of_places: list[list[int]] = [[] for _ in net.places]
        for reader, places in enumerate(reads):
            for place in places:
                of_places[place].append(reader)
        key_starts, key_places = runs_of(self.time_places)
        self.readers = Readers(
            np.array([*map(_kind, transitions), event_loop.UP, *[event_loop.REWARD] * len(self.rewards)]),
            np.array([assembler.add(it) for it in trees]),
            np.array(
                [it.timing.priority if isinstance(it.timing, Immediate) else 0 for it in transitions], int
            ),
            np.array([assembler.add(running(it)) for it in transitions], int),
            *runs_of(of_places),
            key_starts.astype(int),
            key_places,
        )
        self._parameters = [
            {key: assembler.add(tree) for key, tree in _parameters(it).items()} for it in transitions
        ]
        self.arcs, self.code = tabulate_arcs(net, assembler), assembler.finish()
        self._times: dict[tuple[int, ...], Time] = {}

    def time(self, number: int, marking: Array) -> Time:
        """What that transition's timers draw from."""
        if (key := (number, *marking[self.time_places[number]].tolist())) not in self._times:
            transition, code = (
                self.net.transitions[number],
                self.code._replace(values=self.code.values.copy()),
            )
            values = {
                name: value_of(code, entry, marking) for name, entry in self._parameters[number].items()
            }
            timing = transition.timing
            assert isinstance(timing, General)
            try:
                self._times[key] = (
                    fitted_time(timing, values)
                    if isinstance(timing, Drawn)
                    else time_of(timing.distribution, values)
                )
            except ValueError as error:
                raise transition.bad_time(values, self.net.describe(marking.tolist()), error) from None
        return self._times[key]

    def speed_error(self, speeds: Array, marking: Array) -> InputError:
        """Of the transitions that race in this marking, given each one's weight or rate."""
        kinds, priorities = self.readers.kinds[: len(self.net.transitions)], self.readers.priorities
        speeds, where = speeds[: len(kinds)], self.net.describe(marking.tolist())
        racing, what = kinds == event_loop.EXPONENTIAL, "rate"
        if (urgent := (kinds == event_loop.IMMEDIATE) & (speeds != 0)).any():
            racing, what = urgent & (priorities == priorities[urgent].max()), "weight"
        for number in np.flatnonzero(racing & ~(np.isfinite(speeds) & (speeds >= 0))):
            transition = self.net.transitions[number]
            with np.errstate(all="ignore"):
                written = evaluate(pace(transition), self.look_up, marking[:, np.newaxis]).item()
            return transition.error(
                f"has a {what} of {speeds[number] if 0 <= written < math.inf else written:g} in {where}; "
                "it must be finite and not below zero"
            )
        return self.net.error(f"the {what}s in {where} are too large to be added up")


def running(transition: Transition) -> Node:
    """While this is false its timers stand still."""
    return transition.timing.running if isinstance(transition.timing, Drawn) else TRUE


def _parameters(transition: Transition) -> dict[str, Node]:
    return transition.timing.parameters if isinstance(transition.timing, General) else {}


def _kind(transition: Transition) -> int:
    if isinstance(transition.timing, General):
        return event_loop.TIMER
    return event_loop.IMMEDIATE if isinstance(transition.timing, Immediate) else event_loop.EXPONENTIAL


def _speed(transition: Transition) -> Node:
    speed = transition.busy
    if not isinstance(transition.timing, General):
        each = pace(transition)
        # With no input arc, infinitely many servers are busy, and a rate of zero must still disable them.
        speed = each if transition.servers == 1 else apply("if", each, apply("*", each, speed), Number(0))
    return apply("if", transition.enabled, speed, Number(0))
