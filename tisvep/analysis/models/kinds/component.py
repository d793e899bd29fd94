"""`kind: component`: one unit with a mean time to failure and to repair."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tisvep.analysis.models.definition import Outputs, Reference, names_used
from tisvep.analysis.models.expressions.tree import TIME, Expression
from tisvep.analysis.models.expressions.units import Units
from tisvep.analysis.models.scope import Scope
from tisvep.analysis.models.steady import Steady
from tisvep.analysis.samples import Floats


@dataclass(frozen=True, eq=False)
class Component:
    mttf: Expression
    mttr: Expression

    def names(self) -> Iterator[Reference]:
        return names_used([self.mttf, self.mttr])

    def parts(self) -> Iterator[Reference]:
        return iter([])

    def check(self, units: Units, parts: Mapping[str, Outputs]) -> Outputs:
        units.require(self.mttf, TIME)
        units.require(self.mttr, TIME)
        return Outputs()

    def steady(self, scope: Scope) -> Steady:
        up, down = scope.time(self.mttf), scope.time(self.mttr)
        cycle = up + down
        return Steady(up / cycle, down / cycle, 1 / cycle)

    def measure(self, scope: Scope, name: str) -> Floats:
        raise KeyError(name)
