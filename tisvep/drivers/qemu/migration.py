"""Sends a guest from this host to another."""

import asyncio
from contextlib import suppress

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome
from tisvep.drivers.qemu.guest import Guest, State
from tisvep.drivers.waiting import Seen, poll
from tisvep.inventory.migration_options import MigrationOptions

_POLL = 0.01
# A host that has only just sent a guest away needs a moment before it can take it back.
_RECEIVER_PATIENCE = 5.0
_RETRY_PAUSE = 0.1


async def move(guest: Guest, uri: str, options: MigrationOptions) -> Outcome:
    first = began = now()
    while (end := await _attempt(guest, uri, options)).value != "elsewhere":
        cause = guest.migration.get("error-desc") or f"its status is '{guest.migration.get('status')}'"
        if "Connection refused" not in cause or now() - first > _RECEIVER_PATIENCE:
            raise Failure(
                f"the migration of {guest.name} to {uri} did not succeed, and it is {end.value} here: "
                f"{cause}; the receiving agent's inspection and the guest's log there may say more"
            )
        await asyncio.sleep(_RETRY_PAUSE)
        began = now()
    if guest.migration.get("status") != "completed":
        raise Failure(f"QEMU of {guest.name} ended during its migration, so it may run on no host")
    # QEMU subtracts two readings of a millisecond clock.
    milliseconds = guest.migration["downtime"]
    timings = {
        f"vm.{guest.name}.migrate": end.since(began),
        f"vm.{guest.name}.downtime": (max(0, milliseconds - 1) / 1000, (milliseconds + 1) / 1000),
    }
    memory = guest.migration["ram"]
    counts = {
        f"{guest.name}.bytes": memory["transferred"],
        f"{guest.name}.iterations": memory["dirty-sync-count"],
    }
    detail = f"{guest.name} waited {began - first:.1f} s for its receiver" if began > first else ""
    return Outcome(detail=detail, unfinished_at=end.unfinished_at, timings=timings, counts=counts)


async def _attempt(guest: Guest, uri: str, options: MigrationOptions) -> Seen[State]:
    async def settled() -> State | None:
        state = await guest.look()
        if state == "leaving" and guest.migration.get("status") == "postcopy-paused":
            raise Failure(
                f"the link to {uri} broke during the post-copy migration of {guest.name}, whose memory is "
                "now on two hosts; keep both agents running, and use QEMU's migrate-recover"
            )
        return None if state == "leaving" else state

    try:
        await guest.send(uri, options)
        return await poll(settled, _POLL)
    except asyncio.CancelledError:
        # A guest that is stopped for the last of its memory may run at the receiver already. Calling
        # that off would resume it here too.
        with suppress(Failure):
            if options.method == "post-copy":
                await guest.execute("migrate-start-postcopy")
            elif (await guest.execute("query-status"))["running"]:
                await guest.execute("migrate_cancel")
        raise
