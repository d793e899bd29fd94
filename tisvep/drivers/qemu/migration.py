"""Sends guests from this host to another, and waits for those that come."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.qemu.guest import Guest, State
from tisvep.drivers.waiting import Seen, poll
from tisvep.inventory.migration_options import MigrationOptions

_POLL = 0.01
# A host that has only just sent a guest away needs a moment before it can take it back.
_RECEIVER_PATIENCE = 5.0
_RETRY_PAUSE = 0.1
# In a serial migration nothing arrives between one guest's end and the next one's start.
_IDLE_LIMIT = 2.0


@dataclass(frozen=True)
class _Move:
    guest: str
    end: Seen[State]
    timings: Mapping[str, tuple[float, float]]
    counts: Mapping[str, float]
    waited: float  # For the receiver to listen.


async def migrate(
    routes: Mapping[Guest, str], hostname: str, options: MigrationOptions, *, parallel: bool
) -> Outcome:
    """`routes` says where the other host awaits each guest."""
    moves: list[_Move] = []
    for batch in [list(routes)] if parallel else [[guest] for guest in routes]:
        results = await asyncio.gather(
            *(_move(item, routes[item], options) for item in batch), return_exceptions=True
        )
        moves += [result for result in results if isinstance(result, _Move)]
        errors = [result for result in results if isinstance(result, BaseException)]
        if unforeseen := [error for error in errors if not isinstance(error, Refusal | Failure)]:
            raise unforeseen[0]
        if errors:
            moved = [f"now on {hostname}: {', '.join(move.guest for move in moves)}"] if moves else []
            raise Failure("; ".join([*map(str, errors), *moved]))
    return Outcome(
        detail="; ".join(
            f"{move.guest} waited {move.waited:.1f} s for {hostname}" for move in moves if move.waited
        ),
        unfinished_at=max(move.end.unfinished_at for move in moves),
        timings={series: bounds for move in moves for series, bounds in move.timings.items()},
        counts={name: count for move in moves for name, count in move.counts.items()},
    )


async def _move(guest: Guest, uri: str, options: MigrationOptions) -> _Move:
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
    return _Move(guest.name, end, timings, counts, began - first)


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
            if options.method != "post-copy" and (await guest.execute("query-status"))["running"]:
                await guest.execute("migrate_cancel")
        raise


async def confirm(guests: Sequence[Guest], hostname: str) -> Outcome:
    last_motion, missing_before = now(), len(guests)

    async def look() -> bool | None:
        nonlocal last_motion, missing_before
        began = now()
        missing = {guest.name: state for guest in guests if (state := await guest.look()) != "running"}
        if not missing:
            return True
        if "arriving" in missing.values() or len(missing) < missing_before:
            last_motion, missing_before = now(), len(missing)
        elif began - last_motion > _IDLE_LIMIT:
            places = ", ".join(f"{name} is {state}" for name, state in missing.items())
            raise Failure(f"the chain does not run on {hostname}, and nothing is on its way: {places}")
        return None

    return Outcome(unfinished_at=(await poll(look, _POLL)).unfinished_at)
