"""What lost and late messages, and agents that restart, may and may not do to a trial."""

import asyncio
import math
from types import SimpleNamespace

import pytest

from tests.campaign.files import KILL, MIGRATION, at, fixed, process
from tests.campaign.test_client import listening, serving
from tisvep.campaign.recovery.pending_undo import PendingUndo
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import now
from tisvep.drivers.capabilities import Failure
from tisvep.drivers.mock.driver import MockDriver
from tisvep.drivers.mock.world import World
from tisvep.protocol.messages import DELETE_CHAIN, PING, REPAIR_FAULT
from tisvep.transport.memory import MemoryChannel, MemoryNetwork

STRESS = {
    "targets": {"cache-1": process(command=["cache", "$capacity"], settings={"capacity": 1})},
    "clients": {"viewers": {"node": "node-2", "url": "http://service.example/"}},
}


@pytest.fixture
def lose(monkeypatch):
    """Lose the frames that hold a text, for some seconds from the first of them."""

    def arrange(text, seconds):
        send, began = MemoryChannel.send, []

        async def lossy(self, node, frame):
            began.extend([now()] if text in frame else [])
            if text not in frame or now() >= began[0] + seconds:
                await send(self, node, frame)

        monkeypatch.setattr(MemoryChannel, "send", lossy)

    return arrange


def stress(files):
    steps = [{"wait": "down", "series": "cache.ttf", "deadline": "20 s"}]
    return files.plan(("cache-stress", "local"), STRESS, trials=1, double=None, steps=steps)


@pytest.mark.parametrize("code", [313, 316, 314, 315, 312])
def test_any_step_whose_messages_are_lost_past_its_deadline_costs_an_attempt_and_no_trial(files, lose, code):
    plan = files.plan(MIGRATION, {"mock": {"times": {"migrate": fixed(1)}}}, trials=1, deadline="20 s")
    expected = files.run(plan).samples
    lose(f"<MSG_ID={code}:", 21)
    run = files.run(plan)
    assert [trial.status for trial in run.trials] == ["interrupted", "ok"]
    assert [sample.lower for sample in run.samples] == [sample.lower for sample in expected]


@pytest.mark.parametrize("outage", [3, 9])
def test_a_late_reply_does_not_shorten_the_wait_that_follows_it(files, lose, outage):
    def fail_after_five_seconds(world):
        at(5.05, lambda: world.up_from.update({"cache-1": math.inf}))

    lose("<MSG_ID=407:REQ_ID", outage)
    [sample] = files.run(stress(files), found=fail_after_five_seconds).samples
    assert sample.disturbed
    assert sample.lower <= 5.05 <= sample.upper


def test_silence_does_not_pass_for_a_testbed_that_was_unready(files, lose):
    lose("<MSG_ID=405:", 100)
    steps = [{"postpone": "1 min", "series": "postponed"}]
    [sample] = files.run(files.plan(MIGRATION, trials=1, steps=steps)).samples
    assert (sample.lower, sample.disturbed) == (0, True)


def test_a_workload_that_died_with_its_agent_does_not_stop_the_run(files, monkeypatch):
    stop, stops = MockDriver.stop, []

    async def broken_off_at_first(self, client):
        stops.append(await stop(self, client))
        if len(stops) == 1:
            raise Failure("the workload ended early")
        return stops[-1]

    monkeypatch.setattr(MockDriver, "stop", broken_off_at_first)
    plan = files.plan(
        ("cache-stress", "local"), STRESS, trials=2, double=None, steps=[{"wait": "down", "deadline": "1 s"}]
    )
    run = files.run(plan)
    assert (run.state, len(run.trials), run.left_behind) == ("complete", 2, [])


@pytest.mark.virtual
async def test_a_request_of_which_both_an_agent_and_its_successor_got_a_copy_is_not_sent_again(files):
    network, world = MemoryNetwork(), World(files.plan(MIGRATION).inventory, 1)
    send, frames = network.controller.send, []

    async def keep_a_copy(node, frame):
        frames.append(frame)
        await send(node, frame)

    network.controller.send = keep_a_copy
    async with listening(network) as client:
        async with serving(network, world):
            request = asyncio.ensure_future(client.request("controller", DELETE_CHAIN, {}, 60))
            await asyncio.sleep(0.05)
        async with serving(network, world):
            await send("controller", frames[-1])
            assert (await request).restarted
    assert world.rules["video"] == "partial"


@pytest.mark.virtual
async def test_a_lost_frame_does_not_cast_doubt_on_an_agent_that_restarted_long_before(files, lose):
    network, world = MemoryNetwork(), World(files.plan(MIGRATION).inventory, 1)
    lose("<MSG_ID=313:", 1)
    async with listening(network) as client:
        async with serving(network, world):
            await client.request("controller", PING, {}, 60)
        async with serving(network, world):
            await asyncio.sleep(60)
            await client.request("controller", DELETE_CHAIN, {}, 60)
    assert world.rules["video"] == "absent"


@pytest.mark.virtual
async def test_the_wait_for_a_node_that_reboots_is_not_put_down_to_the_transport(files):
    target = {"kind": "host", "node": "controller", "faults": ["reboot"], "reboot": ["reboot"]}
    network, world = MemoryNetwork(), World(files.plan(MIGRATION, {"targets": {"host": target}}).inventory, 1)
    async with listening(network) as client:
        context = TrialContext(SimpleNamespace(client=client), None, None, 1, "", 600, {})
        async with serving(network, world):
            await client.request("controller", PING, {}, 60)
        fields = {"TARGET": "host", "FAULT": "reboot"}
        repair = asyncio.ensure_future(context.send("controller", REPAIR_FAULT, fields, 600))
        await asyncio.sleep(89)
        async with serving(network, world):
            reply = (await repair).require_ok()
    assert 89 <= reply.received - reply.sent <= 92
    assert context.delay_between(0, now()) == 0


def test_news_of_an_old_release_does_not_cancel_the_debt_of_a_later_claim():
    pending = PendingUndo()
    for request, message in [("a-1", "claimNode"), ("a-2", "releaseNode"), ("b-1", "claimNode")]:
        pending.note(
            "request", {"id": request, "node": "web", "message": message, "epoch": "", "fields": {"RUN": "r"}}
        )
    pending.note("reconciled", {"id": "a-2", "fields": {"STATUS": "OK"}})
    assert pending.outstanding() == ["web still needs releaseNode: <MSG_ID=411:RUN=r>"]


def test_the_samples_of_a_churn_do_not_depend_on_when_its_trial_begins(files):
    life = {"ttf": {"distribution": "exponential", "mean": "5 s"}}
    steps = [{"churn": {"duration": "60 s", "targets": {"cache-1": life, "cache-2": life}}}]
    probes = {
        name: {"use": "http-probe", "target": name, "interval": "0.5 s"} for name in ("cache-1", "cache-2")
    }
    keys = {"trials": 1, "factors": None, "steps": steps, "collectors": probes}
    runs = [
        files.run(files.plan(KILL, {"mock": {"times": {"repair": fixed(1)}}}, warmup=n, **keys))
        for n in range(3)
    ]
    assert runs[0].samples == runs[1].samples == runs[2].samples
    # Only the end of the trial cuts a drawn life short.
    assert all(sample.upper for run in runs for sample in run.series()["cache-1.injected_ttf"][:-1])
