"""The solver and the simulator agree on every bundled net, and on every file's main model."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from tests.analysis.simulation.nets import agrees
from tisvep.analysis.models.expressions.tree import TIME
from tisvep.analysis.models.kinds.instance import ModelInstance
from tisvep.analysis.models.kinds.net_model import NetModel
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.reader import load_model
from tisvep.analysis.models.solution import solve_problem
from tisvep.analysis.simulation.simulate import simulate_problem
from tisvep.files.bundled import bundled_files


def cases():
    for label in bundled_files("analysis"):
        file = load_model(label)
        for name, model in file.models.items():
            if name == file.main or isinstance(model, NetModel | ModelInstance):
                yield label, name


def with_exponential_times(label, folder):
    """The solver takes no others, so each becomes an exponential time of the same mean."""
    data = yaml.safe_load(bundled_files("analysis")[label].read_text())
    parts = [
        part
        for it in data["models"].values()
        if it.get("kind") == "srn"
        for part in (it, *it.get("repeat", []))
    ]
    general = [it for part in parts for it in part.get("transitions", {}).values() if "distribution" in it]
    for it in general:
        if it["distribution"] == "uniform":
            it["mean"] = f"(({it['min']}) + ({it['max']})) / 2"
        for key in ("distribution", "min", "max", "sd", "shape"):
            it.pop(key, None)
    (folder / "m.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
    return str(folder / "m.yaml") if general else label


def with_frequent_failures(problem):
    """Each time becomes its cube root in hours: their order stays, and the gaps between them shrink."""
    inputs = {
        key: replace(it, quantity=it.quantity._replace(value=np.cbrt(it.quantity.value)))
        for key, it in problem.inputs.items()
        if it.quantity.power == TIME
    }
    return replace(problem, inputs=problem.inputs | inputs)


@pytest.mark.slow
@pytest.mark.parametrize(("label", "name"), list(cases()))
def test_the_simulator_agrees_with_the_solver(label, name, tmp_path):
    problem = with_frequent_failures(load_problem(with_exponential_times(label, tmp_path), name=name))
    exact, found = solve_problem(problem), simulate_problem(problem, events=60_000)
    if found.refusals or None in found.measures.values():
        found = simulate_problem(problem, events=2_000_000)
    assert not found.refusals
    pairs = {key: (found.measures[key], it.value) for key, it in exact.measures.items()}
    if exact.availability:
        pairs["unavailability"] = found.unavailability, exact.availability.down
        pairs |= {"mttf": (found.mttf, exact.mttf), "mttr": (found.mttr, exact.mttr)}
    assert {key: pair for key, pair in pairs.items() if not (pair[0] and agrees(*pair))} == {}
