"""The platform: what one host's agent does with the guests of its libvirtd."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote

from tisvep.drivers.capabilities import (
    ChainState,
    Failure,
    Outcome,
    PlatformDrivers,
    Refusal,
    Rules,
    Steering,
)
from tisvep.drivers.guest_moves import await_guests, move_guests
from tisvep.drivers.libvirt.daemon import Daemon, State
from tisvep.drivers.libvirt.faults import GuestFaults
from tisvep.drivers.libvirt.inspection import HostInspection
from tisvep.drivers.libvirt.migration import DowntimeLimit, Move
from tisvep.drivers.libvirt.settings import Libvirt
from tisvep.drivers.linux.steering import make_steering
from tisvep.inventory.chains import Traffic
from tisvep.inventory.migration_options import UNTUNED, MigrationOptions
from tisvep.inventory.platforms import AgentContext, Platform
from tisvep.inventory.spec import Inventory

_NOT_HERE = ("absent", "stopped")


@dataclass(frozen=True)
class Host:
    _settings: Libvirt
    _inventory: Inventory
    _node: str
    _steering: Steering
    _daemons: Mapping[str, Daemon]  # By node.
    _folder: Path

    async def rules(self, chain: str) -> Rules:
        return await self._steering.rules(chain)

    async def create(self, chain: str, traffic: Traffic) -> Outcome:
        # The steering cannot tell, since a host may keep the interfaces of a guest that is elsewhere.
        if away := [guest for guest, state in (await self._states(chain)).items() if state in _NOT_HERE]:
            raise Refusal(f"{self._node} does not run {', '.join(away)}; send this to where {chain} stands")
        return await self._steering.create(chain, traffic)

    async def delete(self, chain: str) -> Outcome:
        return await self._steering.delete(chain)

    async def describe(self, chain: str) -> ChainState:
        states = await self._states(chain)
        here = [guest for guest, state in states.items() if state not in _NOT_HERE]
        for guest in states:
            # An agent that died in mid-migration has left its limit in force.
            with suppress(Failure):
                await self._limit(guest).restore()
        busy = any(state in ("moving", "busy") for state in states.values())
        return ChainState(
            dict.fromkeys(here, self._inventory.hostname(self._node)), await self.rules(chain), busy
        )

    async def migrate(
        self, chain: str, hostname: str, *, parallel: bool, block: bool, options: MigrationOptions = UNTUNED
    ) -> Outcome:
        if not options.keep_rules and await self.rules(chain) != "absent":
            raise Refusal(f"chain {chain} has live rules on {self._node}; send deleteChain first")
        guests = [guest for guest, state in (await self._states(chain)).items() if state not in _NOT_HERE]
        if not guests:
            raise Refusal(f"{self._node} runs no guest of chain {chain}; send this to where it stands")
        if (destination := str(self._inventory.find_host(chain, hostname))) == self._node:
            raise Refusal(f"these are already on {hostname}: {', '.join(guests)}")
        ends, moves = (self._daemons[self._node], self._daemons[destination]), {}
        for guest in guests:
            # Before the first guest moves, so that the chain stays whole.
            await ends[0].require_running(guest)
            move = Move(*ends, guest, self._settings.peer_to_peer, options, self._limit(guest))
            moves[guest] = partial(move.run, block=block)
        return await move_guests(moves, hostname, parallel=parallel)

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        return await await_guests(partial(self._states, chain), "moving", hostname)

    async def _states(self, chain: str) -> dict[str, State]:
        own = self._daemons[self._node]
        return {guest: await own.state(guest) for guest in self._inventory.chains[chain].guests}

    def _limit(self, guest: str) -> DowntimeLimit:
        kept = self._folder / f"{quote(guest, safe='')}.downtime-limit"
        return DowntimeLimit(self._daemons[self._node], guest, kept)


@asynccontextmanager
async def _open(settings: Libvirt, agent: AgentContext) -> AsyncIterator[PlatformDrivers]:
    """Contacts nothing until it is asked for something."""
    inventory, node = agent.inventory, agent.node
    daemons = {name: Daemon(settings.uri(inventory, name)) for name in inventory.nodes}
    daemons[node] = Daemon(settings.own_uri(inventory, node))
    steering = make_steering(inventory.name, settings.steering, inventory.chains)
    host = Host(settings, inventory, node, steering, daemons, agent.state)
    try:
        yield PlatformDrivers(
            steering=host,
            migration=host,
            faults=GuestFaults(inventory, node, daemons),
            inspections=[HostInspection(inventory, node, daemons), steering],
        )
    finally:
        for daemon in daemons.values():
            daemon.close()


PLATFORM = Platform(
    settings=Libvirt,
    open=_open,
    problems=Libvirt.problems,
    check_migration=Libvirt.check_migration,
    needs_root=lambda settings, inventory: any(chain.steered for chain in inventory.chains.values()),
    node_libraries=["libvirt-python"],
)
