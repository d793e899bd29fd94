import statistics
from dataclasses import replace

import pytest

from tests.campaign.files import KILL, MIGRATION, events, fixed, last_action, timeline
from tests.conftest import ROOT
from tisvep.campaign.planning.plan import make_plan
from tisvep.drivers.capabilities import ChainState
from tisvep.drivers.mock.driver import MockDriver
from tisvep.durations import Duration
from tisvep.errors import InputError
from tisvep.inventory.mock import Times


def values(run, series):
    return [sample.value for sample in run.series()[series]]


def failing(*failures, **mock):
    return {"mock": {"failures": list(failures)} | mock}


def assert_as_found(files, run, rules="present"):
    world = files.world
    assert (world.hostname["video"], world.rules["video"]) == (world.inventory.hostname("compute-1"), rules)
    assert not world.allowed
    assert not run.left_behind


def test_a_trial_is_the_published_sequence_back_and_forth(files):
    run = files.run(files.plan(MIGRATION, trials=2))
    sent = [(detail["message"], detail["node"]) for trial, detail in events(run.folder, "request") if trial]
    assert sent == [
        step
        for host in ("compute-2", "compute-1")
        for step in [
            ("deleteChain", "controller"),
            ("migrateChain", "controller"),
            ("detectMigration", host),
            ("fwRulesInjection", host),
            ("createChain", "controller"),
        ]
    ]


def test_without_a_controller_node_the_chains_host_takes_its_place(files):
    run = files.run(files.plan(("sfc-migration", "proxmox"), trials=1))
    nodes = [detail["node"] for trial, detail in events(run.folder, "request") if trial]
    source, destination = files.world.inventory.chains["video"].hosts
    assert nodes == [source, source, destination, destination, destination]


def test_samples_are_exactly_the_times_that_the_mocks_took(files):
    times = {"delete": fixed(1.25), "migrate": fixed(100.000001), "create": fixed(0.05)}
    run = files.run(files.plan(MIGRATION, {"mock": {"times": times}}, trials=2))
    assert [(s.series, s.lower, s.upper, s.origin) for s in run.samples] == 2 * [
        ("chain.delete", 1.25, 1.25, "simulated"),
        ("chain.migrate", 100.000001, 100.000001, "simulated"),
        ("chain.create", 0.05, 0.05, "simulated"),
        ("chain.unsteered", 100.050001, 101.300001, "simulated"),
    ]
    assert run.duration == pytest.approx(2 * 101.300001)


def test_the_default_times_are_those_of_table_8(files):
    run = files.run(files.plan(MIGRATION, trials=100))
    for series, mean, sd in [("delete", 6.147, 0.088), ("migrate", 114.511, 17.9), ("create", 12.089, 0.125)]:
        drawn = values(run, f"chain.{series}")
        assert statistics.mean(drawn) == pytest.approx(mean, abs=3 * sd / 10)
        assert statistics.stdev(drawn) == pytest.approx(sd, rel=0.25)


def test_one_seed_gives_the_same_samples_and_another_does_not(files):
    plan = files.plan(MIGRATION, trials=4)
    assert files.run(plan, seed=7).samples == files.run(plan, seed=7).samples
    assert not set(values(files.run(plan, seed=7), "chain.migrate")) & set(
        values(files.run(plan, seed=8), "chain.migrate")
    )


@pytest.mark.parametrize(("shipped", "message"), [(MIGRATION, "createChain"), (KILL, "repairFault")])
def test_a_trials_samples_depend_only_on_the_seed_and_the_trial(files, shipped, message):
    times = {"repair": {"distribution": "exponential", "mean": "0.2 s"}}
    plain = files.run(files.plan(shipped, failing(times=times), trials=3, warmup=0))
    hang = failing({"message": message, "how": "hang", "trials": [2]}, times=times)
    eventful = files.run(
        files.plan(shipped, hang, trials=4, warmup=1, deadline="10 s" if shipped is KILL else None)
    )
    last = plain.samples[-1].trial
    assert [s for s in eventful.samples if s.trial <= last] == [s for s in plain.samples if s.trial != 2]


def test_warm_up_trials_are_on_record_and_out_of_the_samples(files):
    run = files.run(files.plan(MIGRATION, trials=2, warmup=2))
    assert [trial.number for trial in run.trials] == [-1, -2, 1, 2]
    assert {sample.trial for sample in run.samples} == {1, 2}


@pytest.mark.parametrize(
    ("failure", "status", "cause"),
    [
        ({"message": "deleteChain"}, "failed", "told to fail"),
        ({"message": "migrateChain", "how": "rollback"}, "failed", "detectMigration on compute-1"),
        ({"message": "migrateChain", "how": "hang"}, "unknown", "deadline"),
        ({"message": 315}, "failed", "told to fail"),
        ({"message": "createChain", "how": "hang"}, "unknown", "deadline"),
    ],
)
def test_a_trial_that_goes_wrong_gives_no_sample_and_the_run_goes_on(files, failure, status, cause):
    run = files.run(files.plan(MIGRATION, failing(failure | {"trials": [2]}), trials=4))
    [failed] = run.failures
    assert (failed.number, failed.status) == (2, status)
    assert cause in failed.detail
    assert [sample.trial for sample in run.samples] == [1] * 4 + [3] * 4 + [4] * 4
    assert run.state == "complete"
    assert_as_found(files, run)


def test_a_migration_that_outlasts_its_deadline_is_waited_out_and_undone(files):
    run = files.run(files.plan(MIGRATION, trials=1, deadline="30 s"))
    assert [trial.status for trial in run.trials] == ["unknown"]
    assert_as_found(files, run)


def test_mocks_refuse_to_migrate_to_a_dead_host(files):
    run = files.run(files.plan(MIGRATION, {"mock": {"dead": {"compute-2": [1]}}}, trials=2))
    assert [trial.status for trial in run.trials] == ["failed", "ok"]
    assert "REFUSED: compute-2 is down" in run.trials[0].detail


def test_a_silent_node_is_noticed_long_before_the_deadline(files):
    run = files.run(files.plan(MIGRATION, {"mock": {"dead": {"controller": [1]}}}, trials=1))
    assert timeline(run.folder, "node-silent")[0] == (10, {"node": "controller", "seconds": 10})
    # Nothing ever reached the node, so the trial is tried again, but not for ever.
    assert [trial.status for trial in run.trials] == [*4 * ["interrupted"], "unknown"]
    assert "no answer from the agent for 10 min" in run.failures[0].detail


def test_a_run_stops_after_too_many_failures(files):
    run = files.run(files.plan(MIGRATION, failing({"message": "createChain"}), max_failures=1))
    assert (run.state, len(run.trials)) == ("stopped", 2)
    assert "max_failures is 1" in run.cause
    assert_as_found(files, run)


def test_mocks_fail_with_the_given_probability(files):
    inventory = failing({"message": "deleteChain", "probability": 0.25}, times={"migrate": fixed(1)})
    run = files.run(files.plan(MIGRATION, inventory, trials=100, max_failures=100))
    assert 12 <= len(run.failures) <= 38


@pytest.mark.parametrize("rules", ["present", "absent"])
def test_an_odd_number_of_trials_still_leaves_the_chain_as_it_was_found(files, rules):
    run = files.run(files.plan(MIGRATION, trials=3), found=lambda world: world.rules.update(video=rules))
    assert min(values(run, "chain.delete")) > 5
    assert_as_found(files, run, rules)


def test_a_campaign_that_times_creation_first_starts_without_rules(files):
    steps = [{"send": "createChain", "series": "first"}, {"send": "createChain", "series": "again"}]
    run = files.run(files.plan(MIGRATION, trials=2, steps=steps))
    assert list(run.series()) == ["first"]
    assert min(values(run, "first")) > 11


def test_a_chain_on_an_unlisted_host_is_not_touched(files):
    run = files.run(files.plan(MIGRATION), found=lambda world: world.hostname.update(video="far"))
    assert (run.state, run.trials) == ("stopped", [])
    assert "must start whole on compute-1 or compute-2" in run.cause
    assert files.world.rules["video"] == "present"


def test_what_cannot_be_undone_is_named_and_the_rest_is_still_undone(files, monkeypatch):
    monkeypatch.setattr(MockDriver, "revoke", lambda *arguments: 1 / 0)
    run = files.run(files.plan(MIGRATION, trials=1))
    assert run.left_behind == [
        "compute-2 still needs fwRulesRemoval: <MSG_ID=404:CHAIN=video:SRC_IP=192.0.2.101>"
    ]
    assert files.world.hostname["video"] == files.world.inventory.hostname("compute-1")


def test_a_target_that_was_found_down_is_not_repaired(files):
    plan = files.plan(KILL, warmup=0, trials=1, collectors=None, factors=None, steps=[KILL_ONE])
    run = files.run(plan, found=lambda world: world.up_from.update({"cache-1": float("inf")}))
    assert "REFUSED" in run.trials[0].detail
    assert files.world.up_from["cache-1"] == float("inf")


KILL_ONE = {"send": "injectFault", "fields": {"TARGET": "cache-1"}}


def test_a_fault_that_the_steps_leave_in_place_is_repaired(files):
    run = files.run(files.plan(KILL, warmup=0, trials=1, collectors=None, factors=None, steps=[KILL_ONE]))
    assert last_action(run.folder) == "repairFault"
    assert files.world.up_from["cache-1"] < float("inf")


def test_the_journal_holds_what_is_needed_to_repeat_the_run(files):
    plan = files.plan(KILL, trials=1, warmup=0)
    info = files.run(plan, seed=5).info
    assert (info.seed, info.origin, info.campaign) == (5, "simulated", plan.document.path.read_text())
    assert list(info.inventory["targets"]) == ["cache-1", "cache-2"]
    assert "interval: 10 ms" in info.collectors["http-probe"]
    assert {"tisvep", "Python", "agent node-1"} <= set(info.versions)
    assert "--seed 5 --dry-run" in info.command


def test_a_run_is_never_overwritten(files):
    plan = files.plan(MIGRATION, trials=1)
    before = (files.run(plan).folder / "journal.sqlite").read_bytes()
    files.count -= 1
    with pytest.raises(InputError, match="never overwritten"):
        files.run(replace(plan, repetitions=2))
    assert (files.folder / f"run-{files.count}" / "journal.sqlite").read_bytes() == before


def test_a_guest_that_runs_on_two_hosts_stops_the_run_before_it_begins(files, monkeypatch):
    async def here(self, chain):
        return ChainState(dict.fromkeys(self.world.inventory.chains[chain].guests, self.node), "absent")

    monkeypatch.setattr(MockDriver, "describe", here)
    run = files.run(files.plan(("sfc-migration", "proxmox")))
    assert (run.state, run.trials) == ("stopped", [])
    assert "101 runs on both pve-1 and pve-2" in run.cause


def test_a_mock_balancer_is_down_only_while_all_that_is_behind_it_is(files):
    kill = {"fault": "kill", "ttr": fixed(3)}
    targets = {"cache-1": kill | {"ttf": fixed(1)}, "cache-2": kill | {"ttf": fixed(2)}}
    campaign = files.write(
        "experiments/cache-dependability.yaml",
        {"steps": [{"churn": {"duration": "5 s", "targets": targets}}]},
    )
    plan = make_plan(campaign, ROOT / "inventory/squid.yaml")
    mock = replace(plan.inventory.mock, times=Times(repair=Duration("fixed", 0.505)))
    [outage] = files.run(replace(plan, inventory=replace(plan.inventory, mock=mock))).series()[
        "service.downtime"
    ]
    # From the second cache's failure at 2 s until the first is back at 4.505 s.
    assert outage.lower <= 2.505 <= outage.upper <= outage.lower + 0.021
