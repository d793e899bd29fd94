"""Many parameter values at once, on state spaces that are built once."""

import numpy as np
import pytest

from tests.analysis.models.exact import close
from tisvep.analysis.models.problem import load_problem
from tisvep.errors import InputError

COVERED = """
version: 1
parameters: {cover: 0.9, n: 2, need: 1, life: 100 h}
models:
  net:
    kind: srn
    places: {ok: n, hit: 0, quick: 0, slow: 0}
    transitions:
      fail: {in: {ok: 1}, out: {hit: 1}, mean: life, servers: infinite}
      caught: {in: {hit: 1}, out: {quick: 1}, weight: cover}
      missed: {in: {hit: 1}, out: {slow: 1}, weight: 1 - cover}
      reboot: {in: {quick: 1}, out: {ok: 1}, mean: 1 h, servers: infinite}
      repair: {in: {slow: 1}, out: {ok: 1}, mean: 11 h, servers: infinite}
    up: "#ok >= need"
    measures: {coa: "E{#ok / n}"}
"""


def test_a_long_sweep_builds_one_state_space():
    problem, hours = load_problem("five-layer"), np.linspace(100, 3000, 15_000)
    down = problem.solve({"mttf_docker": hours}).steady.down
    assert problem.library.built == 1
    assert (np.diff(down) < 0).all()
    for point in (0, 7777, -1):
        alone = load_problem("five-layer", settings={"mttf_docker": f"{hours[point]} h"})
        assert down[point] == close(alone.solve().steady.down, 12)


@pytest.mark.parametrize("covers", [[0.5, 1, 0.9, 0], [1, 0, 0.5]])
def test_a_batch_may_change_counts_and_take_weights_to_zero(posed, covers):
    problem = posed(COVERED)
    cover, n = np.array(covers)[:, np.newaxis], np.array([1, 3, 2])
    repair = cover + 11 * (1 - cover)
    for _ in range(2):
        results = problem.solve({"cover": cover, "n": n})
        assert results.steady.down == close((repair / (100 + repair)) ** n)
        assert results.measures["coa"] == close(100 / (100 + repair) + 0 * n)
        assert problem.library.built == 9


def test_a_parameter_of_up_needs_no_new_state_space(posed):
    problem, each = posed(COVERED), 2 / 102
    assert problem.solve({"need": [1, 2]}).steady.down == close([each**2, 1 - (1 - each) ** 2])
    assert problem.library.built == 1


def test_one_wrong_value_fails_the_batch(posed):
    with pytest.raises(InputError, match=r"'missed' has the weight -0\.5"):
        posed(COVERED).solve({"cover": [0.5, 1.5]})
    with pytest.raises(InputError, match="did you mean 'cover'"):
        posed(COVERED).solve({"covre": 1})
