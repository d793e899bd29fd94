"""Writes a net out: every copy of its sub-nets, and a place and two more transitions for Erlang phases."""

import math
from dataclasses import replace

from tisvep.analysis.models.expressions.tree import (
    TRUE,
    Expression,
    Node,
    Number,
    Tokens,
    apply,
    walk,
)
from tisvep.analysis.models.expressions.values import whole_number
from tisvep.analysis.models.nets.library import Fixed
from tisvep.analysis.models.nets.naming import Copy, Naming, copy_name
from tisvep.analysis.models.nets.net import (
    MOST_TOKENS,
    Arc,
    Exponential,
    General,
    Immediate,
    Net,
    Transition,
)
from tisvep.analysis.models.nets.template import Template, WrittenTransition
from tisvep.distributions import distribution_named, written_keys
from tisvep.errors import InputError

MOST_PLACES = 5_000
MOST_TRANSITIONS = 20_000
_MOST_PRIORITY = 1_000_000
_MOST_PHASES = 10_000
_ONE = Number(1)


def lay_out(template: Template, fixed: Fixed) -> Net:
    naming = Naming(template, fixed)
    copies = [(part, copy) for part in template.parts for copy in naming.copies(part)]
    for things, count, most in (
        ("places", sum(len(part.places) for part, _ in copies), MOST_PLACES),
        ("transitions", sum(len(part.transitions) for part, _ in copies), MOST_TRANSITIONS),
    ):
        if not 0 < count <= most:
            raise InputError(f"{template.where}: it has {count:,} {things}, and may have from 1 to {most:,}")
    initial = {
        copy_name(name, tuple(copy.values())): naming.whole_number(count, copy, 0, MOST_TOKENS)
        for part, copy in copies
        for name, count in part.places.items()
    }
    naming.places = {name: number for number, name in enumerate(initial)}
    transitions: list[Transition] = []
    for part, copy in copies:
        for name, written in part.transitions.items():
            transition = _transition(copy_name(name, tuple(copy.values())), written, naming, copy)
            phases = written.settings.get("phases")
            if phases and (count := naming.whole_number(phases, copy, 1, _MOST_PHASES)) > 1:
                transitions += in_phases(transition, count, len(initial))
                initial[f"{transition.name}/phase"] = 0
            else:
                transitions.append(transition)
    return Net(
        template.where,
        tuple(initial),
        tuple(initial.values()),
        tuple(transitions),
        naming.expand(template.up, {}) if template.up else None,
        {name: _measure(expression, naming) for name, expression in template.measures.items()},
        template.one_token,
    )


def in_phases(transition: Transition, count: int, place: int) -> list[Transition]:
    """The same mean time as an Erlang time. `place` counts the phases that have passed."""
    assert isinstance(transition.timing, Exponential)
    name, where = transition.name, transition.where
    timing = Exponential(apply("*", Number(count), transition.timing.rate))
    last = Arc(place, Number(count - 1))
    return [
        Transition(f"{name}/phase", where, timing, (), (Arc(place, _ONE),), (last,), transition.enabled),
        replace(transition, timing=timing, inputs=(*transition.inputs, last)),
        reset_of(transition, place),
    ]


def reset_of(transition: Transition, place: int) -> Transition:
    """Empties the place that counts its phases, as soon as it is disabled."""
    passed = Tokens(place)
    disabled = apply("and", apply(">", passed, Number(0)), apply("not", transition.enabled))
    # Above every priority of a file, so that no firing can enable it again before it has been reset.
    reset = Immediate(_ONE, _MOST_PRIORITY + 1 + place)
    return Transition(
        f"{transition.name}/reset", transition.where, reset, (Arc(place, passed),), guard=disabled
    )


def _transition(name: str, written: WrittenTransition, naming: Naming, copy: Copy) -> Transition:
    settings, servers = written.settings, math.inf if written.infinite else 1
    if "servers" in settings:
        servers = naming.whole_number(settings["servers"], copy, 1, MOST_TOKENS)
    return Transition(
        name,
        written.where,
        _timing(written, naming, copy),
        _arcs(written.inputs, naming, copy),
        _arcs(written.outputs, naming, copy),
        _arcs(written.inhibitors, naming, copy),
        naming.settle(settings["guard"], copy) if "guard" in settings else TRUE,
        servers,
    )


def _timing(written: WrittenTransition, naming: Naming, copy: Copy) -> Immediate | Exponential | General:
    settings = written.settings
    if written.distribution:
        keys = distribution_named(written.distribution).form_of(settings.keys() & written_keys())
        return General(written.distribution, {key: naming.expand(settings[key], copy) for key in keys})
    if "weight" in settings:
        priority = (
            naming.whole_number(settings["priority"], copy, 0, _MOST_PRIORITY)
            if "priority" in settings
            else 1
        )
        return Immediate(naming.expand(settings["weight"], copy), priority)
    if "rate" in settings:
        return Exponential(naming.expand(settings["rate"], copy))
    return Exponential(apply("/", _ONE, naming.expand(settings["mean"], copy)))


def _arcs(written: dict[str, Expression], naming: Naming, copy: Copy) -> tuple[Arc, ...]:
    arcs: dict[int, Node] = {}
    for name, expression in written.items():
        if (place := naming.place(name, expression, copy)) in arcs:
            raise expression.error(f"two arcs come to the place '{list(naming.places)[place]}'; write one")
        count = naming.settle(expression, copy)
        if isinstance(count, Number):
            count = Number(whole_number(expression, count.value, 0, MOST_TOKENS))
        arcs[place] = count
    return tuple(Arc(place, count) for place, count in arcs.items())


def _measure(expression: Expression, naming: Naming) -> Expression:
    tree = naming.expand(expression, {})
    if any(isinstance(node, Tokens) for node in walk(tree, into_rewards=False)):
        raise expression.error(f"in '{expression.text}': a place must stand inside P{{...}} or E{{...}}")
    return replace(expression, tree=tree)
