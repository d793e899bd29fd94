"""Every state's probability, however small, on chains whose rates lie many orders apart."""

from fractions import Fraction
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse, stats

from tests.analysis.models.exact import close, stationary
from tisvep.analysis.models.markov import multilevel
from tisvep.analysis.models.markov import stationary as methods
from tisvep.analysis.models.markov.graph import Graph, Unsolved
from tisvep.analysis.models.markov.gth import solve_dense
from tisvep.analysis.models.markov.inflows import Inflows
from tisvep.analysis.models.markov.multilevel import Multilevel
from tisvep.analysis.models.markov.stationary import Stationary
from tisvep.analysis.models.problem import load_problem


def edges(matrix):
    matrix = sparse.coo_array(matrix)
    kept = (matrix.row != matrix.col) & (matrix.data > 0)
    return Graph(matrix.shape[0], matrix.row[kept], matrix.col[kept]), matrix.data[kept]


def solve(matrix):
    graph, rates = edges(matrix)
    return Stationary(graph).solve(rates[:, np.newaxis])[:, 0]


def iterate(matrix):
    graph, rates = edges(matrix)
    return Multilevel(Inflows.of(graph)).solve(rates)


def gth(matrix):
    return solve_dense(matrix.toarray()[np.newaxis])[0]


def exactly(matrix):
    rates = {pair: Fraction(rate) for pair, rate in matrix.todok().items()}
    return np.array([float(it) for it in stationary(range(matrix.shape[0]), rates).values()])


def line(forth, back):
    return sparse.diags_array([np.array(forth, float), np.array(back, float)], offsets=[1, -1]).tocsr()


def ring(generator, size, shortcuts, orders, reach):
    """A one-way ring with shortcuts, which has likely regions with all but no flow between them."""
    source = np.concatenate([np.arange(size), generator.integers(size, size=shortcuts * size)])
    step = np.concatenate([np.ones(size, int), generator.integers(-reach, reach + 1, size=shortcuts * size)])
    rates = 10 ** generator.uniform(-orders, 0, len(source))
    return sparse.csr_array((rates, (source, (source + step) % size)))


def worst_error(found, expected):
    return np.abs(found / expected - 1).max()


def test_elimination_agrees_with_fractions():
    matrix = ring(np.random.default_rng(0), 26, 1, 12, 3)
    expected = exactly(matrix)
    assert expected.min() < 1e-15
    assert worst_error(gth(matrix), expected) < 1e-13
    assert worst_error(solve(matrix), expected) < 1e-13


INDEPENDENT = {
    "ten orders apart": [line([10.0 ** -(3 + n % 5)], [10.0 ** (n % 4)]) for n in range(12)],
    "a time scale each": [line([10.0**-n], [3 * 10.0**-n]) for n in range(12)],
    "wells": [line([1e-5] * 3 + [1] * 3, [1] * 3 + [2e-5] * 3)] * 4,
    "rings": [ring(np.random.default_rng(n), 14, 1, 10, 3) for n in range(3)],
    "over 20,000 states": [line([1e-4, 1e-7], [10.0**n, 1]) for n in range(-4, 6)],
}


@pytest.mark.parametrize("parts", INDEPENDENT.values(), ids=INDEPENDENT)
def test_iteration_agrees_with_fractions_on_independent_parts(parts):
    whole = reduce(lambda a, b: sparse.kronsum(b, a), parts)
    assert worst_error(iterate(whole), reduce(np.multiply.outer, map(exactly, parts)).ravel()) < 1e-9


@pytest.mark.slow
def test_iteration_and_sparse_elimination_agree_with_gth():
    generator = np.random.default_rng(1)
    for orders, reach in [(orders, reach) for orders in (2, 6, 12, 20) for reach in (2, 5, 200)]:
        matrix = ring(generator, 400, generator.integers(1, 5), orders, reach)
        expected = gth(matrix)
        assert worst_error(iterate(matrix), expected) < 1e-9
        assert worst_error(solve(matrix), expected) < 1e-12


def test_iteration_agrees_with_gth_on_a_rejuvenation_net(monkeypatch):
    results = []
    for most_dense in (0, 2000):
        monkeypatch.setattr(methods, "MOST_DENSE", most_dense)
        problem = load_problem(str(Path(__file__).with_name("rejuvenation.yaml")))
        results.append(np.array(problem.solve({"node_life": [180, 1e7], "chain_life": [500, 1e7]}).steady))
    assert worst_error(*results) < 1e-9


def test_iteration_solves_a_star_whose_states_all_fall_into_one_group():
    star, rates = sparse.lil_array((201, 201)), np.linspace(1, 2, 200)
    star[0, 1:], star[1:, 0] = rates, 1
    assert iterate(star) == close(np.append(1, rates) / 301)


def test_states_rarer_than_a_float_do_no_harm():
    shares = solve(line(np.arange(20_000, 0, -1), np.arange(1, 20_001)))
    expected = stats.binom.pmf(np.arange(20_001), 20_000, 0.5)
    assert shares[expected > 1e-200] == close(expected[expected > 1e-200])


@pytest.mark.parametrize(("left", "right", "width"), [(60, 60, 1), (90, 45, 1), (45, 40, 40)])
def test_likely_states_joined_only_through_such_states_are_refused(monkeypatch, left, right, width):
    monkeypatch.setattr(multilevel, "MOST_CYCLES", 40)
    wells = line([1e-9] * left + [1] * right, [1] * left + [1e-9] * right)
    with pytest.raises(Unsolved):
        solve(sparse.kronsum(wells, np.ones((width, width))))


def test_the_likeliest_state_is_found_behind_such_states():
    shares = solve(line([1e-9] * 45 + [1] * 90, [1] * 45 + [1e-9] * 90))
    assert shares[-3:] == close([1e-18, 1e-9, 1], 8)


def test_an_iteration_that_has_not_converged_gives_no_answer(monkeypatch):
    monkeypatch.setattr(multilevel, "MOST_CYCLES", 3)
    with pytest.raises(Unsolved, match="did not converge"):
        iterate(ring(np.random.default_rng(0), 400, 2, 6, 5))
