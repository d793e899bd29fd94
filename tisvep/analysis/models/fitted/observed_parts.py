"""Sets the availability that a log shows beside that of the part which takes both of its times."""

from dataclasses import dataclass

from tisvep.analysis.models.availability import Availability
from tisvep.analysis.models.inputs import pairs_from_logs
from tisvep.analysis.models.kinds.component import Component
from tisvep.analysis.models.problem import Problem


@dataclass(frozen=True)
class ObservedPart:
    model: str | None  # The component. With none, the part is a unit with these two mean times.
    parameters: tuple[str, str]
    predicted: Availability
    observed: Availability

    def describe(self) -> str:
        name = self.model or f"a unit with {' and '.join(self.parameters)}"
        seen = self.observed.written(5) if self.observed.down else "1"
        return f"{name} alone comes to {self.predicted.written(5)}, and the log shows {seen}"

    def as_json(self) -> dict[str, object]:
        return {
            "model": self.model,
            "parameters": list(self.parameters),
            "availability": self.predicted.up,
            "observed_availability": self.observed.up,
        }


def observed_parts(problem: Problem) -> list[ObservedPart]:
    file, parts = problem.file, []
    for up, down, log in pairs_from_logs(problem.inputs):
        components = (
            name
            for name, model in file.models.items()
            if isinstance(model, Component) and {up, down} <= set(file.reads[name]) <= set(problem.inputs)
        )
        if name := next(components, None):
            steady = problem.scope().steady(name)
            predicted = Availability.of(steady.up, steady.down)
        else:
            times = [float(problem.inputs[key].quantity.value) for key in (up, down)]
            predicted = Availability.of(*(it / sum(times) for it in times))
        parts.append(
            ObservedPart(name, (up, down), predicted, Availability.of(log.availability, 1 - log.availability))
        )
    return parts
