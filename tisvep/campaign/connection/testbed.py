"""Connects the controller to an inventory's agents, real or mock. What follows is the same for both."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from tisvep import __version__
from tisvep.agent.claim import held_by
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.campaign.collector_plan import Watch
from tisvep.campaign.connection.client import Client, Reply
from tisvep.campaign.connection.local_agents import free_port, local_agents, with_ports
from tisvep.campaign.connection.remote_agents import LinkedClient
from tisvep.collectors.network import network_check
from tisvep.collectors.probe import Check
from tisvep.drivers.mock.driver import mock_drivers
from tisvep.drivers.mock.world import World
from tisvep.inventory.access import read_node_keys
from tisvep.inventory.spec import Inventory
from tisvep.inventory.transports import Mqtt
from tisvep.protocol.messages import INSPECT, PING, Status
from tisvep.protocol.signing import node_key
from tisvep.tasks import background
from tisvep.transport import mqtt
from tisvep.transport.channel import Channel
from tisvep.transport.memory import MemoryNetwork
from tisvep.transport.switch import switch


@dataclass(frozen=True)
class Testbed:
    inventory: Inventory
    origin: Literal["measured", "simulated"]
    client: Client
    check_target: Callable[[str], Check]
    check_chain: Callable[[str], Check]
    enter_trial: Callable[[int | None], None] = lambda number: None

    def check(self, watch: Watch, chain: str | None) -> Check:
        """For a probe that the controller runs itself."""
        if self.origin == "simulated":
            return self.check_target(watch.target) if watch.target else self.check_chain(str(chain))
        subject = self.inventory.targets[watch.target] if watch.target else self.inventory.chains[str(chain)]
        return network_check(str(subject.url), watch.kind, watch.expectation)

    async def greet(self, nodes: Collection[str]) -> list[Reply]:
        patience = self.inventory.transport.silence
        return await asyncio.gather(*(self.client.request(node, PING, {}, patience) for node in nodes))

    async def endings(self, node: str) -> dict[str, str]:
        """By target: what became of each service that this node's agent started, and that is not running."""
        reply = await self.client.request(node, INSPECT, {}, self.inventory.transport.silence)
        own = {f"target {name}": name for name, it in self.inventory.targets.items() if it.kind == "process"}
        errors = (it for it in json.loads(reply.fields.get("FINDINGS", "[]")) if it["level"] == "error")
        return {own[it["subject"]]: it["detail"] for it in errors if it["subject"] in own}

    async def why_down(self, target: str | None) -> str:
        """To end an error with. It includes the node's other services, on which this one may depend."""
        found = self.inventory.targets.get(target or "")
        if self.origin == "simulated" or found is None or found.kind != "process":
            return ""
        return "".join(f" ({ending})" for ending in (await self.endings(found.node)).values())

    def objection(self, greeting: Reply, run_id: str | None = None) -> str | None:
        """Why this agent cannot take part in a run."""
        if greeting.status is not Status.OK:
            return greeting.detail
        if greeting.fields["ORIGIN"] != self.origin:
            return f"its numbers would be {greeting.fields['ORIGIN']}, and this run's are {self.origin}"
        if greeting.fields["VERSION"] != __version__:
            return f"it runs tisvep {greeting.fields['VERSION']} and the controller {__version__}; upgrade it"
        if greeting.fields["CONFIG"] != config_for(self.inventory, greeting.node).digest:
            return "its configuration differs from this inventory; start or deploy it again"
        if greeting.fields.get("RUN", run_id) != run_id:
            return held_by(greeting.fields["RUN"], greeting.fields["HOLDER"])
        return None


@asynccontextmanager
async def real_testbed(
    inventory: Inventory, nodes: Collection[str], keep_logs_in: Path | None = None, state: Path | None = None
) -> AsyncIterator[Testbed]:
    key_of = read_node_keys(inventory, nodes)
    inventory = with_ports(inventory)
    local = [node for node in nodes if inventory.nodes[node].local]
    remote = [node for node in nodes if node not in local]
    transport = inventory.transport
    async with AsyncExitStack() as stack:
        if isinstance(transport, Mqtt):
            transport, channel = await _through_broker(stack, transport, inventory.name)
            inventory = seen_locally = replace(inventory, transport=transport)
            client = Client(channel, key_of, transport.silence)
        else:
            # Imported here because paramiko is slow to load.
            from tisvep.transport.ssh import channel as ssh

            over_ssh = await stack.enter_async_context(ssh.controller_channel(inventory, remote))
            channel_of: dict[str, Channel] = dict.fromkeys(remote, over_ssh)
            seen_locally = inventory
            if local:
                # Nobody logs in to this machine, so its own agents meet the controller on loopback.
                broker, on_loopback = await _through_broker(stack, Mqtt(), inventory.name)
                channel_of |= dict.fromkeys(local, on_loopback)
                seen_locally = replace(inventory, transport=broker)
            channel = await stack.enter_async_context(switch(channel_of))
            client = LinkedClient(channel, key_of, transport.silence, over_ssh.links)
        await stack.enter_async_context(local_agents(seen_locally, local, key_of, keep_logs_in, state))
        await stack.enter_async_context(background(client.listen()))
        yield Testbed(
            inventory,
            "measured",
            client,
            check_target=lambda name: network_check(str(inventory.targets[name].url)),
            check_chain=lambda name: network_check(str(inventory.chains[name].url)),
        )


async def _through_broker(stack: AsyncExitStack, settings: Mqtt, testbed: str) -> tuple[Mqtt, Channel]:
    if settings.host is None:
        # Imported here because it takes longer than many a dry run.
        from tisvep.transport.broker import embedded_broker

        port = settings.port or free_port()
        settings = replace(settings, port=port)
        await stack.enter_async_context(embedded_broker(port))
    return settings, await stack.enter_async_context(mqtt.controller_channel(settings, testbed))


@asynccontextmanager
async def mock_testbed(world: World) -> AsyncIterator[Testbed]:
    inventory = world.inventory
    key_of = partial(node_key, secrets.token_bytes(32), inventory.name)
    network = MemoryNetwork(world.is_alive)
    client = Client(network.controller, key_of, inventory.transport.silence)

    def checker(is_up: Callable[[str], bool]) -> Callable[[str], Check]:
        async def check(name: str) -> bool:
            return is_up(name)

        return lambda name: partial(check, name)

    async with AsyncExitStack() as stack:
        for node in inventory.nodes:
            agent = Agent(
                config_for(inventory, node), key_of(node), mock_drivers(world, node), network.agent(node)
            )
            await stack.enter_async_context(background(agent.serve()))
        await stack.enter_async_context(background(client.listen()))
        checks = checker(world.target_is_up), checker(world.chain_is_up)
        yield Testbed(inventory, "simulated", client, *checks, world.enter_trial)
