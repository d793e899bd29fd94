"""Moves guests: a VM live, and a container by restarting it, which is all that Proxmox can do."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from tisvep.clock import now
from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Outcome, Refusal
from tisvep.drivers.guest_moves import each_guest
from tisvep.drivers.proxmox import api as client
from tisvep.drivers.proxmox import tasks
from tisvep.drivers.proxmox.api import ProxmoxApi, nothing_changed_yet
from tisvep.drivers.proxmox.guests import GuestRecord, find, read
from tisvep.drivers.proxmox.migration_log import figures
from tisvep.drivers.proxmox.tasks import Task
from tisvep.drivers.proxmox.ties import ties
from tisvep.drivers.waiting import Seen, poll


@dataclass(frozen=True)
class Destination:
    node: str
    block: bool | None  # None to copy whatever local disks there are.
    storage: str | None
    bandwidth: float | None


@dataclass(frozen=True)
class _Move:
    guest: GuestRecord
    asked_at: float
    task: Task | None  # None if HA moved the guest unasked.
    end: Seen[str]  # With the task's exit status.


async def once_released(api: ProxmoxApi, vmids: Sequence[str]) -> list[GuestRecord]:
    """HA holds a guest in the state 'migrate' for up to two of its rounds after the move has ended."""
    give_up = now() + client.PATIENCE

    async def look() -> list[GuestRecord] | None:
        guests = await find(api, vmids)
        lingers = any(guest.ha == "migrate" and not guest.lock for guest in guests)
        return None if lingers and now() < give_up else guests

    return (await poll(look, api.settings.poll)).value


async def migrate(
    api: ProxmoxApi, guests: Sequence[GuestRecord], to: Destination, *, parallel: bool
) -> Outcome:
    # Whatever can be foreseen is refused before the first guest moves, so that the chain stays whole.
    with nothing_changed_yet():
        copying = await asyncio.gather(*(_has_disks_to_copy(api, guest, to) for guest in guests))
    copies = dict(zip(guests, copying, strict=True))
    work = {str(guest): partial(_move, api, guest, to, copies[guest]) for guest in guests}
    moves = await each_guest(work, to.node, parallel=parallel)
    # Only now, since reading a log between two guests would lengthen the chain's move.
    reports = await asyncio.gather(*(_report(api, move, to) for move in moves))
    notes = [f"{guest} has no local disk to copy" for guest in guests if to.block and not copies[guest]]
    return Outcome(
        detail="; ".join([*(report.detail for report in reports if report.detail), *notes]),
        unfinished_at=max(move.end.unfinished_at for move in moves),
        timings={series: bounds for report in reports for series, bounds in report.timings.items()},
        counts={name: count for report in reports for name, count in report.counts.items()},
    )


async def _has_disks_to_copy(api: ProxmoxApi, guest: GuestRecord, to: Destination) -> bool:
    """Refuses a guest that cannot move as asked."""
    if guest.state == "stopped":
        raise Refusal(f"{guest} is stopped, so Proxmox would move it offline; start it first")
    guest.require_fit()
    bound = await ties(api, guest)
    if bound.obstacles:
        raise Refusal(f"{guest} cannot move with {bound.obstacles[0]}")
    # HA would copy them all the same, and the time would pass for that of a shared-storage migration.
    if bound.disks and to.block is False:
        raise Refusal(f"{guest} has the local disks {', '.join(bound.disks)}; give the chain 'storage: auto'")
    copies = to.block is not False and (guest.is_container or bool(bound.disks))
    for setting, given in (("'target_storage'", copies and to.storage), ("BANDWIDTH", to.bandwidth)):
        if guest.ha and given:
            raise Refusal(f"HA manages {guest} and would ignore {setting}; do without one of the two")
    return copies


async def _move(api: ProxmoxApi, guest: GuestRecord, to: Destination, copies: bool) -> _Move:
    earlier: set[str] = set()
    if guest.ha:
        [guest] = await find(api, [guest.vmid])
        # An affinity rule makes it follow a guest that was sent before it.
        if guest.node == to.node or guest.ha == "migrate":
            return _Move(guest, now(), None, await _arrival(api, guest, to.node, None))
        earlier = await _migrations(api, guest)
    asked_at = now()
    task = await tasks.begin(api, guest, "migrate", _parameters(guest, to, copies))
    if task.only_queues:
        await tasks.finish(api, task)
        task = await _real_task(api, guest, task, earlier)
    ended = await tasks.finish(api, task)
    return _Move(guest, asked_at, task, await _arrival(api, guest, to.node, ended))


def _parameters(guest: GuestRecord, to: Destination, copies: bool) -> dict[str, object]:
    common = {"target": to.node, "bwlimit": int(to.bandwidth / 1024) if to.bandwidth else None}
    storage = to.storage if copies else None
    if guest.is_container:
        return {**common, "restart": True, "target-storage": storage}
    return {**common, "online": True, "with-local-disks": copies, "targetstorage": storage}


async def _migrations(api: ProxmoxApi, guest: GuestRecord) -> set[str]:
    listing = await tasks.recent(api, guest.node)
    return {task["upid"] for task in listing if task["id"] == guest.vmid and task["type"] in tasks.MIGRATIONS}


async def _real_task(api: ProxmoxApi, guest: GuestRecord, request: Task, earlier: set[str]) -> Task:
    give_up = now() + client.PATIENCE

    async def look() -> Task | None:
        # The state is read first: once HA has returned to "started", its task is in the list.
        current = await read(api, guest.vmid, guest.kind, guest.node)
        if new := await _migrations(api, guest) - earlier:
            return Task(new.pop(), request.subject)
        if now() >= give_up and not (current and current.busy):
            raise Failure(f"HA took the request to move {guest} and did nothing; see its rules and its log")
        return None

    return (await api.watch(look)).value


async def _arrival(api: ProxmoxApi, guest: GuestRecord, node: str, ended: Seen[str] | None) -> Seen[str]:
    give_up = now() + client.PATIENCE

    async def look() -> bool | None:
        there = await read(api, guest.vmid, guest.kind, node)
        if there and there.runs_on(node):
            return True
        if there and there.state == "stopped" and not there.is_container:
            raise Failure(f"{guest} reached {node} stopped, so this was no live migration")
        if now() >= give_up:
            [current] = await find(api, [guest.vmid])
            if current.ha != "migrate" and not current.runs_on(node):
                cause = current.objection() or f"it is on {current.node}"
                raise Failure(f"the migration of {guest} has ended, but it does not run on {node}: {cause}")
        return None

    seen = await api.watch(look)
    unfinished_at = max(seen.unfinished_at, ended.unfinished_at if ended else NEVER_SEEN_UNFINISHED)
    return Seen(ended.value if ended else "OK", unfinished_at, seen.finished_by)


async def _report(api: ProxmoxApi, move: _Move, to: Destination) -> Outcome:
    guest, task = move.guest, move.task
    if task is None:
        return Outcome(detail=f"HA moved {guest} unasked, so it has no timing")
    notes = await tasks.warnings(api, task, move.end.value)
    if guest.is_container:
        timings = {f"container.{guest.vmid}.restart": move.end.since(move.asked_at)}
        return Outcome(detail="; ".join([f"{guest} was restarted", *notes]), timings=timings)
    timings = {f"vm.{guest.vmid}.migrate": move.end.since(move.asked_at)}
    logged = figures("\n".join(await tasks.log(api, task)))
    if to.bandwidth and logged.speed_limit and logged.speed_limit.most < 1024 * int(to.bandwidth / 1024):
        raise Failure(
            f"{guest} is on {to.node}, but Proxmox held it to {logged.speed_limit.text}/s, which is below "
            "BANDWIDTH; see the VM's migrate_speed and the datacenter's bandwidth limits"
        )
    if logged.downtime:
        timings[f"vm.{guest.vmid}.downtime"] = logged.downtime
    else:
        notes.append(f"the task log gives no downtime for {guest}")
    counts = {f"{guest.vmid}.bytes": logged.sent.bytes} if logged.sent else {}
    return Outcome(detail="; ".join(notes), timings=timings, counts=counts)
