"""The real controller, agents and journal under seeded crashes and message faults. Drivers are mocks."""

from dataclasses import replace
from random import Random

import pytest

from tests.recovery.simulation.campaigns import NAMES
from tests.recovery.simulation.oracle import complaints
from tests.recovery.simulation.play import Play
from tests.recovery.simulation.schedules import Trouble
from tests.recovery.simulation.seeds import RUN_SEEDS, calm_play, play_seed, report
from tisvep.agent.leases import Leases
from tisvep.agent.reply_cache import ReplyCache
from tisvep.campaign import run
from tisvep.campaign.connection import client
from tisvep.campaign.controller import Controller
from tisvep.campaign.execution import guards
from tisvep.campaign.recovery.pending_undo import PendingUndo
from tisvep.campaign.recovery.restore import Restorer
from tisvep.campaign.resume_state import read_resume_state
from tisvep.campaign.steps.trial_context import TrialContext


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_thirty_schedules_of_each_campaign_break_no_promise(name):
    seeds = range(NAMES.index(name), 30 * len(NAMES), len(NAMES))
    plays = {seed: play_seed(seed) for seed in seeds}
    failures = [report(seed, found) for seed, (_, found) in plays.items() if found]
    assert not failures, "\n".join(failures)
    assert sum(bool(play.struck) for play, _ in plays.values()) >= 25


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", NAMES)
def test_the_controller_may_be_killed_before_any_write_frame_or_action(name):
    calm = calm_play(name, 0)
    for count in range(calm.effects):
        play = Play(name, 0, [Trouble("crash", count)], Random(count))
        # A guard ends the first launch, so a late crash strikes the one that resumes.
        assert any(launch.killed for launch in play.launches)
        assert not complaints(play, calm), count


class ResumesAtOnce(Random):
    def choice(self, options):
        return options[0]


def test_a_resume_that_is_interrupted_before_it_holds_the_nodes_still_restores_them():
    calm = calm_play("kill", 0)
    crashes = (Trouble("crash", count) for count in range(20, calm.effects, 5))
    mid_fault = next(
        item for item in crashes if Play("kill", 0, [item], Random(1)).launches[0].left["stopped"]
    )
    for count in range(1, 13, 2):
        play = Play("kill", 0, [mid_fault, Trouble("interrupt", count)], ResumesAtOnce())
        assert (play.launches[1].command, play.launches[1].interrupts) == ("resume", 1)
        assert not complaints(play, calm)


def test_a_tear_down_that_is_sent_again_to_a_restarted_agent_is_settled_by_that_copy():
    play, found = play_seed(1637, "commands")
    assert not found
    assert play.launches[1].ending["left_behind"] == []


def test_a_seed_replays_exactly():
    for seed in (3, 4):
        first, second = (play_seed(seed)[0] for _ in range(2))
        assert first.struck
        assert (first.struck, [it[:2] for it in first.outcomes], first.run.samples) == (
            second.struck,
            [it[:2] for it in second.outcomes],
            second.run.samples,
        )


async def _idle(*arguments):
    pass


async def _blame_the_testbed(*arguments):
    return "failed"


def _forget_trials(*arguments):
    return replace(read_resume_state(*arguments), finished=set())


def _forget_answers(self, request_id):
    return self._open.get(request_id)


def _forget_debts(self, kind, detail, note=PendingUndo.note):
    if kind != "chain-found":
        note(self, kind, detail)
    else:
        self.found[detail["chain"]] = (detail["host"], "absent")


def _forget_tear_downs(self, kind, detail, note=PendingUndo.note):
    if kind == "controller-began":
        self.tear_downs.clear()
    note(self, kind, detail)


def _undo_refusals(self, request_id, answer, answered=PendingUndo._answered):
    refused = answer["STATUS"] == "REFUSED"
    answered(self, request_id, answer | {"STATUS": "FAILED"} if refused else answer)


def _never_widen(self, *arguments, delay=None, record=TrialContext.record, **options):
    record(self, *arguments, delay=delay and 0.0, **options)


async def _never_wait(self, work, nodes):
    return await work()


@pytest.mark.parametrize(
    ("check", "name", "owner", "attribute", "bug"),
    [
        ("each_trial_finishes_once", "blind_kill", run, "read_resume_state", _forget_trials),
        ("no_trial_fails_by_our_doing", "failing_migration", Controller, "_blame", _blame_the_testbed),
        ("each_request_acts_once", "blind_kill", ReplyCache, "recall", _forget_answers),
        ("no_fault_outlives_its_lease", "blind_kill", Leases, "_expire", _idle),
        ("only_what_was_attempted_is_undone", "blind_kill", PendingUndo, "_answered", _undo_refusals),
        ("the_testbed_ends_as_found", "migration", PendingUndo, "note", _forget_debts),
        ("a_run_stops_only_with_cause", "blind_kill", Restorer, "_persist", _never_wait),
        ("bounds_hold_the_true_time", "migration", TrialContext, "record", _never_widen),
        ("undisturbed_samples_are_the_same", "migration", client, "_NOTABLE_DELAY", 1e9),
        ("commands_keep_their_order", "commands", PendingUndo, "note", _forget_tear_downs),
        ("a_guard_ends_its_launch", "guarded", guards, "_tripped", lambda context: []),
        ("each_attempt_pauses_as_drawn", "guarded", TrialContext, "idle", _idle),
    ],
)
def test_the_oracle_notices_a_planted_bug(monkeypatch, check, name, owner, attribute, bug):
    for run_seed in range(RUN_SEEDS):
        calm_play(name, run_seed)
    monkeypatch.setattr(owner, attribute, bug)
    seeds = range(NAMES.index(name), 100 * len(NAMES), len(NAMES))
    assert any(line.startswith(check) for seed in seeds for line in play_seed(seed)[1])


def test_a_run_interrupted_in_its_last_clean_up_does_not_give_the_reason_for_a_complete_one():
    play, found = play_seed(2497, "failing_migration")
    first = play.launches[0]
    assert (first.interrupts, first.ending["ending"], first.ending["cause"]) == (2, "interrupted", "")
    assert not found
