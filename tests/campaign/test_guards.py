"""Guards, services that fail unplanned, and trials that must or must not be run again."""

import errno
import math
import os
import time
from contextlib import closing

import pytest

from tests.campaign.files import KILL, at, events, fixed, process
from tests.journal.made_runs import run_info
from tisvep.agent.store import Store
from tisvep.campaign.controller import Observer
from tisvep.campaign.run import resume_run
from tisvep.drivers.capabilities import Refusal
from tisvep.errors import InputError
from tisvep.journal.activity import Activity, Awaited, FaultInPlace, SilentNode, read_activity
from tisvep.journal.reader import read_run
from tisvep.journal.writer import create_journal

INJECT = {"send": "injectFault", "fields": {"TARGET": "cache-1"}}
STEPS = [INJECT, {"sleep": "20 s"}, {"send": "repairFault", "series": "repair"}]
REST = {"use": "http-probe", "target": "cache-2", "interval": "100 ms"}


@pytest.fixture
def plan(files):
    def make(steps=STEPS, repair=1, inventory=None, **keys):
        keys = {"trials": 3, "warmup": 0, "factors": None, "deadline": "10 s", "collectors": None} | keys
        inventory = {"mock": {"times": {"repair": fixed(repair)}}} | (inventory or {})
        return files.plan(KILL, inventory, steps=steps, **keys)

    return make


def dies(when, until=math.inf):
    return lambda world: at(when, lambda: world.up_from.update({"cache-2": until}))


@pytest.mark.parametrize("where", [{}, {"node": "node-2"}])
def test_a_guard_aborts_the_run_and_undoes_everything(files, plan, where):
    run = files.run(plan(collectors={"rest": REST | {"guard": True} | where}), found=dies(25))
    assert (run.state, run.cause, run.left_behind) == ("stopped", "guard rest found cache-2 down", [])
    assert [trial.status for trial in run.trials] == ["ok", "failed"]
    # Each service takes 1 s to come back, and the sleep had 16 s to go.
    assert run.duration < 28
    assert files.world.up_from["cache-1"] < 26.5
    assert files.world.up_from["cache-2"] < 28
    assert resume_run(run.folder, Observer()).completed == 2


@pytest.mark.parametrize("when", [0, 1, 22.5], ids=["at the start", "in the pause", "between trials"])
def test_a_guard_holds_outside_the_steps_too(files, plan, when):
    run = files.run(plan(collectors={"rest": REST | {"guard": True}}, pause="2 s"), found=dies(when))
    assert (run.cause, len(run.trials)) == ("guard rest found cache-2 down", 1)
    injections = [it for _, it in events(run.folder, "request") if it["message"] == "injectFault"]
    assert len(injections) == (when > 2)


@pytest.mark.parametrize("where", [{}, {"node": "node-2"}])
def test_a_guard_looks_once_more_before_the_last_fault_is_repaired(files, plan, where):
    guard = REST | {"guard": True, "interval": "3 s"} | where
    short = plan([INJECT, {"sleep": "1 s"}], trials=1, collectors={"rest": guard})

    def falls_with_the_other(world):
        own = world.target_is_up
        world.target_is_up = lambda name: own("cache-1")

    assert files.run(short, found=falls_with_the_other).cause == "guard rest found cache-2 down"


def test_a_guard_on_what_a_step_kills_is_refused(plan):
    with pytest.raises(InputError, match="would abort every run"):
        plan(collectors={"rest": REST | {"guard": True, "target": "cache-1"}})


def test_an_unplanned_death_and_its_restart_are_reported(files, plan):
    said = []
    run = files.run(plan(collectors={"rest": REST}), found=dies(25), observer=Observer(notice=said.append))
    assert said == [
        "cache-2 went down during the trial, although no step put a fault on it",
        "cache-2 had failed with no fault on it, and the controller restarted it",
    ]
    assert run.caveats() == [f"{line} (trial 2)" for line in said]


def test_the_repair_of_a_planned_fault_is_no_incident(files, plan):
    assert (
        files.run(
            plan([INJECT, {"sleep": "1 s"}], collectors={"own": REST | {"target": "cache-1"}})
        ).caveats()
        == []
    )


def test_a_service_that_comes_back_broken_is_given_one_deadline(files, plan):
    run = files.run(plan(repair=10**6))
    assert (run.state, run.completed) == ("stopped", 1)
    assert run.cause.startswith("cache-1 did not answer within 10 s of its repair")
    assert run.left_behind == ["target cache-1 was not seen to answer again"]
    assert run.duration == pytest.approx(20 + 10, abs=0.2)


def test_the_observer_and_the_journal_tell_what_is_going_on(files, plan):
    followed, seen = [], []

    def look():
        [folder] = files.folder.glob("run-*")
        seen.append((followed[0](), read_activity(read_run(folder))))

    def arrange(world):
        at(5, look)
        at(19, lambda: world.inventory.mock.dead.update({"node-1": [1]}))
        at(31, look)
        at(32, lambda: world.inventory.mock.dead.clear())
        at(36, look)

    run = files.run(
        plan(trials=1, deadline="60 s", repair=30), found=arrange, observer=Observer(follow=followed.append)
    )
    # On the virtual clock, time stands at the last event.
    assert (
        [live for live, _ in seen]
        == [stored for _, stored in seen]
        == [
            Activity(
                Awaited("the end of a sleep", 0, 20), [], [FaultInPlace("cache-1", "kill", "node-1", 80)]
            ),
            Activity(
                Awaited("node-1 to complete repairFault", 10, None),
                [SilentNode("node-1", 10)],
                [FaultInPlace("cache-1", "kill", "node-1", 50)],
            ),
            Activity(Awaited("cache-1 to answer after its repair", 0, 60)),
        ]
    )
    assert read_activity(run) == Activity()


def test_status_counts_a_lease_down_after_a_crash(tmp_path, tisvep):
    with closing(create_journal(tmp_path / "run", run_info(), lambda: 0.0)) as journal:
        journal.event("controller-began", clock=time.time() - 100)
        for target, lease in (("db", "1 h"), ("web", "30 s")):
            fields = {"TARGET": target, "FAULT": "kill", "LEASE": lease}
            journal.event("request", id=target, node="box", message="injectFault", fields=fields)
        assert "waiting for box to complete injectFault" in tisvep("status", journal.folder).out
    status = tisvep("status", journal.folder, "--json").json
    assert (status["state"], status["awaited"]) == ("crashed", None)
    assert [it["lease_left"] for it in status["faults"]] == [pytest.approx(3500, abs=30), 0]
    assert "fault 'kill' on web (box): its lease has ended" in tisvep("status", journal.folder).out


def test_a_fault_is_not_injected_again_before_its_repair(plan):
    with pytest.raises(InputError, match="already on cache-1; send repairFault first"):
        plan([INJECT, INJECT])


def test_a_fault_that_cuts_off_its_own_agent_is_injected_once(files, plan):
    link = {"kind": "link", "node": "node-1", "interface": "eth0", "faults": ["down"]}
    made = plan(inventory={"targets": {"cache-1": link, "cache-2": process()}}, trials=1)

    def cut(world):
        at(1, lambda: world.inventory.mock.dead.update({"node-1": [1]}))

    run = files.run(made, found=cut)
    assert [trial.status for trial in run.trials] == ["failed"]
    assert "may have cut off the agent of node-1" in run.failures[0].detail
    assert (run.state, run.left_behind) == ("complete", [])


def test_a_trial_that_a_full_disk_refused_is_run_by_resume(files, plan, monkeypatch):
    def put(self, key, value, put=Store.put):
        if key == "faults" and files.world._trial == 2:
            raise Refusal(f"cannot write agent.json: {os.strerror(errno.ENOSPC)}")
        put(self, key, value)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "put", put)
        run = files.run(plan())
    assert (run.state, run.completed, run.failures) == ("stopped", 1, [])
    assert "No space left on device; once it has room, `tisvep resume" in run.cause
    assert [sample.trial for sample in resume_run(run.folder, Observer()).samples] == [1, 2, 3]
