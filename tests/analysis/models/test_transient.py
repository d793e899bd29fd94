"""A(t), R(t) and the mean time to first failure."""

import itertools
import math
from fractions import Fraction

import pytest

from tests.analysis.models.exact import close, from_start, mean_life
from tisvep.analysis.models import transient
from tisvep.analysis.models.markov import stationary
from tisvep.analysis.models.markov import transient as methods
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.solution import solve_problem

# Hours to failure and to repair.
TIMES = {"a": (100, 7), "b": (50, 9), "c": (4000, Fraction(1, 360)), "e": (10**7, Fraction(1, 1000))}
UNITS = {
    name: {"kind": "component", "mttf": f"{up} h", "mttr": f"{float(down)} h"}
    for name, (up, down) in TIMES.items()
}


def joint(units):
    """The chain of these components, with a state for each way in which they can be up and down."""
    states, rates = list(itertools.product((True, False), repeat=len(units))), {}
    for state, (n, unit) in itertools.product(states, enumerate(units)):
        rates[state, (*state[:n], not state[n], *state[n + 1 :])] = 1 / Fraction(TIMES[unit][not state[n]])
    return states, rates


def downs(solution):
    return [chance.down for it in solution.moments for chance in (it.availability, it.reliability)]


def test_a_component_has_its_closed_forms(posed):
    solution = solve_problem(posed({"a": UNITS["a"]}), [0, 1e-9, 5], True)
    expected = [(-7 / 107 * math.expm1(-t / 100 - t / 7), -math.expm1(-t / 100)) for t in (0, 1e-9, 5)]
    assert downs(solution) == close([it for pair in expected for it in pair])
    assert solution.first_failure == close(100)
    assert solve_problem(posed({"a": UNITS["a"]}), [8760]).moments[0].reliability.up == close(math.exp(-87.6))


@pytest.mark.parametrize(
    ("structure", "units", "works", "hours"),
    [
        ({"parallel": ["a", "b"]}, "ab", any, 300),
        ({"series": ["a", {"copies": 2, "of": "b"}]}, "abb", lambda s: s[0] and any(s[1:]), 40),
        (
            {"series": [{"parallel": ["a", "b"]}, {"parallel": ["a", "c"]}]},
            "abc",
            lambda s: s[0] or all(s[1:]),
            90,
        ),
        ({"at_least": 2, "of": ["a", "b", "c"]}, "abc", lambda s: sum(s) >= 2, 0.01),
        ({"copies": 3, "of": "a", "need": 2}, "aaa", lambda s: sum(s) >= 2, 500),
        ({"copies": 3, "of": "a", "need": 3}, "aaa", all, 5),
        ({"copies": 3, "of": "e"}, "eee", any, 87600),
    ],
)
def test_a_diagram_agrees_with_its_joint_chain(posed, structure, units, works, hours):
    solution = solve_problem(posed(UNITS | {"top": {"kind": "rbd", "structure": structure}}), [hours], True)
    assert downs(solution) == close(from_start(*joint(units), works, hours), 9)
    assert solution.first_failure == close(mean_life(*joint(units), works), 9)


@pytest.mark.parametrize("most_dense", [1000, 0], ids=["by quadrature", "by one chain"])
def test_copies_of_a_diagram_in_series_with_another(posed, monkeypatch, most_dense):
    monkeypatch.setattr(transient, "MOST_DENSE", most_dense)
    structure = {"series": ["c", {"copies": 2, "of": {"series": ["a", "b"]}}]}
    solution = solve_problem(posed(UNITS | {"top": {"kind": "rbd", "structure": structure}}), [], True)
    expected = mean_life(*joint("cabab"), lambda s: s[0] and (all(s[1:3]) or all(s[3:])))
    assert solution.first_failure == close(expected)


def pool(lives, need):
    """Unlike units in one net, which has a state for each way in which they can be up and down."""
    unit = {
        "for": "i",
        "places": {"ok": 1},
        "define": {"life": [f"{up} h" for up, _ in lives], "repair": [f"{down} h" for _, down in lives]},
        "transitions": {
            "fail": {"in": {"ok": 1}, "mean": "life"},
            "mend": {"out": {"ok": 1}, "inhibit": {"ok": 1}, "mean": "repair"},
        },
    }
    return {"kind": "srn", "indices": {"i": len(lives)}, "repeat": [unit], "up": f"sum(#ok for i) >= {need}"}


@pytest.mark.parametrize(("need", "hours"), [(6, 0.5), (6, 87600), (1, 3), (1, 87600)])
def test_the_sparse_method_agrees_with_the_dense_one_on_a_stiff_chain(posed, monkeypatch, need, hours):
    problem = posed({"net": pool([(1000 * n, 10.0 ** (n % 5 - 3)) for n in range(1, 8)], need)})
    dense = solve_problem(problem, [hours])
    monkeypatch.setattr(methods, "MOST_DENSE", 0)
    assert downs(solve_problem(problem, [hours])) == close(downs(dense), 8)


def test_a_chain_of_thousands_of_states_is_solved_at_ten_years(posed):
    assert stationary.MOST_DENSE < 2**11
    net = solve_problem(posed({"net": pool([(10**5, 0.01)] * 11, 9)}), [87600], True)
    states = range(12)
    rates = {(n, n + 1): Fraction(11 - n, 10**5) for n in range(11)} | {
        (n + 1, n): Fraction(100 * (n + 1)) for n in range(11)
    }
    assert downs(net) == close(from_start(states, rates, lambda n: n <= 2, 87600), 8)
    assert net.first_failure == close(mean_life(states, rates, lambda n: n <= 2))


def chain(*steps):
    transitions = [{"from": a, "to": b, "rate": rate} for a, b, rate in steps]
    return {"unit": {"kind": "ctmc", "initial": "a", "up": ["a", "b"], "transitions": transitions}}


def test_a_chain_that_is_never_repaired_has_a_reliability_and_no_steady_state(posed):
    solution = solve_problem(posed(chain(("a", "b", 2), ("b", "c", 1))), [1], True)
    assert solution.moments[0].reliability.up == close(1 - (1 - math.exp(-1)) ** 2)
    assert (solution.first_failure, solution.availability) == (close(1.5), None)
    assert "no steady state" in solution.notes[0]


def test_a_chance_of_never_failing_makes_the_mean_time_infinite(posed):
    solution = solve_problem(posed(chain(("a", "b", 3), ("a", "c", 1))), [1e6], True)
    assert (solution.moments[0].reliability.up, solution.first_failure) == (close(0.75), math.inf)


def test_a_joint_chain_beyond_the_limit_is_refused_and_the_rest_is_given():
    solution = solve_problem(
        load_problem("five-layer", settings={"replicas_1": "3"}, most_states=100), [1], True
    )
    assert solution.moments[0].availability is not None
    assert solution.moments[0].reliability is None
    assert math.isnan(solution.first_failure)
    assert all("--max-states" in it for it in solution.refusals)
