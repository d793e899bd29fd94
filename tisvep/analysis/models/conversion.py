"""What `model convert` does."""

from collections.abc import Mapping
from pathlib import Path

from tisvep.analysis.models.formats.pnpro_writer import Project, write_pnpro
from tisvep.analysis.models.formats.recognition import read_any
from tisvep.analysis.models.formats.yaml_writer import write_yaml
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.kinds.net_model import NetModel
from tisvep.analysis.models.problem import Problem, load_problem
from tisvep.analysis.models.reader import bundled_model, check_document
from tisvep.errors import InputError, hint


def to_yaml(model: str, name: str | None, settings: Mapping[str, str]) -> str:
    """With the values that `settings` give, and with the model `name` as its main."""
    path = Path(model) if Path(model).is_file() else bundled_model(model).path
    tool, document = read_any(path, settings)
    if tool is None:
        raise InputError(f"{model} is one of our own model files already; --to pnpro writes it for GreatSPN")
    file = check_document(document, model)
    for key in settings.keys() - file.parameters.keys():
        raise InputError(f"--set {key}: {model} has no such parameter; {hint(key, file.parameters)}")
    if name is not None:
        document.data["main"] = load_problem(file, name=name, settings=settings).name
    return write_yaml(document)


def to_pnpro(
    model: str, name: str | None, settings: Mapping[str, str], most_states: int | None
) -> tuple[str, list[str]]:
    """The text, and what it leaves out."""
    project = as_project(load_problem(model, name=name, settings=settings, most_states=most_states))
    return project.text, project.notes


def as_project(problem: Problem) -> Project:
    with problem.limits():
        model, scope = resolve(problem.scope(), problem.name)
        if not isinstance(model, NetModel):
            nets = [key for key, it in problem.file.models.items() if isinstance(it, NetModel)]
            cure = f"give --model: {', '.join(nets)}" if nets else f"{problem.file.label} has none"
            raise InputError(f"PNPRO holds nets and chains, and '{problem.name}' is neither; {cure}")
        return write_pnpro(problem.name, model.net(scope), scope.look_up, problem.library.most_states)
