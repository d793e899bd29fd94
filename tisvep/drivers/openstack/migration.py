"""Live migration of a chain's servers, and the judgement of whether it took place.

Nova does not report a rollback: the server is simply ACTIVE on its old host, with no fault.
"""

import asyncio
import itertools
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.drivers.capabilities import ChainState, Failure, Outcome, Refusal
from tisvep.drivers.openstack.api import CloudApi, nothing_changed_yet
from tisvep.drivers.openstack.chain_ports import resolve
from tisvep.drivers.openstack.servers import Position, last_move, refresh, survey
from tisvep.drivers.openstack.steering import SfcSteering, refuse_if_any
from tisvep.drivers.waiting import poll
from tisvep.inventory.spec import Inventory

# Up to 2.33 nova makes its checks before it answers, and says which one failed. Later it only logs that.
# From 2.30 the scheduler vets the host that we name.
_ANSWERS_AFTER_CHECKS = "2.30"
# Between two servers of a serial move none is under way, for one poll and one request.
_PAUSE_BETWEEN_SERVERS = 5.0
# Showing a server makes nova ask neutron, which slows the very move that is timed. While the record is open,
# the server is looked at only to see whether it has fallen into ERROR.
_POLLS_PER_LOOK_AT_SERVER = 20


@dataclass(frozen=True)
class _Moved:
    guest: str
    seconds: tuple[float, float]
    unfinished_at: float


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
        return ChainState(hostnames, rules, unsettled or any(position.busy for position in positions))

    async def migrate(self, chain: str, hostname: str, *, parallel: bool, block: bool) -> Outcome:
        await self.api.settle()
        with nothing_changed_yet():
            waiting = await self._ready_to_move(chain, hostname)
        if parallel:
            moves = (self._move(position, hostname, block) for position in waiting)
            moved = _all_or_failure(await asyncio.gather(*moves, return_exceptions=True))
        else:
            moved = [await self._move(position, hostname, block) for position in waiting]
        return Outcome(
            unfinished_at=max(move.unfinished_at for move in moved),
            timings={f"vm.{move.guest}.migrate": move.seconds for move in moved},
        )

    async def confirm(self, chain: str, hostname: str) -> Outcome:
        patient_until = now()

        async def arrived() -> bool | None:
            nonlocal patient_until
            positions = await self._survey(chain)
            if any(position.busy and position.server.status != "ERROR" for position in positions):
                patient_until = now() + self.interval + _PAUSE_BETWEEN_SERVERS
                return None
            missing = [item for item in positions if not _runs_on(item, hostname)]
            if not missing:
                return True
            if now() < patient_until:
                return None
            raise Failure(f"chain {chain} does not run on {hostname}: {'; '.join(map(str, missing))}")

        return Outcome(unfinished_at=(await poll(arrived, self.interval)).unfinished_at)

    async def _survey(self, chain: str) -> list[Position]:
        return await survey(self.api, self.inventory.chains[chain].guests)

    async def _ready_to_move(self, chain: str, hostname: str) -> list[Position]:
        positions, holdings = await asyncio.gather(self._survey(chain), self.steering.holdings(chain))
        if not holdings.empty:
            raise Refusal(f"chain {chain} has live rules; send deleteChain first")
        if unfit := [item for item in positions if item.busy or not item.server.running]:
            raise Refusal(f"only idle, ACTIVE servers are migrated: {'; '.join(map(str, unfit))}")
        waiting = [item for item in positions if item.server.host != hostname]
        if not waiting:
            raise Refusal(f"chain {chain} is already on {hostname}")
        if any(holdings.foreign.values()):
            layout = await resolve(
                self.api, self.inventory.chains[chain], [item.server for item in positions]
            )
            refuse_if_any(holdings.against_moving(layout), f"migrate chain {chain} without breaking another")
        return waiting

    async def _move(self, before: Position, hostname: str, block: bool) -> _Moved:
        server = before.server

        polls = itertools.count(1)

        async def ended() -> Position | None:
            move = await last_move(self.api, server)
            if move and not move.ended and next(polls) % _POLLS_PER_LOOK_AT_SERVER:
                return None
            position = Position(await refresh(self.api, server), move)
            return None if position.busy and position.server.status != "ERROR" else position

        began = now()
        request = {"os-migrateLive": {"host": hostname, "block_migration": block}}
        try:
            await self.api.write(
                "compute", "POST", f"/servers/{server.id}/action", request, _ANSWERS_AFTER_CHECKS
            )
            seen = await poll(ended, self.interval)
        except Failure as error:
            raise Failure(f"migrating {server.guest} to {hostname}: {error}") from error
        after = seen.value
        if after.move is None or (before.move and after.move.id == before.move.id):
            raise Failure(f"nova has no record of migrating {server.guest} to {hostname}: {after}")
        if after.move.status != "completed" or not _runs_on(after, hostname):
            what = "was rolled back" if _runs_on(after, str(server.host)) else "failed"
            raise Failure(f"the migration to {hostname} {what}: {after}")
        return _Moved(server.guest, seen.since(began), max(began, seen.unfinished_at))


def _runs_on(position: Position, hostname: str) -> bool:
    return position.server.running and position.server.host == hostname


def _all_or_failure(results: list[_Moved | BaseException]) -> list[_Moved]:
    errors = [result for result in results if isinstance(result, BaseException)]
    for error in errors:
        if not isinstance(error, Failure):
            raise error
    if errors:
        raise Failure("; ".join(map(str, errors)))
    return [result for result in results if isinstance(result, _Moved)]
