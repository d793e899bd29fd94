"""What a probe's view of a mock service becomes in the samples."""

import pytest

from tests.campaign.files import KILL, MIGRATION, fixed
from tisvep.campaign.planning.plan import make_plan

INJECT = {"send": "injectFault", "fields": {"TARGET": "cache-1"}, "name": "kill"}
DOWN = {"wait": "down", "name": "failure"}
REPAIR = {"send": "repairFault"}
UP = {"wait": "up", "series": "ttr", "since": "failure"}


@pytest.fixture
def trial(files):
    def run(*steps, repair=2.03, **collector):
        collectors = {"service": {"use": "http-probe", "target": "cache-1", "interval": "100 ms"} | collector}
        inventory = {"mock": {"times": {"repair": fixed(repair)}}}
        changes = {"trials": 1, "warmup": 0, "factors": None, "deadline": "10 s"}
        return files.run(files.plan(KILL, inventory, steps=list(steps), collectors=collectors, **changes))

    return run


def bounds(run):
    return [(sample.series, sample.lower, sample.upper) for sample in run.samples]


def test_both_ends_of_an_outage_lie_between_two_polls(trial):
    # Down at 0, seen at 0.1 and restarted; up at 2.13, seen at 2.2.
    assert bounds(trial(INJECT, DOWN, REPAIR, UP)) == [("ttr", 2.0, 2.2)]


def test_a_change_that_came_before_its_wait_is_not_missed(trial):
    assert bounds(trial(INJECT, {"sleep": "0.15 s"}, REPAIR, {"sleep": "5 s"}, DOWN, UP)) == [
        ("ttr", 2.0, 2.2)
    ]


def test_a_repair_that_outlasts_the_wait_is_right_censored(trial):
    run = trial(INJECT, DOWN, REPAIR, UP | {"deadline": "5.05 s"}, repair=60)
    assert bounds(run) == [("ttr", 5.0, None)]
    assert run.samples[0].value is None
    assert run.completed == 1


def test_a_service_that_never_fails_has_a_censored_life_and_no_repair(trial):
    run = trial(DOWN | {"series": "ttf", "deadline": "3.05 s"}, UP)
    assert bounds(run) == [("ttf", 3.0, None)]


def test_a_wait_without_a_series_that_runs_out_fails_the_trial(trial):
    assert "did not see the service go down within 10 s" in trial(DOWN, UP).failures[0].detail


def test_an_outage_that_was_never_seen_is_not_taken_for_a_long_one(trial):
    run = trial(INJECT, REPAIR, UP | {"since": "kill"}, repair=0.01)
    assert (run.samples, run.failures[0].status) == ([], "failed")


def test_a_change_before_its_starting_step_gives_no_negative_time(trial):
    run = trial(INJECT, {"sleep": "1 s"}, REPAIR | {"name": "late"}, DOWN | {"series": "x", "since": "late"})
    assert "came before the step" in run.failures[0].detail


def test_downtime_adds_up_a_trials_outages(trial):
    again = [INJECT | {"name": "second"}, {"wait": "down"}, REPAIR]
    assert bounds(trial(INJECT, DOWN, REPAIR, {"wait": "up"}, *again, downtime="down")) == [
        ("down", 4.0, 4.4)
    ]


def test_downtime_that_was_not_seen_is_below_the_resolution(trial):
    assert bounds(trial({"sleep": "1 s"}, downtime="down")) == [("down", 0.0, 0.1)]


def test_downtime_that_does_not_end_is_right_censored(trial):
    [(_, lower, upper)] = bounds(trial(INJECT, DOWN, downtime="down"))
    assert (lower, upper) == (pytest.approx(10, abs=0.11), None)


def test_a_chain_is_down_from_the_loss_of_its_rules_to_their_return(files):
    campaign, inventory = files.pair(
        MIGRATION,
        {"mock": {"times": {"delete": fixed(1), "migrate": fixed(2), "create": fixed(3.005)}}},
        trials=1,
        collectors={"client": {"use": "http-probe", "downtime": "chain.downtime"}},
    )
    [sample] = files.run(make_plan(campaign, inventory)).series()["chain.downtime"]
    assert sample.lower <= 6.005 <= sample.upper <= sample.lower + 0.021


def test_a_time_that_the_campaign_cut_short_by_giving_up_is_right_censored(trial):
    patience = UP | {"series": "by-itself", "deadline": "3.05 s"}
    run = trial(INJECT, DOWN, patience, REPAIR, UP, downtime="down")
    assert bounds(run) == [("by-itself", 3.0, None), ("ttr", 3.05, None), ("down", 3.0, None)]


def test_a_series_that_the_polling_barely_resolves_is_warned_of(trial):
    assert "barely resolved" in trial(INJECT, DOWN, REPAIR, UP, repair=0.05).caveats()[0]
    assert trial(INJECT, DOWN, REPAIR, UP).caveats() == []


def test_a_wait_whose_change_had_already_come_takes_no_time(trial):
    assert bounds(trial(INJECT, {"sleep": "1 s"}, DOWN | {"series": "waited"})) == [("waited", 0, 0)]
