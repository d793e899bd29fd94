"""Every capability, acted out on the shared world."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.collectors.orders import PROBES, WatchOrder
from tisvep.collectors.video.settings import Video
from tisvep.drivers.capabilities import (
    NEVER_SEEN_UNFINISHED,
    ChainState,
    Drivers,
    Failure,
    Look,
    Outcome,
    Refusal,
    Rules,
)
from tisvep.drivers.mock.world import World
from tisvep.inventory.chains import Traffic
from tisvep.inventory.migration_options import UNTUNED, MigrationOptions
from tisvep.inventory.mock import MockCommand
from tisvep.inventory.targets import SELF_HEALING
from tisvep.protocol import messages


def mock_drivers(world: World, node: str) -> Drivers:
    driver = MockDriver(world, node)
    faults = dict.fromkeys(world.inventory.targets, driver)
    rest = (driver, driver, driver, driver, driver)
    return Drivers("simulated", driver, driver, driver, faults, (), *rest, takes_options=True)


@dataclass(frozen=True)
class MockDriver:
    world: World
    node: str

    async def rules(self, chain: str) -> Rules:
        return self.world.rules[chain]

    async def create(self, chain: str, traffic: Traffic) -> Outcome:
        if chain in self.world.moving:
            raise Refusal(f"chain {chain} is being migrated")
        return await self._set_rules(chain, "present", messages.CREATE_CHAIN, "create")

    async def delete(self, chain: str) -> Outcome:
        return await self._set_rules(chain, "absent", messages.DELETE_CHAIN, "delete")

    async def _set_rules(self, chain: str, rules: Rules, message: messages.Message, time: str) -> Outcome:
        if self.world.rules[chain] == rules:
            return Outcome(changed=False)
        self.world.rules[chain] = "partial"
        await self.world.misbehave(message)
        await asyncio.sleep(self.world.duration(time))
        self.world.rules[chain] = rules
        return Outcome()

    async def describe(self, chain: str) -> ChainState:
        world = self.world
        hostnames = dict.fromkeys(world.inventory.chains[chain].guests, world.hostname[chain])
        return ChainState(hostnames, world.rules[chain], chain in world.moving)

    async def migrate(
        self, chain: str, hostname: str, *, parallel: bool, block: bool, options: MigrationOptions = UNTUNED
    ) -> Outcome:
        world, layout = self.world, self.world.inventory.chains[chain]
        source, hostname = world.hostname[chain], hostname or world.another_host(chain)
        if world.rules[chain] != "absent" and not options.keep_rules:
            raise Refusal(f"chain {chain} has live rules; send deleteChain first")
        if chain in world.moving:
            raise Refusal(f"chain {chain} is already being migrated")
        if source == hostname:
            raise Refusal(f"chain {chain} is already on {hostname}")
        for end in (source, hostname):
            if not world.is_alive(str(world.inventory.find_host(chain, end))):
                raise Refusal(f"{end} is down")
        rolls_back = await world.misbehave(messages.MIGRATE_CHAIN)
        seconds = world.duration("migrate")
        stopped = 0.0 if layout.steered or rolls_back else min(seconds, world.duration("switch_over"))
        move = self._move(chain, source if rolls_back else hostname, seconds - stopped, stopped)
        moving = world.moving[chain] = asyncio.ensure_future(move)
        try:
            # As on a real platform, a move that cannot be called off goes on without the agent.
            await asyncio.shield(moving)
        except asyncio.CancelledError:
            if options.method != "post-copy" and chain not in world.switching and moving.cancel():
                del world.moving[chain]
            raise
        timings = {f"vm.{guest}.downtime": (stopped, stopped) for guest in layout.guests if stopped}
        return Outcome(timings=timings, hostname=hostname if options.any_host else "")

    async def _move(self, chain: str, hostname: str, copying: float, stopped: float) -> None:
        world = self.world
        await asyncio.sleep(copying)
        if stopped:
            world.switching.add(chain)
            await asyncio.sleep(stopped)
            world.switching.remove(chain)
        if world.rules[chain] == "present" and hostname != world.hostname[chain]:
            world.rules[chain] = "partial"
        world.hostname[chain] = hostname
        del world.moving[chain]

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        move = self.world.moving.get(chain)
        if move:
            await asyncio.wait([move])
        if self.world.hostname[chain] != hostname:
            raise Failure(f"chain {chain} is on {self.world.hostname[chain]}, and no migration is under way")
        return Outcome(unfinished_at=None if move else NEVER_SEEN_UNFINISHED)

    async def allow(self, chain: str, address: str) -> Outcome:
        await self.world.misbehave(messages.ALLOW_TRAFFIC)
        missing = (self.node, chain, address) not in self.world.allowed
        self.world.allowed.add((self.node, chain, address))
        return Outcome(changed=missing)

    async def revoke(self, chain: str, address: str) -> Outcome:
        await self.world.misbehave(messages.REVOKE_TRAFFIC)
        present = (self.node, chain, address) in self.world.allowed
        self.world.allowed.discard((self.node, chain, address))
        return Outcome(changed=present)

    async def inject(self, target: str, fault: str) -> Outcome:
        if self.world.up_from[target] == math.inf:
            raise Refusal(f"{target} is not running")
        await self.world.misbehave(messages.INJECT_FAULT)
        heals = fault in SELF_HEALING
        self.world.up_from[target] = now() + self.world.duration("repair", target) if heals else math.inf
        if (
            delay := getattr(self.world.inventory.targets[target], "restart", None)
        ) is not None and fault == "kill":
            self.world.up_from[target] = now() + delay + self.world.duration("repair", target)
        return Outcome()

    async def repair(self, target: str, fault: str) -> Outcome:
        if self.world.up_from[target] != math.inf:
            return Outcome(changed=False)
        await self.world.misbehave(messages.REPAIR_FAULT)
        # As with a real service, the restart returns at once and the answers resume later.
        self.world.up_from[target] = now() + self.world.duration("repair", target)
        return Outcome()

    async def configure(self, target: str, settings: Mapping[str, str]) -> Outcome:
        await self.world.misbehave(messages.CONFIGURE_TARGET)
        self.world.settings[target] = dict(settings)
        self.world.up_from[target] = now()
        return Outcome()

    async def start(self, client: str, video: Video, seed: int) -> Outcome:
        await self.world.misbehave(messages.START_WORKLOAD)
        self.world.workloads.add(client)
        return Outcome()

    async def stop(self, client: str) -> Outcome:
        await self.world.misbehave(messages.STOP_WORKLOAD)
        running = client in self.world.workloads
        self.world.workloads.discard(client)
        return Outcome(changed=running)

    def look(self, order: WatchOrder, url: str | None) -> Look:
        async def is_up() -> bool | None:
            if order.kind not in PROBES:
                return None
            if order.command and not order.target:
                targets = self.world.inventory.targets
                return all(self.world.target_is_up(name) for name, it in targets.items() if it.faults)
            return (
                self.world.target_is_up(order.target)
                if order.target
                else self.world.chain_is_up(str(order.chain))
            )

        return is_up

    async def run(self, command: str, settings: Mapping[str, str]) -> Outcome:
        await self.world.misbehave(messages.RUN_COMMAND)
        await asyncio.sleep(self.world.duration("command", command))
        effect = self.world.inventory.mock.commands.get(command, MockCommand())
        self.world.withdrawn = (self.world.withdrawn | set(effect.stops)) - set(effect.starts)
        return Outcome()

    async def maintain(self) -> Outcome:
        await self.world.misbehave(messages.MAINTAIN_NODE)
        await asyncio.sleep(self.world.duration("maintain"))
        return Outcome()
