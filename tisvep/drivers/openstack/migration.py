"""Live migration of a chain's servers."""

import asyncio
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.drivers.capabilities import ChainState, Failure, Outcome, Refusal
from tisvep.drivers.guest_moves import each_guest
from tisvep.drivers.openstack.api import CloudApi, nothing_changed_yet
from tisvep.drivers.openstack.chain_ports import ports_of
from tisvep.drivers.openstack.server_move import ServerMove
from tisvep.drivers.openstack.servers import Position, survey
from tisvep.drivers.openstack.steering import SfcSteering, refuse_if_any
from tisvep.drivers.waiting import poll
from tisvep.inventory.migration_options import UNTUNED, MigrationOptions
from tisvep.inventory.spec import Inventory

# Between two servers of a serial move none is under way, for one poll and one request.
_PAUSE_BETWEEN_SERVERS = 5.0


@dataclass(frozen=True)
class LiveMigration:
    api: CloudApi
    inventory: Inventory
    steering: SfcSteering
    interval: float

    async def describe(self, chain: str) -> ChainState:
        # Asked first, since a write that ends during the survey may not show in it.
        unsettled = self.api.unsettled
        with nothing_changed_yet():
            positions = await self._survey(chain)
            rules = await self.steering.rules_among(chain, [position.server for position in positions])
        hostnames = {position.server.guest: str(position.server.host) for position in positions}
        busy = unsettled or any(not position.at_rest for position in positions)
        trouble = "; ".join(
            f"{item}; if its guest still runs, an admin can mend that with "
            f"`openstack server set --state active {item.server.id}`"
            for item in positions
            if item.server.status == "ERROR"
        )
        return ChainState(hostnames, rules, busy, trouble)

    async def migrate(
        self, chain: str, hostname: str, *, parallel: bool, block: bool, options: MigrationOptions = UNTUNED
    ) -> Outcome:
        await self.api.settle()
        with nothing_changed_yet():
            waiting = await self._ready_to_move(chain, hostname, options.keep_rules)
        copy_disks = None if options.auto_storage else block
        moves = {
            item.server.guest: ServerMove(self.api, item, hostname, copy_disks, self.interval).run
            for item in waiting
        }
        moved = await each_guest(moves, hostname, parallel=parallel)
        return Outcome(
            unfinished_at=max(move.unfinished_at for move in moved),
            timings={f"vm.{move.guest}.migrate": move.seconds for move in moved},
            counts={f"{move.guest}.bytes_at_least": move.sent for move in moved if move.sent},
            hostname=moved[0].hostname if options.any_host else "",
        )

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        patient_until = now()

        async def arrived() -> bool | None:
            nonlocal patient_until
            positions = await self._survey(chain)
            if not all(position.at_rest for position in positions):
                patient_until = now() + self.interval + _PAUSE_BETWEEN_SERVERS
                return None
            missing = [item for item in positions if not item.server.runs_on(hostname)]
            if not missing:
                return True
            if now() < patient_until:
                return None
            raise Failure(f"chain {chain} does not run on {hostname}: {'; '.join(map(str, missing))}")

        return Outcome(unfinished_at=(await poll(arrived, self.interval)).unfinished_at)

    async def _survey(self, chain: str) -> list[Position]:
        return await survey(self.api, self.inventory.chains[chain])

    async def _ready_to_move(self, chain: str, hostname: str, keep_rules: bool) -> list[Position]:
        positions, holdings = await asyncio.gather(self._survey(chain), self.steering.holdings(chain))
        if not holdings.empty and not keep_rules:
            raise Refusal(f"chain {chain} has live rules; send deleteChain first")
        if unfit := [item for item in positions if item.busy or not item.server.running]:
            raise Refusal(f"only idle, ACTIVE servers are migrated: {'; '.join(map(str, unfit))}")
        waiting = [item for item in positions if item.server.host != hostname]
        if not waiting:
            raise Refusal(f"chain {chain} is already on {hostname}")
        if hostname and any(item.server.host_is_hidden for item in waiting):
            raise Refusal("this user may not see the cloud's hosts, and so cannot choose one")
        if any(holdings.foreign.values()):
            ports = await ports_of(self.api, [item.server for item in positions])
            refuse_if_any(holdings.against_moving(ports), f"migrate chain {chain} without breaking another")
        return waiting
