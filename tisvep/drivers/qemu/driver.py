"""The platform: what one host's agent does with its QEMU guests."""

import asyncio
import fcntl
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial

from tisvep.drivers.capabilities import (
    ChainState,
    Failure,
    Finding,
    Outcome,
    PlatformDrivers,
    Refusal,
    Rules,
    Steering,
)
from tisvep.drivers.guest_moves import await_guests, move_guests
from tisvep.drivers.linux.steering import make_steering
from tisvep.drivers.qemu.accelerators import accelerated
from tisvep.drivers.qemu.guest import Guest, tcp_uri
from tisvep.drivers.qemu.migration import move
from tisvep.drivers.qemu.settings import BLOCK_REFUSAL, Qemu
from tisvep.drivers.qemu.tuning import LONGEST_DOWNTIME
from tisvep.inventory.chains import Traffic
from tisvep.inventory.migration_options import UNTUNED, MigrationOptions
from tisvep.inventory.platforms import AgentContext, Platform
from tisvep.inventory.spec import Inventory
from tisvep.tasks import background

_NOT_HERE = ("elsewhere", "arriving")


@dataclass(frozen=True)
class Host:
    _inventory: Inventory
    _node: str
    _steering: Steering
    _guests: Mapping[str, Guest]

    async def rules(self, chain: str) -> Rules:
        return await self._steering.rules(chain)

    async def create(self, chain: str, traffic: Traffic) -> Outcome:
        # The steering cannot tell, since a guest that is only awaited has its interfaces here too.
        if away := [guest.name for guest in self._of(chain) if await guest.look() in _NOT_HERE]:
            raise Refusal(f"{self._node} does not hold {', '.join(away)}; send this to where {chain} stands")
        return await self._steering.create(chain, traffic)

    async def delete(self, chain: str) -> Outcome:
        return await self._steering.delete(chain)

    async def describe(self, chain: str) -> ChainState:
        # A controller asks before each trial, so no timed migration has to wait for its receiver.
        states = {guest.name: await guest.tend() for guest in self._of(chain)}
        here = [name for name, state in states.items() if state not in _NOT_HERE]
        busy = any(state in ("leaving", "arriving") for state in states.values())
        hostnames = dict.fromkeys(here, self._inventory.hostname(self._node))
        return ChainState(hostnames, await self.rules(chain), busy)

    async def migrate(
        self, chain: str, hostname: str, *, parallel: bool, block: bool, options: MigrationOptions = UNTUNED
    ) -> Outcome:
        if block:
            raise Refusal(BLOCK_REFUSAL)
        if not options.keep_rules and await self.rules(chain) != "absent":
            raise Refusal(f"chain {chain} has live rules on {self._node}; send deleteChain first")
        guests = [guest for guest in self._of(chain) if await guest.look() != "elsewhere"]
        if not guests:
            raise Refusal(f"{self._node} holds no guest of chain {chain}; send this to where it stands")
        destination = str(self._inventory.find_host(chain, hostname))
        if destination == self._node:
            raise Refusal(f"these are already on {hostname}: {', '.join(guest.name for guest in guests)}")
        # Before the first guest moves, so that the chain stays whole.
        for guest in guests:
            await guest.require_running()
        moves = {
            it.name: partial(move, it, _awaited_at(self._inventory, destination, it.name), options)
            for it in guests
        }
        return await move_guests(moves, hostname, parallel=parallel)

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        async def states() -> dict[str, str]:
            return {guest.name: await guest.look() for guest in self._of(chain)}

        return await await_guests(states, "arriving", hostname)

    async def inject(self, target: str, fault: str) -> Outcome:
        guest = self._behind(target)
        if fault == "stop":
            await guest.kill()
        else:
            await guest.disturb({"pause": "stop", "reset": "system_reset"}[fault])
        return Outcome()

    async def repair(self, target: str, fault: str) -> Outcome:
        guest = self._behind(target)
        match fault, await guest.look():
            case "stop", "stopped":
                await guest.boot()
            case "pause", "paused":
                await guest.execute("cont")
            case _:
                return Outcome(changed=False)
        return Outcome()

    async def inspect(self) -> list[Finding]:
        return [await _inspect(guest) for guest in self._guests.values()]

    def _of(self, chain: str) -> list[Guest]:
        return [self._guests[name] for name in self._inventory.chains[chain].guests]

    def _behind(self, name: str) -> Guest:
        return self._guests[self._inventory.guest_targets[name].guest]


async def _inspect(guest: Guest) -> Finding:
    subject = f"guest {guest.name}"
    try:
        state = await guest.look()
        if state == "running":
            return await _inspect_running(subject, guest)
    except Failure as error:
        return Finding(subject, "error", str(error))
    if state != "elsewhere":
        return Finding(subject, "warning" if state in ("leaving", "arriving") else "error", f"it is {state}")
    if guest.trouble:
        return Finding(subject, "error", f"it cannot come here: {guest.trouble}")
    return Finding(subject, "ok", "not on this host, which awaits it")


async def _inspect_running(subject: str, guest: Guest) -> Finding:
    if (await guest.execute("query-kvm"))["enabled"]:
        return Finding(subject, "ok", "running here, on KVM")
    version = (await guest.execute("query-version"))["qemu"]["major"]
    memory = (await guest.execute("query-memory-size-summary"))["base-memory"]
    # For such sizes QEMU clears its record of written pages 64 at a time, and did not tell the emulator.
    if version < 9 and memory % (256 * 1024) == 0:
        detail = (
            "running here, emulated by a QEMU before 9.0, which can corrupt its memory in a migration; "
            f"give it '-m {memory // 1024 + 8}K', which is no multiple of 256 KiB"
        )
        return Finding(subject, "warning", detail)
    return Finding(subject, "ok", "running here, emulated")


def _awaited_at(inventory: Inventory, host: str, guest: str) -> str:
    assert isinstance(inventory.platform, Qemu)
    address, port = inventory.nodes[host].address, inventory.platform.guests[guest].port
    assert port is not None
    if address is None:
        raise Refusal(f"the node {host} needs an 'address' at which to await {guest}")
    return tcp_uri(address, port)


def _hosts_by_guest(inventory: Inventory) -> dict[str, list[str]]:
    alone = {item.guest: [item.node] for item in inventory.guest_targets.values()}
    return alone | {guest: chain.hosts for chain in inventory.chains.values() for guest in chain.guests}


@asynccontextmanager
async def _open(settings: Qemu, agent: AgentContext) -> AsyncIterator[PlatformDrivers]:
    """Runs this node's guests until the block ends."""
    inventory, node, folder = agent.inventory, agent.node, agent.state
    steering = make_steering(inventory.name, settings.steering, inventory.chains)
    guests: dict[str, Guest] = {}

    async def close() -> None:
        await asyncio.gather(*(guest.close() for guest in guests.values()))

    async with AsyncExitStack() as stack:
        try:
            fcntl.flock(stack.enter_context((folder / ".lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise Refusal(f"another agent of {node} is running these guests; stop it first") from error
        stack.push_async_callback(close)
        for name, hosts in _hosts_by_guest(inventory).items():
            command = await accelerated(settings.guests[name])
            awaited_at = _awaited_at(inventory, node, name) if len(hosts) > 1 else None
            guests[name] = Guest(name, command, folder / name, awaited_at)
            await guests[name].open(at_home=node == hosts[0])
            await stack.enter_async_context(background(guests[name].keep()))
        host = Host(inventory, node, steering, guests)
        yield PlatformDrivers(steering=host, migration=host, faults=host, inspections=[host, steering])


def _check_migration(settings: Qemu, inventory: Inventory, chain: str, options: MigrationOptions) -> None:
    if (options.max_downtime or 0) > LONGEST_DOWNTIME:
        raise ValueError(f"QEMU takes a MAX_DOWNTIME of at most {LONGEST_DOWNTIME:g} s")


PLATFORM = Platform(
    settings=Qemu,
    open=_open,
    problems=Qemu.problems,
    check_migration=_check_migration,
    needs_root=lambda settings, inventory: any(chain.steered for chain in inventory.chains.values()),
)
