"""Flapping services, pauses and waits that time nothing, on mocks whose true times the tests set."""

import math
import statistics

import pytest

from tests.campaign.files import KILL, at, events, fixed, process, timeline
from tisvep.clock import now
from tisvep.drivers.mock.driver import MockDriver
from tisvep.errors import InputError

INJECT = {"send": "injectFault", "fields": {"TARGET": "cache-1"}, "name": "kill"}
DOWN = {"wait": "down"}
REPAIR = {"send": "repairFault"}
UP = {"wait": "up", "series": "ttr", "since": "kill"}
SLEEP = {"sleep": "2 s"}
FAILURE = DOWN | {"name": "failure"}
PROBE = {"use": "http-probe", "target": "cache-1", "interval": "10 ms"}


@pytest.fixture
def plan(files):
    def make(*steps, probe=None, inventory=None, **keys):
        keys = {"trials": 1, "warmup": 0, "factors": None, "deadline": "10 s"} | keys
        inventory = {"mock": {"times": {"repair": fixed(1)}}} | (inventory or {})
        collectors = {"service": PROBE | (probe or {})}
        return files.plan(KILL, inventory, steps=list(steps), collectors=collectors, **keys)

    return make


def outages(*spans):
    def arrange(world):
        for start, end in spans:
            at(start, lambda end=end: world.up_from.update({"cache-1": end}))

    return arrange


# Repaired at 1.01 s, and then down three times more.
FLAPPING = outages((1.2, 1.305), (1.5, 1.605), (2.3, 2.405))


@pytest.mark.parametrize("where", [{}, {"node": "node-1"}])
def test_a_wait_with_for_ends_where_the_lasting_stretch_began(files, plan, where):
    run = files.run(plan(INJECT, DOWN, REPAIR, UP | {"for": "1 s"}, probe=where), found=FLAPPING)
    [sample] = run.samples
    [killed] = [time for time, it in timeline(run.folder, "request") if it["message"] == "injectFault"]
    assert sample.lower <= 2.405 - killed <= sample.upper < sample.lower + 0.02
    assert run.caveats() == []


def test_a_flapping_service_is_warned_of_wherever_its_numbers_go(files, plan, tisvep):
    run = files.run(plan(INJECT, DOWN, REPAIR, UP, {"sleep": "2 s"}), found=FLAPPING)
    assert run.samples[0].upper < 1.1
    [warning] = run.caveats()
    assert warning.startswith("ttr: the service changed state again")
    assert warning.endswith("(trial 1)")
    assert warning in tisvep("export", run.folder).err


def test_quick_flapping_is_seen_even_after_the_last_step(files, plan):
    [warning] = files.run(plan(INJECT, DOWN, REPAIR, UP), found=outages((1.035, 1.055))).caveats()
    assert "changed state again" in warning


def test_an_outage_that_a_later_step_causes_is_no_flapping(files, plan):
    again = INJECT | {"name": "again"}
    assert files.run(plan(INJECT, DOWN, REPAIR, UP, again, {"sleep": "1 s"})).caveats() == []


def test_a_service_that_flaps_past_the_deadline_is_right_censored(files, plan):
    flapping = outages(*((second + 0.2, second + 0.305) for second in range(1, 9)))
    run = files.run(plan(INJECT, DOWN, REPAIR, UP | {"for": "1 s", "deadline": "4 s"}), found=flapping)
    [sample] = run.samples
    assert sample.upper is None
    assert 4 <= sample.lower <= 8.305


def test_a_stretch_that_begins_before_the_deadline_may_end_after_it(files, plan):
    run = files.run(plan(INJECT, DOWN, REPAIR, UP | {"for": "5 s", "deadline": "2 s"}))
    assert run.samples[0].value == pytest.approx(1.01, abs=0.011)


def test_a_repair_that_a_for_puts_off_is_a_time_that_the_campaign_chose(files, plan):
    run = files.run(plan(INJECT, DOWN | {"for": "2 s"}, REPAIR, UP, probe={"downtime": "down"}))
    assert [sample.injected for sample in run.samples] == [True, True]


@pytest.mark.parametrize(
    ("steps", "chosen"),
    [
        ([INJECT, SLEEP, FAILURE, REPAIR], True),
        ([INJECT, SLEEP, REPAIR, FAILURE], True),
        ([SLEEP, INJECT, FAILURE, REPAIR], False),
        ([INJECT, FAILURE, REPAIR, SLEEP], False),
    ],
)
def test_a_sleep_before_a_wait_counts_in_a_time_from_its_change(files, plan, steps, chosen):
    [sample] = files.run(plan(*steps, UP | {"since": "failure"})).samples
    assert (sample.injected, sample.lower > 2.9) == (chosen, chosen)


@pytest.mark.parametrize("where", [{}, {"node": "node-1"}])
@pytest.mark.parametrize(("spans", "ends"), [([], 1), ([(0.5, 2)], 3)])
def test_an_untimed_wait_for_a_lasting_up_needs_no_outage(files, plan, where, spans, ends):
    run = files.run(plan({"wait": "up", "for": "1 s"}, probe=where), found=outages(*spans))
    assert run.completed == 1
    assert ends <= run.duration < ends + 0.3


def test_a_wait_that_records_zero_names_since(files, plan):
    run = files.run(plan(INJECT, {"sleep": "1 s"}, DOWN | {"series": "detect"}, trials=7))
    [warning] = run.caveats()
    assert warning.startswith("detect: the time is zero")
    assert "'since'" in warning
    assert warning.endswith("(trials 1, 2, 3, 4, 5 and 2 more)")


@pytest.fixture
def failover(files, plan, monkeypatch):
    """The times until a service is back at the second beat of a 400 ms timer that its settings restart."""
    configure, restarted = MockDriver.configure, []

    async def restart_timer(self, target, settings):
        restarted.append(now())
        return await configure(self, target, settings)

    async def kill(self, target, fault, inject=MockDriver.inject):
        outcome = await inject(self, target, fault)
        self.world.up_from[target] = now() + 0.8 - (now() - restarted[-1]) % 0.4
        return outcome

    monkeypatch.setattr(MockDriver, "configure", restart_timer)
    monkeypatch.setattr(MockDriver, "inject", kill)
    inventory = {"targets": {"cache-1": process(command=["lb", "$inter"], settings={"inter": 1})}}
    keys = {"inventory": inventory, "settings": {"cache-1": {"inter": 400}}, "probe": {"interval": "20 ms"}}
    return lambda **more: [it.value for it in files.run(plan(INJECT, UP, **keys, **more)).samples]


def test_without_a_pause_every_fault_meets_a_timer_at_one_phase(failover):
    assert failover(trials=5, pause="0 s") == pytest.approx(5 * [0.8], abs=0.02)


def test_the_default_pause_meets_it_at_every_phase(failover):
    times, sd = failover(trials=60, pause=None), 0.4 / math.sqrt(12)
    assert statistics.mean(times) == pytest.approx(0.6, abs=3 * sd / math.sqrt(60))
    assert statistics.stdev(times) == pytest.approx(sd, rel=0.2)


def test_only_a_campaign_that_injects_faults_pauses_by_default(plan):
    assert plan(INJECT, pause=None).pause
    assert not plan({"sleep": "1 s"}, pause=None).pause


def test_pauses_and_sleeps_follow_the_seed(files, plan):
    def drawn(seed):
        sleep = {"sleep": {"min": "1 s", "max": "2 s"}}
        made = plan(sleep, sleep, trials=3, pause={"min": "3 s", "max": "4 s"}, probe={"interval": "1 s"})
        folder = files.run(made, seed=seed).folder
        return [[it["seconds"] for _, it in events(folder, kind)] for kind in ("pause", "sleep")]

    pauses, sleeps = drawn(1)
    assert len({*pauses, *sleeps}) == 9
    assert all(3 < it < 4 for it in pauses)
    assert all(1 < it < 2 for it in sleeps)
    assert drawn(1) == [pauses, sleeps] != drawn(2)


def test_a_lease_covers_the_sleep_that_was_drawn(files, plan):
    sleep = {"sleep": {"distribution": "exponential", "mean": "1 h"}}
    run = files.run(plan(INJECT, sleep, REPAIR, trials=5, probe={"interval": "10 min"}, deadline="20 min"))
    leases = [it["fields"]["LEASE"] for _, it in events(run.folder, "request") if "LEASE" in it["fields"]]
    assert leases == [f"{it['seconds'] + 1200:.3f} s" for _, it in events(run.folder, "sleep")]


@pytest.mark.parametrize("where", [{}, {"node": "node-1"}])
def test_an_outage_in_the_pause_is_reported_and_not_timed(files, plan, where):
    made = plan(INJECT, DOWN, REPAIR, UP, pause="3 s", probe={"downtime": "down"} | where)
    run = files.run(made, found=outages((1, 1.5), (2.5, 4)))
    assert [sample.value for sample in run.samples] == pytest.approx([1.03, 1.03], abs=0.05)
    assert run.caveats() == ["probe service saw an outage in the pause before the first step (trial 1)"]
    assert len(timeline(run.folder, "probe")) == 2


@pytest.mark.parametrize(
    ("pause", "cause"),
    [
        (5, "pause: .*unit"),
        ({"min": "2 s", "max": "1 s"}, "'min' must not be above 'max'"),
        ({"min": "0 s", "mx": "1 s"}, "unknown key 'mx'; did you mean 'max'"),
    ],
)
def test_a_bad_pause_is_explained(plan, pause, cause):
    with pytest.raises(InputError, match=cause):
        plan(INJECT, pause=pause)


@pytest.mark.parametrize(
    ("probe", "fault", "blind"),
    [
        ({"use": "tcp-probe"}, "freeze", True),
        ({"use": "ping-probe"}, "kill", True),
        ({"use": "tcp-probe"}, "kill", False),
        ({"use": "tcp-probe", "expect": "220"}, "freeze", False),
        ({}, "freeze", False),
    ],
)
def test_a_probe_that_cannot_see_its_fault_is_warned_of(files, plan, probe, fault, blind):
    made = plan(
        INJECT | {"fields": {"TARGET": "cache-1", "FAULT": fault}},
        probe=probe,
        inventory={"targets": {"cache-1": process(faults=[fault])}},
    )
    assert [f"cannot see the fault '{fault}' on cache-1" in it for it in made.warnings] == blind * [True]
    assert files.run(made).caveats() == made.warnings


def test_a_probe_refuses_a_key_of_another_kind(plan):
    with pytest.raises(InputError, match="takes no 'send'; use tcp-probe"):
        plan(INJECT, probe={"send": "PING"})
