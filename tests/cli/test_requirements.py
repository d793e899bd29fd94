"""`require:` as a gate in CI."""

import pytest
import yaml

from tests.conftest import ROOT
from tests.journal.made_runs import make_factorial_run
from tisvep import load_run
from tisvep.cli.status import exit_status
from tisvep.journal.reader import read_run
from tisvep.journal.records import Requirement

INVENTORY = ("-i", ROOT / "inventory/local.yaml")
# Student's interval of their mean is 2 +- 2.776 * 0.1 / sqrt(2): from 1.8037 to 2.1963.
TIMES = [1.8, 1.9, 2.0, 2.1, 2.2]


@pytest.fixture
def campaign(tmp_path):
    def write(*require, series="cache.ttr"):
        data = yaml.safe_load((ROOT / "experiments/cache-kill.yaml").read_text())
        data["steps"][-1]["series"] = series
        (path := tmp_path / "c.yaml").write_text(
            yaml.safe_dump(data | {"trials": 3, "warmup": 0, "require": list(require)})
        )
        return path

    return write


@pytest.fixture
def gate(tmp_path):
    def make(condition, limit, *levels, **how):
        trials = [({"v": v}, it and {"t": it}) for v, times in enumerate(levels) for it in times]
        limits = [Requirement("t", condition, limit, [])]
        return make_factorial_run(tmp_path / "run", trials, requirements=limits, **how)

    return make


@pytest.mark.parametrize(
    ("condition", "limit", "times", "met"),
    [
        ("mean_below", 2.197, TIMES, True),
        ("mean_below", 2.196, TIMES, False),
        ("mean_below", 1, TIMES, False),
        ("mean_above", 1.803, TIMES, True),
        ("mean_above", 1.804, TIMES, False),
        ("mean_above", 3, TIMES, False),
        ("max_below", 2.21, TIMES, True),
        ("max_below", 2.21, [*TIMES, (2.0, 2.3)], False),
        ("max_below", 99, [*TIMES, (2.0, None)], False),
        ("mean_below", 1e9, [2.0], False),
        ("mean_below", 1e9, [2.0, 2.1, (3.0, None)], False),
        ("mean_below", 1e9, [(3.0, None)] * 3, False),
    ],
)
def test_only_what_the_samples_establish_passes(tisvep, gate, condition, limit, times, met):
    folder = gate(condition, limit, times)
    result = tisvep("status", folder, "--json")
    assert result.json["requirements_met"] is met is load_run(folder).requirements_met
    assert exit_status(read_run(folder)) == int(not met)


def test_a_level_that_misses_is_not_hidden_by_the_pooled_mean(tisvep, gate):
    run = load_run(gate("mean_below", 1.9, [it / 2 for it in TIMES] * 8, TIMES))
    assert run.summary.high["t"] < 1.9
    assert list(run.requirements.verdict) == ["met", "missed"]
    assert "not met: 1 of 2 missed" in tisvep("status", run.folder).out


def test_a_level_whose_trials_all_failed_is_missed(gate):
    assert list(load_run(gate("mean_below", 9, TIMES, [None])).requirements.detail)[1] == "no samples"


@pytest.mark.parametrize(("ending", "met"), [("stopped", [True, False]), ("complete", [True])])
def test_a_level_that_was_not_reached_is_missed_unless_the_run_had_no_need_of_it(gate, ending, met):
    run = load_run(gate("mean_below", 9, TIMES, ending=ending, factors={"v": [0, 1]}))
    assert (list(run.requirements.met), run.requirements_met) == (met, all(met))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "status", "verdict"), [("1 h", 0, "only rehearsed"), ("1 ms", 1, "missed in rehearsal")]
)
def test_a_dry_run_rehearses_the_gate_and_never_meets_it(tisvep, campaign, tmp_path, limit, status, verdict):
    path, out = campaign({"series": "cache.ttr", "mean_below": limit}), tmp_path / "run"
    first = tisvep("run", path, *INVENTORY, "--dry-run", "--seed", 1, "--out", out, "--json")
    assert [(it["verdict"], it["met"]) for it in first.json["requirements"]] == [(verdict, False)] * 2
    assert first.json["requirements_met"] is False
    again = tisvep("resume", out)
    assert (first.status, again.status) == (status, status)
    assert verdict in again.out


def test_a_series_is_required_only_at_the_levels_that_record_it(tisvep, campaign, tmp_path):
    path = campaign({"series": "cache-2.ttr", "max_below": "1 h"}, series="${cache}.ttr")
    result = tisvep("run", path, *INVENTORY, "--dry-run", "--out", tmp_path / "run", "--json")
    assert [it["factors"] for it in result.json["requirements"]] == [{"cache": "cache-2"}]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"series": "cache.tr", "mean_below": "1 s"}, "did you mean 'cache.ttr'"),
        ({"series": "vm.a.downtime", "mean_below": "1 s"}, "no step records"),
        ({"series": "cache.ttr"}, "give a limit"),
        ({"series": "cache.ttr", "mean_below": 2}, "unit"),
        ({"series": "cache.ttr", "mean_below": "1 s", "mean_above": "2 s"}, "no run can meet this"),
    ],
)
def test_check_refuses_a_requirement_that_cannot_be_judged(tisvep, campaign, keys, complaint):
    result = tisvep("check", campaign(keys), *INVENTORY)
    assert result.status == 2
    assert complaint in result.err
