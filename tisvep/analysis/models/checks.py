"""What must hold across a model file: names that exist, units that agree, no model built of itself."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from tisvep.analysis.models.definition import Model, Outputs, Parameter, Reference
from tisvep.analysis.models.expressions.units import Unit, Units
from tisvep.analysis.models.kinds.instance import ModelInstance
from tisvep.errors import InputError, hint


def check_models(
    models: Mapping[str, Model], parameters: Mapping[str, Parameter]
) -> tuple[dict[str, Outputs], dict[str, set[str]]]:
    """Returns what each model gives, and the parameters on which that depends."""
    for model in models.values():
        for name, where in _references(model):
            if name not in models:
                raise InputError(f"{where}: no model '{name}'; {hint(name, models)}")
    results: dict[str, dict[str, Unit]] = {}
    units = Units(
        {name: it.quantity.power for name, it in parameters.items()},
        {name: it.where for name, it in parameters.items()},
        results,
    )
    outputs: dict[str, Outputs] = {}
    reads: dict[str, set[str]] = {}
    for name in _parts_first(models):
        reads[name] = _reads(models[name], reads)
        outputs[name] = models[name].check(units, outputs)
        results[name] = outputs[name].units
    return outputs, reads


def _references(model: Model) -> Iterator[Reference]:
    yield from model.parts()
    yield from (Reference(name.partition(".")[0], where) for name, where in model.names() if "." in name)


def _parts_first(models: Mapping[str, Model]) -> list[str]:
    graph = {name: dict(_references(model)) for name, model in models.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{graph[cycle[0]][cycle[1]]}: a model cannot be built of itself: {' -> '.join(cycle)}"
        ) from None


def _reads(model: Model, reads: Mapping[str, set[str]]) -> set[str]:
    found = {parameter for part in model.parts() for parameter in reads[part.name]}
    if isinstance(model, ModelInstance):
        for name, expression in model.replaced.items():
            if name not in found:
                cure = hint(name, sorted(found))
                raise expression.error(f"'{model.base.name}' does not use the parameter '{name}'; {cure}")
        found -= set(model.replaced)
    for name, _ in model.names():
        found |= reads[name.partition(".")[0]] if "." in name else {name}
    return found
