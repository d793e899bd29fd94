import numpy as np
import pytest
from scipy import stats

from benchmarks.availability_coverage import CASES, intervals
from tests.journal.made_runs import make_run
from tisvep.analysis.models.fitted import intervals as uncertainty
from tisvep.analysis.models.fitted.surrogate import interpolate
from tisvep.analysis.models.problem import load_problem
from tisvep.journal.reader import read_run


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_the_interval_holds_the_true_availability_in_90_to_99_percent_of_200_dry_runs(tmp_path):
    _, found = intervals(CASES["skewed"], range(200), tmp_path)
    truth = 86400 / (86400 + 10 + 20 + 15)
    assert 180 <= sum(low <= truth <= high for low, high in found) <= 198


def draws(size):
    return np.random.default_rng(1).normal(size=(size, 4000))


def test_a_smooth_model_is_interpolated_from_few_solutions():
    solved = []

    def solve(points):
        solved.append(points.shape[1])
        return np.array([np.log(np.exp(0.2 * points).sum(axis=0)), np.ones(points.shape[1])])

    results = interpolate(solve, lambda it: it, draws(3), 500)
    assert sum(solved) <= 100
    assert np.quantile(results, [0.025, 0.975], axis=1) == pytest.approx(
        np.quantile(solve(draws(3)), [0.025, 0.975], axis=1), abs=5e-4
    )


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("shape", [np.floor, np.abs, lambda it: it + (it > 1.5)])
def test_a_model_that_jumps_or_bends_is_not_interpolated(shape, size):
    assert interpolate(lambda it: shape(it[:1]), lambda it: it, draws(size), 100) is None


def test_a_slow_model_that_cannot_be_interpolated_is_solved_at_fewer_draws(tmp_path, monkeypatch):
    (tmp_path / "m.yaml").write_text(
        "version: 1\nparameters: {repair: {value: 1 h, series: ttr}}\n"
        "models: {unit: {kind: component, mttf: 100 h, mttr: 'max(repair, 2 h)'}}"
    )
    run = read_run(make_run(tmp_path / "r", {"ttr": [1800, 3600, 16200]}))
    monkeypatch.setattr(uncertainty, "_WORK", 1)
    spread = uncertainty.propagate(load_problem(str(tmp_path / "m.yaml"), [run]))
    longest = 12 / stats.chi2.ppf(0.025, 6)
    assert [it.up for it in spread.interval] == pytest.approx([100 / (100 + longest), 100 / 102], rel=1e-3)
    assert "rest on 200 draws" in spread.notes[0]
