"""A net as its file writes it, before any value is known."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from tisvep.analysis.models.expressions.tree import PLAIN, RATE, TIME, Expression, names_in
from tisvep.analysis.models.expressions.units import CONDITION, Unit, Units
from tisvep.distributions import written_keys

# The keys of a transition that hold an expression.
SETTINGS: dict[str, Unit] = {
    "guard": CONDITION,
    "rate": RATE,
    **{word: TIME if key.time else PLAIN for word, key in written_keys().items()},
    **dict.fromkeys(("weight", "priority", "servers", "phases"), PLAIN),
}


@dataclass(frozen=True)
class WrittenTransition:
    where: str
    settings: dict[str, Expression]
    inputs: dict[str, Expression]
    outputs: dict[str, Expression]
    inhibitors: dict[str, Expression] = field(default_factory=dict)
    infinite: bool = False
    distribution: str | None = None


@dataclass(frozen=True)
class SubNet:
    """It has a copy for each value of its indices. With no index it stands once."""

    places: dict[str, Expression]
    transitions: dict[str, WrittenTransition]
    # One expression, or a list with one for each copy.
    definitions: dict[str, Expression | list[Expression]] = field(default_factory=dict)
    indices: tuple[str, ...] = ()
    condition: Expression | None = None


@dataclass(frozen=True)
class Template:
    where: str
    indices: dict[str, Expression]  # Each runs from 1 to this.
    parts: list[SubNet]
    up: Expression | None
    measures: dict[str, Expression]
    one_token: bool = False

    @property
    def definitions(self) -> dict[str, list[Expression]]:
        return {
            name: written if isinstance(written, list) else [written]
            for part in self.parts
            for name, written in part.definitions.items()
        }

    def expressions(self) -> list[Expression]:
        defined = [it for written in self.definitions.values() for it in written]
        return [*defined, *(it for it, _ in self._with_units()), *self.measures.values()]

    def check(self, outside: Units) -> dict[str, Unit]:
        """Returns the unit of each measure."""
        definitions = self.definitions
        for name, written in (definitions | {key: [it] for key, it in self.indices.items()}).items():
            if name in outside.parameters:
                raise written[0].error(f"'{name}' is a parameter too; choose another name")
        own: dict[str, Unit] = dict.fromkeys(self.indices, PLAIN)
        units = replace(outside, own=own)
        for name in _used_first(definitions):
            first, *others = definitions[name]
            own[name] = units.of(first)
            for other in others:
                units.require(other, own[name])
        for expression, wanted in self._with_units():
            units.require(expression, wanted)
        return {name: units.of(expression, measure=True) for name, expression in self.measures.items()}

    def _with_units(self) -> Iterator[tuple[Expression, Unit]]:
        conditions, counts = [self.up], [*self.indices.values()]
        for part in self.parts:
            conditions.append(part.condition)
            counts += part.places.values()
            for it in part.transitions.values():
                counts += [*it.inputs.values(), *it.outputs.values(), *it.inhibitors.values()]
                yield from ((expression, SETTINGS[key]) for key, expression in it.settings.items())
        yield from ((expression, CONDITION) for expression in conditions if expression)
        yield from ((expression, PLAIN) for expression in counts)


def _used_first(definitions: dict[str, list[Expression]]) -> list[str]:
    uses = {
        name: {used.partition(".")[0] for it in written for used in names_in(it.tree)} & definitions.keys()
        for name, written in definitions.items()
    }
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise definitions[cycle[0]][0].error(f"it is defined by itself: {' -> '.join(cycle)}") from None
