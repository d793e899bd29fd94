"""A run, from Python."""

import io
import math
import pickle
import shutil

import pandas as pd
import pytest
from matplotlib.text import Text

from tests.campaign.files import KILL, MIGRATION, fixed
from tests.journal.made_runs import make_run, run_info
from tisvep import InputError, load_run, run_campaign, write_report
from tisvep.journal.writer import create_journal


def texts(figure):
    return {it.get_text() for it in figure.findobj(Text)}


def test_the_samples_are_the_times_that_the_mocks_were_given(files, tmp_path, capfd):
    times = {"delete": fixed(2), "migrate": fixed(30), "create": fixed(5)}
    pair = files.pair(MIGRATION, {"mock": {"times": times}})
    run = run_campaign(*pair, out=tmp_path / "run", dry_run=True, seed=1, trials=3)
    assert (run.origin, run.state, run.warnings) == ("simulated", "complete", [])
    assert run.samples.groupby("series").value.agg(list).to_dict() == {
        "chain.delete": [2] * 3,
        "chain.migrate": [30] * 3,
        "chain.create": [5] * 3,
        "chain.unsteered": [36] * 3,
    }
    assert run.summary["mean"].tolist() == [2, 30, 5, 36]
    assert run.trials.values.tolist() == [[number, "ok", "", "simulated"] for number in (1, 2, 3)]
    assert capfd.readouterr() == ("", "")


def test_what_goes_wrong_in_a_run_is_in_its_warnings_and_not_on_the_screen(
    files, tmp_path, capfd, monkeypatch
):
    # pytest's own handlers would keep what the mock agents log off the screen anyway.
    monkeypatch.setattr("logging.root.handlers", [])
    (tmp_path / "lab.key").touch()
    (tmp_path / "lab.key").chmod(0o644)
    failures = [{"message": "migrateChain", "how": "rollback", "trials": [2]}]
    pair = files.pair(MIGRATION, {"mock": {"failures": failures}, "key": {"file": "lab.key"}})
    run = run_campaign(*pair, tmp_path / "run", dry_run=True, trials=3)
    assert (run.state, run.trials.status.tolist()) == ("complete", ["ok", "failed", "ok"])
    secret, failed = run.warnings
    assert ("chmod 600" in secret, failed[:26]) == (True, "1 trial(s) did not succeed")
    assert capfd.readouterr() == ("", "")


def test_a_run_gives_what_the_commands_print(tisvep, tmp_path):
    run = run_campaign("cache-kill", "local", tmp_path / "run", dry_run=True, seed=1, trials=4)
    exported = pd.read_csv(io.StringIO(tisvep("export", run.folder).out))
    pd.testing.assert_frame_equal(run.samples, exported)
    assert list(run.samples) == ["trial", "series", "value", "lower", "upper", "unit", "origin", "cache"]
    assert run.as_json() == load_run(str(run.folder)).as_json() == tisvep("status", run.folder, "--json").json
    assert run.fit(dist="gamma").as_json() == tisvep("fit", run.folder, "--dist", "gamma", "--json").json
    assert (run.trials.trial < 0).sum() == 2

    assert run.fit(dist="exponential").warnings[0].endswith("add where={'cache': LEVEL}")
    one = run.fit(where={"cache": "cache-2"}, dist="exponential", unit="ms")
    assert one.best.mean == pytest.approx(1000 * exported.query("cache == 'cache-2'").value.mean(), rel=1e-3)
    assert one.warnings == [f"{run.folder}: kept 4 of 8 samples, by where={{'cache': 'cache-2'}}"]
    assert run.fit(where={"cache": exported.cache.unique()}, dist="exponential").n == 8


def test_a_right_censored_sample_has_no_value_and_still_counts_in_a_fit(tmp_path):
    run = load_run(make_run(tmp_path, {"ttf": [10, 20, (60, None)]}, failed=1))
    assert [math.isnan(it) for it in run.samples.iloc[2][["value", "lower", "upper"]]] == [True, False, True]
    assert run.fit(dist="exponential").best.mean == pytest.approx(90 / 2)
    assert run.trials.status.tolist() == ["ok", "ok", "ok", "failed"]
    assert run.warnings == ["1 trial(s) did not succeed, and the statistics leave them out"]


def test_a_run_with_no_samples_has_empty_tables(tmp_path):
    run = load_run(make_run(tmp_path, {}))
    assert [len(it) for it in (run.samples, run.trials, run.readings, run.summary)] == [0] * 4
    assert run.samples.value.dtype == float
    for call in (run.fit, run.plot):
        with pytest.raises(InputError, match="holds no samples"):
            call()


def test_a_pickled_run_needs_no_folder(tmp_path):
    journal = create_journal(tmp_path / "run", run_info(factors={"status": ["cold"]}), lambda: 0.0)
    journal.begin_trial(1, {"status": "cold"})
    journal.event("readings", collector="host", trial=1, rows=[[0.5, {"memory_bytes": 7}]])
    journal.end_trial("ok")
    journal.close()
    pickled = pickle.dumps(load_run(tmp_path / "run"))
    shutil.rmtree(tmp_path / "run")
    run = pickle.loads(pickled)
    assert run.readings.values.tolist() == [[1, 0.5, "host.memory_bytes", 7]]
    assert run.trials[["status", "factors.status"]].values.tolist() == [["ok", "cold"]]
    assert f"`tisvep cleanup {tmp_path}/run` puts the testbed back" in run.warnings


def test_the_plots_of_a_dry_run_are_marked(migration, tmp_path):
    assert "SIMULATED" in texts(migration.plot()) & texts(migration.fit("chain.delete", dist="gamma").plot())
    assert "SIMULATED" not in texts(load_run(make_run(tmp_path, {"ttr": [1, 2, 4]})).plot())


def test_a_real_run_needs_confirm_and_says_what_it_would_disturb(files, tmp_path):
    with pytest.raises(InputError, match=r"(?s)target cache-1 on node-1: kill.*confirm=True"):
        run_campaign(*files.pair(KILL), tmp_path / "run")
    with pytest.raises(InputError, match="confirm: give True or False"):
        run_campaign(*files.pair(KILL), tmp_path / "run", confirm="no")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("campaign", "inventory", "complaint"),
    [
        ("sfc-migraton", "openstack", "campaign: 'sfc-migraton' is neither .* did you mean 'sfc-migration'"),
        ("cache-kill", "local.yaml", "inventory: 'local.yaml' is neither .* did you mean 'local'"),
        ("cache-kill", "lab/mine.yaml", "lab/mine.yaml: No such file"),
    ],
)
def test_a_misspelt_bundled_name_gets_a_hint(tmp_path, campaign, inventory, complaint):
    with pytest.raises(InputError, match=complaint):
        run_campaign(campaign, inventory, tmp_path / "run", dry_run=True)


def test_a_report_goes_into_the_folder_of_its_run_wherever_the_caller_is(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    make_run(tmp_path / "run", {"unheard.of": [1, 2, 4]})
    run = load_run("run")
    monkeypatch.chdir("/")
    assert write_report(run) == tmp_path / "run/report.html"
    assert "unheard.of" in (tmp_path / "run/report.html").read_text()
    assert capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match=r"`values`, `bind` and `target` have .*; add model=MODEL$"):
        write_report(run, values={"k": 2})
