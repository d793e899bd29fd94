"""Figures that were published, or recomputed by an independent solver."""

from pathlib import Path

import pytest
from scipy.optimize import brentq

import tisvep
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.solution import solve_problem

MONITORING = str(Path(__file__).with_name("monitoring.yaml"))
THREE_EACH = {f"replicas_{stage}": "3" for stage in (1, 2, 3, 4)}


@pytest.fixture(params=["bundled", "written out"])
def five_layer(request):
    if request.param == "bundled":
        return "five-layer"
    return str(request.getfixturevalue("shared") / "models/five-layer.yaml")


@pytest.mark.parametrize(
    ("name", "cut"), [("n1", 0.99621419), ("n2", 0.99621419), ("n3", 0.99620152), ("n4", 0.99520173)]
)
def test_five_layer_nodes(five_layer, name, cut):
    solution = tisvep.load_model(five_layer, submodel=name).solve()
    assert cut <= solution.availability < cut + 1e-8
    assert solution.states == 8


def test_five_layer_chain(five_layer):
    assert tisvep.load_model(five_layer).solve().availability == pytest.approx(0.98392904, abs=5e-9)


def test_three_replicas_a_stage_are_the_fewest_for_six_nines():
    counts = [[3, 3, 3, 3], [3, 3, 3, 4], [2, 9, 9, 9], [9, 2, 9, 9], [9, 9, 2, 9], [9, 9, 9, 2]]
    up = (
        load_problem("five-layer")
        .solve(dict(zip(THREE_EACH, zip(*counts, strict=True), strict=True)))
        .steady.up
    )
    assert up[:2] == pytest.approx([0.9999997262, 0.9999998361], abs=1e-10)
    assert max(up[2:]) < 0.999999


@pytest.mark.parametrize(
    ("parameter", "root", "within"), [("mttf_docker", 131.4875, 5e-5), ("mttr_docker", 1.470904, 5e-7)]
)
def test_six_nines_are_lost_at_the_critical_docker_times(parameter, root, within):
    problem = load_problem("five-layer", settings=THREE_EACH)
    found = brentq(lambda hours: problem.solve({parameter: hours}).steady.down - 1e-6, 0.01, 1500)
    assert found == pytest.approx(root, abs=within)


@pytest.mark.parametrize(
    ("cards", "states", "throughput"),
    [(1, 160, 0.0925846346333826), (2, 4600, 0.173871706178), (3, 58400, 0.233071166010)],
)
def test_kanban(shared, cards, states, throughput):
    problem = load_problem(str(shared / "models/kanban.yaml"), settings={"cards": str(cards)})
    result = solve_problem(problem).as_json()
    assert (result["states"], result["availability"]) == (states, None)
    assert result["measures"] == {"throughput": pytest.approx(throughput, abs=1e-12)}


@pytest.mark.parametrize(("name", "expected"), [("s1", 0.999613608), ("s3", 0.998928684)])
def test_raid_storage_within_a_fault_tree_and_a_diagram(name, expected):
    assert tisvep.load_model(MONITORING, submodel=name).solve().availability == pytest.approx(
        expected, abs=1e-9
    )
