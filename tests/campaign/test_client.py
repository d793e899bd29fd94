"""Requests over a channel that loses, delays and doubles frames."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from tests.campaign.files import KILL, MIGRATION, fixed
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.campaign.connection.client import Client
from tisvep.drivers.mock.driver import mock_drivers
from tisvep.drivers.mock.world import World
from tisvep.protocol.messages import DELETE_CHAIN, PING, Status
from tisvep.tasks import background
from tisvep.transport.memory import MemoryChannel, MemoryNetwork

KEY = b"k" * 32


@pytest.fixture
def inventory(files):
    return files.plan(MIGRATION, {"mock": {"times": {"delete": fixed(5)}}}).inventory


def serving(network, world, key=KEY):
    node = "controller"
    return background(
        Agent(config_for(world.inventory, node), key, mock_drivers(world, node), network.agent(node)).serve()
    )


@asynccontextmanager
async def listening(network):
    client = Client(network.controller, lambda node: KEY, silence=10)
    async with background(client.listen()):
        yield client


def lose_first(monkeypatch, text):
    send, lost = MemoryChannel.send, []

    async def lossy(self, node, frame):
        if text in frame and not lost:
            lost.append(frame)
        else:
            await send(self, node, frame)

    monkeypatch.setattr(MemoryChannel, "send", lossy)


@pytest.mark.virtual
@pytest.mark.parametrize(("lost", "took"), [("<MSG_ID=313:REQ_ID", 7), ("ACCEPTED", 5), ("MIN_TIME", 6)])
async def test_a_lost_frame_is_made_good_and_the_work_is_done_once(inventory, monkeypatch, lost, took):
    lose_first(monkeypatch, lost)
    network = MemoryNetwork()
    async with serving(network, World(inventory, 1)), listening(network) as client:
        reply = await client.request("controller", DELETE_CHAIN, {}, 60)
    assert (reply.status, reply.fields["CHANGED"], reply.fields["MIN_TIME"]) == (Status.OK, "1", "5.000000")
    assert reply.received - reply.sent == took


def test_a_lost_completion_widens_the_bounds_and_does_not_shift_them(files, monkeypatch):
    lose_first(monkeypatch, "MIN_TIME=5.0")
    sample = files.run(files.plan(MIGRATION, {"mock": {"times": {"delete": fixed(5)}}}, trials=1)).samples[0]
    assert (sample.series, sample.lower, sample.upper, sample.disturbed) == ("chain.delete", 5, 6, True)


@pytest.mark.virtual
async def test_an_agent_that_restarted_between_requests_is_simply_asked_again(inventory):
    network, world = MemoryNetwork(), World(inventory, 1)
    async with listening(network) as client:
        async with serving(network, world):
            await client.request("controller", PING, {}, 60)
        async with serving(network, world):
            assert (await client.request("controller", DELETE_CHAIN, {}, 60)).status is Status.OK


@pytest.mark.virtual
async def test_an_agent_that_restarted_during_a_request_leaves_it_unknown(inventory):
    network, world = MemoryNetwork(), World(inventory, 1)
    async with listening(network) as client:
        async with serving(network, world):
            request = asyncio.ensure_future(client.request("controller", DELETE_CHAIN, {}, 60))
            await asyncio.sleep(1)
        async with serving(network, world):
            reply = await request
    assert (reply.status, reply.detail) == (Status.UNKNOWN, "the agent restarted before it answered")
    assert world.rules["video"] == "partial"


@pytest.mark.virtual
async def test_a_wrong_key_is_told_from_a_missing_agent(inventory):
    network = MemoryNetwork()
    async with serving(network, World(inventory, 1), key=b"other"), listening(network) as client:
        assert "different key" in (await client.request("controller", PING, {}, 60)).detail
        assert "no answer" in (await client.request("compute-1", PING, {}, 60)).detail


def test_a_repair_that_the_transport_held_up_is_marked_and_its_bounds_hold_the_true_time(
    files, monkeypatch, tisvep
):
    lose_first(monkeypatch, "<MSG_ID=402:TARGET")
    run = files.run(files.plan(KILL, {"mock": {"times": {"repair": fixed(0.1)}}}, trials=1, warmup=0))
    held, clean = run.samples
    assert (held.disturbed, clean.disturbed) == (True, False)
    assert (held.lower, held.upper) == pytest.approx((clean.lower, clean.upper + 2), abs=0.0021)
    assert [row["disturbed"] for row in tisvep("export", run.folder, "--json").json] == [1, 0]
    assert "1 sample(s) are marked as disturbed" in tisvep("status", run.folder).out
