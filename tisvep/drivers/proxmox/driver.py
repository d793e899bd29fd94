"""The platform: what one node's agent does with a Proxmox VE cluster."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.drivers.capabilities import (
    ChainState,
    Failure,
    Finding,
    Outcome,
    PlatformDrivers,
    Refusal,
    Steering,
)
from tisvep.drivers.linux.steering import make_steering
from tisvep.drivers.proxmox import faults, inspection, migration
from tisvep.drivers.proxmox.api import ProxmoxApi, nothing_changed_yet
from tisvep.drivers.proxmox.guests import GuestRecord, find
from tisvep.drivers.proxmox.settings import Proxmox
from tisvep.drivers.proxmox.tasks import PendingTasks, activity
from tisvep.inventory.migration_options import UNTUNED, MigrationOptions
from tisvep.inventory.platforms import AgentContext, Platform
from tisvep.inventory.spec import Inventory

# In a serial migration nothing moves between one guest's end and the next one's start.
_IDLE_POLLS = 10


@dataclass(frozen=True)
class Cluster:
    _api: ProxmoxApi
    _inventory: Inventory
    _node: str
    _steering: Steering

    async def describe(self, chain: str) -> ChainState:
        guests, work = await self._look(chain)
        hostnames = {guest.vmid: guest.node for guest in guests}
        busy = work.running or work.queued or any(guest.busy for guest in guests)
        return ChainState(hostnames, await self._steering.rules(chain), busy)

    async def migrate(
        self, chain: str, hostname: str, *, parallel: bool, block: bool, options: MigrationOptions = UNTUNED
    ) -> Outcome:
        """A task outlives a cancelled request. Proxmox would kill one that took over 5 s to stop, and
        leave its guest locked."""
        with nothing_changed_yet():
            if not options.keep_rules and await self._steering.rules(chain) != "absent":
                raise Refusal(f"chain {chain} has live rules on {self._node}; send deleteChain first")
            guests = await migration.once_released(self._api, self._inventory.chains[chain].guests)
        places = {guest.node for guest in guests}
        if places == {hostname}:
            raise Refusal(f"chain {chain} is already on {hostname}")
        host = self._inventory.find_host(chain, guests[0].node)
        if len(places) == 1 and host not in (None, self._node):
            raise Refusal(f"chain {chain} stands on {host}, which alone can see its rules; send this there")
        storage = self._api.settings.target_storage.get(self._inventory.find_host(chain, hostname) or "")
        to = migration.Destination(
            hostname, None if options.auto_storage else block, storage, options.bandwidth
        )
        elsewhere = [guest for guest in guests if guest.node != hostname]
        return await migration.migrate(self._api, elsewhere, to, parallel=parallel)

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        """Judges by the cluster alone, since another node's agent began the move."""
        last_motion = now()

        async def look() -> bool | None:
            nonlocal last_motion
            began = now()
            guests, work = await self._look(chain)
            missing = [guest for guest in guests if not guest.runs_on(hostname)]
            if not missing and not work.running:
                return True
            # A lock alone is no sign of motion: a task that dies leaves it behind.
            if work.running or work.queued or any(guest.busy and not guest.lock for guest in guests):
                last_motion = now()
            elif began - last_motion > _IDLE_POLLS * self._api.settings.poll:
                places = "; ".join(_whereabouts(guest, hostname) for guest in missing)
                raise Failure(f"chain {chain} does not run on {hostname}, and nothing is under way: {places}")
            return None

        return Outcome(unfinished_at=(await self._api.watch(look)).unfinished_at)

    async def inject(self, target: str, fault: str) -> Outcome:
        return await faults.inject(self._api, self._vmid(target), fault)

    async def repair(self, target: str, fault: str) -> Outcome:
        return await faults.repair(self._api, self._vmid(target), fault)

    async def inspect(self) -> list[Finding]:
        return await inspection.inspect(self._api, self._inventory)

    async def _look(self, chain: str) -> tuple[list[GuestRecord], PendingTasks]:
        layout = self._inventory.chains[chain]
        hostnames = list(map(self._inventory.hostname, layout.hosts))
        # Tasks first: a move that ends between the two readings then shows as busy, not as never made.
        work = await activity(self._api, layout.guests, hostnames)
        return await find(self._api, layout.guests), work

    def _vmid(self, name: str) -> str:
        return self._inventory.guest_targets[name].guest


def _whereabouts(guest: GuestRecord, hostname: str) -> str:
    return f"{guest} is on {guest.node}" if guest.node != hostname else str(guest.objection())


@asynccontextmanager
async def open_cluster(inventory: Inventory, node: str, steering: Steering) -> AsyncIterator[Cluster]:
    """Contacts nothing until it is asked for something."""
    assert isinstance(inventory.platform, Proxmox)
    api = ProxmoxApi(inventory.platform)
    try:
        yield Cluster(api, inventory, node, steering)
    finally:
        api.close()


@asynccontextmanager
async def _open(settings: Proxmox, agent: AgentContext) -> AsyncIterator[PlatformDrivers]:
    steering = make_steering(agent.inventory.name, settings.steering, agent.inventory.chains)
    async with open_cluster(agent.inventory, agent.node, steering) as cluster:
        yield PlatformDrivers(
            steering=steering, migration=cluster, faults=cluster, inspections=[cluster, steering]
        )


PLATFORM = Platform(
    settings=Proxmox,
    open=_open,
    problems=Proxmox.problems,
    check_migration=Proxmox.check_migration,
    needs_root=lambda settings, inventory: any(chain.steered for chain in inventory.chains.values()),
    carried_libraries=["requests"],
)
