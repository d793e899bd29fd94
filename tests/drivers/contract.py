"""What every driver promises, in messages. A driver's tests inherit these classes and supply a `rig`."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.agent.load_drivers import real_drivers
from tisvep.campaign.connection.client import Client
from tisvep.clock import now
from tisvep.protocol.messages import Status, find_message
from tisvep.tasks import background
from tisvep.transport.memory import MemoryNetwork

KEY = b"k" * 32


class Rig:
    """A platform with one chain, whole on its first host, and targets that run.

    The questions are answered from the platform itself, never through the driver under test.
    """

    inventory = None
    deadline = 90

    def drivers(self, node):
        return real_drivers(config_for(self.inventory, node))

    def hostnames(self):
        """The set of hosts on which the chain's guests stand."""
        raise NotImplementedError

    def rule_count(self):
        """How many rules or objects of the chain exist, on all hosts together."""
        raise NotImplementedError

    def half_build(self):
        """With the chain whole, remove some of its rules, as a crash would have left them."""
        raise NotImplementedError

    def roll_back(self):
        """Make the next migration of one guest end on the host where it began."""
        raise NotImplementedError

    def is_running(self, target):
        raise NotImplementedError


class Session:
    def __init__(self, rig, client):
        self.rig, self.client = rig, client
        self.chain = next(iter(rig.inventory.chains.values()), None)
        self.home, self.away = self.chain.hosts[:2] if self.chain else (None, None)

    async def send(self, node, code, **fields):
        return await self.client.request(node, find_message(str(code)), fields, self.rig.deadline)

    def control(self, code, on=None, **fields):
        return self.send(self.chain.controller or on or self.home, code, **fields)

    def create(self, on=None):
        return self.control(312, on, SRC_IP=self.chain.traffic.src_ip, DST_IP=self.chain.traffic.dst_ip)

    async def rules(self, on=None):
        return (await self.control(403, on)).require_ok().fields["RULES"]

    def stands_on(self, host):
        return self.rig.hostnames() == {self.rig.inventory.hostname(host)}


@asynccontextmanager
async def session(rig):
    """Agents behind the rig's inventory, all in this process."""
    network = MemoryNetwork()
    client = Client(network.controller, lambda node: KEY, silence=30)
    async with AsyncExitStack() as stack:
        for node in rig.inventory.nodes:
            drivers = await stack.enter_async_context(rig.drivers(node))
            agent = Agent(config_for(rig.inventory, node), KEY, drivers, network.agent(node))
            await stack.enter_async_context(background(agent.serve()))
        await stack.enter_async_context(background(client.listen()))
        yield Session(rig, client)


async def changed(request):
    return (await request).require_ok().fields["CHANGED"] == "1"


async def eventually(condition, seconds):
    give_up = now() + seconds
    while not condition() and now() < give_up:
        await asyncio.sleep(0.1)
    return condition()


class SteeringContract:
    async def test_create_and_delete_can_be_repeated(self, rig):
        async with session(rig) as s:
            await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)
            assert await changed(s.create())
            whole = rig.rule_count()
            assert whole > 0
            assert not await changed(s.create())
            assert (await s.rules(), rig.rule_count()) == ("present", whole)
            assert await changed(s.control(313))
            assert not await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)

    async def test_create_and_delete_recover_from_a_half_built_chain(self, rig):
        async with session(rig) as s:
            await changed(s.create())
            whole = rig.rule_count()
            rig.half_build()
            assert await s.rules() == "partial"
            assert await changed(s.create())
            assert (await s.rules(), rig.rule_count()) == ("present", whole)
            rig.half_build()
            assert await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)


class MigrationContract:
    @pytest.mark.parametrize("mode", ["serial", "parallel"])
    async def test_a_chain_moves_and_comes_back(self, rig, mode):
        async with session(rig) as s:
            for source, destination in ((s.home, s.away), (s.away, s.home)):
                await changed(s.control(313, source))
                moved = (await s.control(316, source, DST_CMP_HN=destination, MODE=mode)).require_ok()
                (await s.send(destination, 314)).require_ok()
                assert s.stands_on(destination)
                assert float(moved.fields.get("MIN_TIME", 0)) <= moved.received - moved.sent + 1e-6
                state = (await s.control(403, destination)).require_ok().fields
                hostname = rig.inventory.hostname(destination)
                assert json.loads(state["GUESTS"]) == dict.fromkeys(s.chain.guests, hostname)
                assert state["BUSY"] == "0"
                assert await changed(s.create(destination))

    async def test_no_migration_under_live_rules(self, rig):
        async with session(rig) as s:
            await changed(s.create())
            reply = await s.control(316, DST_CMP_HN=s.away)
            assert reply.status is Status.REFUSED
            assert "deleteChain" in reply.detail
            assert s.stands_on(s.home)

    async def test_no_migration_to_where_the_chain_already_is(self, rig):
        async with session(rig) as s:
            await changed(s.control(313))
            assert (await s.control(316, DST_CMP_HN=s.home)).status is Status.REFUSED

    async def test_a_move_that_nobody_began_is_not_confirmed(self, rig):
        async with session(rig) as s:
            assert (await s.send(s.away, 314)).status is Status.FAILED

    @pytest.mark.parametrize("mode", ["serial", "parallel"])
    async def test_a_rollback_is_never_confirmed(self, rig, mode):
        async with session(rig) as s:
            await changed(s.control(313))
            rig.roll_back()
            moved = await s.control(316, DST_CMP_HN=s.away, MODE=mode)
            assert "TIMINGS" not in moved.fields
            assert (await s.send(s.away, 314)).status is Status.FAILED
            assert rig.inventory.hostname(s.home) in rig.hostnames()


class FaultContract:
    async def test_each_fault_takes_effect_and_is_repaired(self, rig):
        async with session(rig) as s:
            for name, target in rig.inventory.targets.items():
                for fault in target.faults:
                    fields = {"TARGET": name, "FAULT": fault}
                    assert not await changed(s.send(target.node, 402, **fields))
                    assert await changed(s.send(target.node, 401, **fields))
                    # A reset guest comes back by itself.
                    if fault != "reset":
                        assert not rig.is_running(name)
                        assert (await s.send(target.node, 401, **fields)).status is Status.REFUSED
                    assert await changed(s.send(target.node, 402, **fields)) == (fault != "reset")
                    assert await eventually(lambda name=name: rig.is_running(name), rig.deadline)

    async def test_inspection_finds_nothing_wrong_and_changes_nothing(self, rig):
        async with session(rig) as s:
            for node in rig.inventory.nodes:
                findings = json.loads((await s.send(node, 405)).require_ok().fields["FINDINGS"])
                assert [finding for finding in findings if finding["level"] == "error"] == []
            assert all(map(rig.is_running, rig.inventory.targets))
