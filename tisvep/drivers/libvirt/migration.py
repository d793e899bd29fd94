"""Moves one guest to another host."""

import asyncio
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.libvirt.daemon import Daemon, library
from tisvep.drivers.libvirt.disks import Disk, copyable_disks, local_disks
from tisvep.drivers.libvirt.settings import MIB
from tisvep.files.safe_write import write_whole
from tisvep.inventory.migration_options import MigrationOptions

_RETRY_PAUSE = 0.01
_FIGURES_PATIENCE = 2.0
_NOT_SHARED = "Migration without shared storage is unsafe"


@dataclass(frozen=True)
class DowntimeLimit:
    """Libvirt resets a migration's other settings by itself. This one stays if the guest does."""

    daemon: Daemon
    guest: str
    kept: Path  # Holds the guest's own limit while ours is in force.

    async def set(self, seconds: float) -> None:
        own = await self.daemon.on(self.guest, lambda domain: domain.migrateGetMaxDowntime())
        write_whole(self.kept, str(own).encode())
        await self.daemon.on(self.guest, lambda domain: domain.migrateSetMaxDowntime(round(seconds * 1000)))

    async def restore(self) -> None:
        if self.kept.exists() and (state := await self.daemon.state(self.guest)) != "moving":
            if state not in ("stopped", "absent"):
                own = int(self.kept.read_text())
                await self.daemon.on(self.guest, lambda domain: domain.migrateSetMaxDowntime(own))
            self.kept.unlink(missing_ok=True)


@dataclass(frozen=True)
class Move:
    source: Daemon
    destination: Daemon
    guest: str
    peer_to_peer: bool
    options: MigrationOptions
    limit: DowntimeLimit

    async def run(self, *, block: bool) -> Outcome:
        disks = copyable_disks(await self.source.on(self.guest, lambda domain: domain.XMLDesc()))
        await self.limit.restore()
        try:
            if self.options.max_downtime:
                await self.limit.set(self.options.max_downtime)
            try:
                return await self._attempt(disks if block else [])
            except Failure as error:
                if _NOT_SHARED not in str(error):
                    raise
                if not self.options.auto_storage:
                    raise Refusal(f"{self.guest} has a local disk; give the chain 'storage: auto'") from error
            return await self._attempt(local_disks(self.guest, disks))
        finally:
            with suppress(Failure):
                await self.limit.restore()

    async def _attempt(self, disks: list[Disk]) -> Outcome:
        began, figures, heard = now(), dict[str, int](), threading.Event()

        def completed(connection: Any, domain: Any, found: Mapping[str, int], _: None) -> None:
            figures.update(found)
            heard.set()

        def migrate(connection: Any) -> None:
            # The source keeps no figures of a guest that is not defined there, so take them as they pass.
            domain, event = connection.lookupByName(self.guest), library().VIR_DOMAIN_EVENT_ID_JOB_COMPLETED
            listener = connection.domainEventRegisterAny(domain, event, completed, None)
            try:
                if self.peer_to_peer:
                    domain.migrateToURI3(self.destination.uri, *self._arguments(disks))
                else:
                    with self.destination.connection() as there:
                        domain.migrate3(there, *self._arguments(disks))
                heard.wait(_FIGURES_PATIENCE)
            finally:
                with suppress(library().libvirtError):
                    connection.domainEventDeregisterAny(listener)

        moving, post_copy = (
            asyncio.ensure_future(self.source.call(migrate)),
            self.options.method == "post-copy",
        )
        switched = False
        try:
            switched = post_copy and await self._insist(moving, lambda domain: domain.migrateStartPostCopy())
            await asyncio.wait([moving])
        except asyncio.CancelledError:
            moving.add_done_callback(lambda done: done.cancelled() or done.exception())
            if not post_copy:
                # Libvirt itself knows when it is too late for this.
                while await self._insist(moving, lambda domain: domain.abortJob()):
                    await asyncio.wait([moving], timeout=1)
            elif not switched:
                await self._insist(moving, lambda domain: domain.migrateStartPostCopy())
            raise
        moving.result()
        if post_copy and not switched:
            raise Failure(f"{self.guest} arrived by pre-copy before libvirt could switch to post-copy")
        return _outcome(self.guest, began, figures, disks)

    async def _insist(self, moving: "asyncio.Future[None]", order: Callable[[Any], object]) -> bool:
        """Libvirt refuses until the migration has got far enough. Returns False if it ends first."""
        while not moving.done():
            with suppress(Failure):
                await self.source.on(self.guest, order)
                return True
            await asyncio.wait([moving], timeout=_RETRY_PAUSE)
        return False

    def _arguments(self, disks: list[Disk]) -> tuple[dict[str, object], int]:
        """No flag defines or undefines the guest, so each host ends with the definitions that it had."""
        libvirt, options = library(), self.options
        flags = {
            libvirt.VIR_MIGRATE_LIVE: True,
            libvirt.VIR_MIGRATE_PEER2PEER: self.peer_to_peer,
            libvirt.VIR_MIGRATE_NON_SHARED_DISK: bool(disks),
            libvirt.VIR_MIGRATE_POSTCOPY: options.method == "post-copy",
            libvirt.VIR_MIGRATE_AUTO_CONVERGE: options.method == "auto-converge",
        }
        parameters: dict[str, object] = {}
        if disks:
            parameters[libvirt.VIR_MIGRATE_PARAM_MIGRATE_DISKS] = [disk.device for disk in disks]
        if options.bandwidth:
            parameters[libvirt.VIR_MIGRATE_PARAM_BANDWIDTH] = round(options.bandwidth / MIB)
            if options.method == "post-copy":
                parameters[libvirt.VIR_MIGRATE_PARAM_BANDWIDTH_POSTCOPY] = round(options.bandwidth / MIB)
        return parameters, sum(flag for flag, wanted in flags.items() if wanted)


def _outcome(guest: str, began: float, figures: Mapping[str, int], disks: list[Disk]) -> Outcome:
    ended, notes = now(), []
    # Without figures, the wait for them is no part of the migration.
    unfinished_at = ended if figures else ended - _FIGURES_PATIENCE
    timings = {f"vm.{guest}.migrate": (round(unfinished_at - began, 6), round(ended - began, 6))}
    # The plain `downtime` is a difference of two hosts' clocks. This one leaves out the step between them.
    if (milliseconds := figures.get("downtime_net")) is not None:
        timings[f"vm.{guest}.downtime"] = (max(0, milliseconds - 2) / 1000, (milliseconds + 2) / 1000)
    else:
        notes.append(f"libvirt gave no downtime of {guest} that holds whatever the hosts' clocks say")
    if disks:
        notes.append(f"copied {', '.join(disk.device for disk in disks)} of {guest}")
    names = {"bytes": "data_processed", "iterations": "memory_iteration"}
    counts = {f"{guest}.{ours}": figures[theirs] for ours, theirs in names.items() if theirs in figures}
    return Outcome(detail="; ".join(notes), unfinished_at=unfinished_at, timings=timings, counts=counts)
