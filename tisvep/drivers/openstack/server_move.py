"""One server's live migration: asking for it, judging whether it took place, and calling it off.

Nova does not report a rollback: the server is simply ACTIVE on its old host, with no fault.
"""

import asyncio
import itertools
import math
from contextlib import suppress
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.openstack.api import CloudApi, CloudError
from tisvep.drivers.openstack.chain_ports import ports_of
from tisvep.drivers.openstack.port_bindings import leftover_bindings
from tisvep.drivers.openstack.servers import MigrationRecord, Position, last_move, refresh
from tisvep.drivers.waiting import Seen, poll

# Up to 2.33 nova makes its checks before it answers, and says which one failed. Later it only logs that.
# From 2.30 the scheduler vets the host that we name.
_ANSWERS_AFTER_CHECKS = "2.30"
# Showing a server makes nova ask neutron, which slows the very move that is timed. While the record is open,
# the server is looked at only to see whether it has fallen into ERROR.
_POLLS_PER_LOOK_AT_SERVER = 20
# Nova notes the bytes sent every 5 s, shows them only until the migration ends, and never notes the total.
_PROGRESS_PAUSE = 2.0
# After a broken transfer, nova shows the server as ACTIVE for a moment, and then puts it into ERROR.
_AFTER_ROLLBACK = 3.0


@dataclass(frozen=True)
class Moved:
    guest: str
    hostname: str
    seconds: tuple[float, float]
    unfinished_at: float
    sent: int  # Bytes, by nova's last note of progress.


@dataclass
class ServerMove:
    api: CloudApi
    before: Position
    hostname: str  # Empty if nova's scheduler chooses.
    copy_disks: bool | None  # None if nova finds out.
    interval: float
    _sent: int = 0

    async def run(self) -> Moved:
        server, began = self.before.server, now()
        where = self.hostname or "another host"
        try:
            await self._request()
            seen = await self._until_ended()
        except (Failure, Refusal) as error:
            kind = Refusal if isinstance(error, Refusal) else Failure
            raise kind(f"migrating {server.guest} to {where}: {error}") from error
        except asyncio.CancelledError:
            # Otherwise the move goes on, and the chain is busy until it ends.
            with suppress(CloudError):
                await self._call_off()
            raise
        after = seen.value
        if after.server.runs_on(server.host):
            await asyncio.sleep(_AFTER_ROLLBACK)
            after = Position(await refresh(self.api, server), await last_move(self.api, server))
        if (move := self._ours(after.move)) is None:
            raise Failure(f"nova has no record of migrating {server.guest} to {where}: {after}")
        if after.server.runs_on(server.host):
            raise Failure(f"the migration to {where} was rolled back: {after}")
        reached = self.hostname or str(after.server.host)
        if move.status != "completed" or not after.server.runs_on(reached):
            raise Failure(f"the migration to {where} failed: {after}")
        return Moved(server.guest, reached, seen.since(began), max(began, seen.unfinished_at), self._sent)

    @property
    def _path(self) -> str:
        return f"/servers/{self.before.server.id}"

    def _ours(self, move: MigrationRecord | None) -> MigrationRecord | None:
        earlier = self.before.move
        return None if move and earlier and move.id == earlier.id else move

    async def _request(self) -> None:
        block = "auto" if self.copy_disks is None else self.copy_disks
        request = {"os-migrateLive": {"host": self.hostname or None, "block_migration": block}}
        try:
            await self.api.write("compute", "POST", f"{self._path}/action", request, _ANSWERS_AFTER_CHECKS)
        except CloudError as error:
            if error.status in (403, 404, 409):
                raise Refusal(str(error)) from error
            if error.status == 400 and "No valid host" in str(error):
                raise Failure(await self._why_no_host(error)) from error
            raise

    async def _why_no_host(self, error: CloudError) -> str:
        with suppress(CloudError):
            ports = await ports_of(self.api, [self.before.server])
            leftovers = await leftover_bindings(self.api, ports, [self.hostname] if self.hostname else [])
            if leftovers is None:
                return (
                    f"{error} If an earlier migration was interrupted, port {' or '.join(ports)} may still "
                    "have a binding there. Only an admin sees that; `tisvep check --live` then names it"
                )
            return leftovers or str(error)
        return str(error)

    async def _until_ended(self) -> Seen[Position]:
        server, polls, progress_due = self.before.server, itertools.count(1), now() + _PROGRESS_PAUSE

        async def ended() -> Position | None:
            nonlocal progress_due
            move = await last_move(self.api, server)
            if move and move.status.startswith("running") and now() >= progress_due:
                progress_due = now() + _PROGRESS_PAUSE if await self._note_progress() else math.inf
            if move and not move.ended and next(polls) % _POLLS_PER_LOOK_AT_SERVER:
                return None
            position = Position(await refresh(self.api, server), move)
            return position if position.at_rest else None

        return await poll(ended, self.interval)

    async def _note_progress(self) -> bool:
        """Whether nova tells this user. A migration does not fail for lack of it."""
        try:
            listing = await self.api.get("compute", f"{self._path}/migrations")
        except CloudError:
            return False
        for record in listing.get("migrations", []):
            if not self.before.move or record["uuid"] != self.before.move.id:
                parts = (record["memory_processed_bytes"], record["disk_processed_bytes"])
                self._sent = max(self._sent, sum(part or 0 for part in parts))
        return True

    async def _call_off(self) -> None:
        """Only while it is queued. Nova 34 puts a server whose transfer was aborted into ERROR, from which
        only an admin gets it out."""
        # The request itself may still be on its way.
        await self.api.settle()
        move = self._ours(await last_move(self.api, self.before.server))
        if move and move.status == "queued":
            await self.api.write("compute", "DELETE", f"{self._path}/migrations/{move.number}")
