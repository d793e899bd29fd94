"""One guest as one host sees it: here, or awaited.

Hosts share no files, so each keeps a note of whether the guest is its own. The note says `leaving` before
a migration begins, and only `here` lets a guest boot. A crash can therefore leave a guest on no host, but
does not make two hosts boot it.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.qemu.monitor import Gone, Monitor
from tisvep.drivers.qemu.process import QemuProcess
from tisvep.drivers.qemu.tuning import enable, tune
from tisvep.files.safe_write import write_whole
from tisvep.inventory.migration_options import MigrationOptions

State = Literal["running", "paused", "stopped", "leaving", "arriving", "elsewhere"]

_NOTES = ("here", "stopped", "leaving", "elsewhere")
_AT_REST = (None, "none", "completed", "failed", "cancelled")
_TENDING_INTERVAL = 0.25
_LAST_LOOK = 3.0

log = logging.getLogger(__name__)


class Guest:
    def __init__(self, name: str, command: list[str], folder: Path, awaited_at: str | None) -> None:
        self.name = name
        self.migration: Mapping[str, Any] = {}  # QEMU's last word on its last move from here.
        self.trouble: str | None = None  # Why this host cannot await it.
        self._command, self._awaited_at = command, awaited_at
        self._process = QemuProcess(name, folder)
        self._path = folder / "place"
        self._first_settings = folder / "first-settings"
        self._noted = ""
        self._vacant = True  # No process of any use.
        self._lock = asyncio.Lock()

    async def open(self, *, at_home: bool) -> None:
        """Adopt its process or start one. A guest that this host has no note of begins at its home."""
        self._path.parent.mkdir(mode=0o700, exist_ok=True)
        if not self._path.exists():
            self._note("here" if at_home else "elsewhere")
        self._noted = self._path.read_text(errors="replace").strip()
        if self._noted not in _NOTES:
            raise Failure(f"{self._path} must say 'here' if {self.name} is this host's, or else 'elsewhere'")
        if await self.look() == "stopped" and self._noted == "here":
            await self.boot()
        await self.tend()
        if self.trouble:
            raise Failure(self.trouble)

    async def close(self) -> None:
        try:
            # It may have come or gone since the last look.
            with suppress(Failure, asyncio.TimeoutError):
                await asyncio.wait_for(self.look(), _LAST_LOOK)
        finally:
            await self._process.end()

    async def keep(self) -> None:
        """Follow it also while nobody asks."""
        while True:
            await asyncio.sleep(_TENDING_INTERVAL * (20 if self.trouble else 1))
            try:
                await self.tend()
            except (Failure, OSError) as error:
                log.warning("%s", error)

    async def tend(self) -> State:
        """As `look`, but a guest that is elsewhere can then be sent here."""
        async with self._lock:
            state, self.trouble = await self._look(), None
            if state == "elsewhere" and self._vacant and self._awaited_at:
                await self._process.end()
                try:
                    await self._start("-incoming", self._awaited_at)
                    # Only the sender hears which method is wanted. A host without userfaultfd refuses this.
                    with suppress(Failure):
                        await enable(await self._process.monitor(), {"postcopy-ram": True})
                except Failure as error:
                    self.trouble = str(error)
                    log.warning("%s", error)
            return state

    async def look(self) -> State:
        async with self._lock:
            return await self._look()

    async def execute(self, command: str) -> Any:
        async with self._lock:
            return await (await self._process.monitor()).execute(command)

    async def require_running(self) -> None:
        async with self._while_running():
            pass

    async def disturb(self, command: str) -> None:
        async with self._while_running() as monitor:
            await monitor.execute(command)

    async def boot(self) -> None:
        async with self._lock:
            if await self._look() == "stopped":
                self._note("here")
                await self._start()

    async def kill(self) -> None:
        async with self._while_running():
            self._note("stopped")
            await self._process.end(at_once=True)

    async def send(self, uri: str, options: MigrationOptions) -> None:
        """Begin a migration."""
        async with self._while_running() as monitor:
            await tune(monitor, options, self._first_settings)
            self._note("leaving")
            self.migration = {}
            await monitor.execute("migrate", uri=uri)
            if options.method == "post-copy":
                await monitor.execute("migrate-start-postcopy")

    async def _start(self, *options: str) -> None:
        self._first_settings.unlink(missing_ok=True)
        await self._process.start([*self._command, *options])

    @asynccontextmanager
    async def _while_running(self) -> AsyncIterator[Monitor]:
        """Keeps a fault and a migration apart: a fault that left with the guest would never be repaired."""
        async with self._lock:
            if (state := await self._look()) != "running":
                raise Refusal(f"{self.name} is not running on this host: it is {state}")
            yield await self._process.monitor()

    async def _look(self) -> State:
        try:
            return await self._ask()
        except Gone:
            await self._process.end()
            self._vacant = True
            if self._noted == "leaving":
                log.warning("QEMU of %s ended during a migration; this host takes it to be gone", self.name)
                self._note("elsewhere")
            return "elsewhere" if self._noted == "elsewhere" else "stopped"

    async def _ask(self) -> State:
        monitor = await self._process.monitor()
        # In this order, a migration that ends between the two answers cannot pass for one never begun.
        migration = await monitor.execute("query-migrate")
        status = (await monitor.execute("query-status"))["status"]
        self._vacant = status == "postmigrate" and migration.get("status") == "completed"
        if self._vacant:
            # QEMU says `completed` a moment before it has worked out its figures.
            self.migration = await monitor.execute("query-migrate")
            self._note("elsewhere")
            return "elsewhere"
        if status == "inmigrate":
            self._note("elsewhere")
            return "arriving" if migration.get("status") == "active" else "elsewhere"
        if self._noted == "elsewhere" and str(migration.get("status")).startswith("postcopy"):
            return "arriving"  # It runs here, and a part of its memory is still at the source.
        moving = migration.get("status") not in _AT_REST or status == "finish-migrate"
        if moving and self._noted != "elsewhere":
            self._note("leaving")
            self.migration = migration
            return "leaving"
        if self._noted == "leaving":
            self.migration = migration
        self._note("here")
        return "running" if status == "running" else "paused"

    def _note(self, word: str) -> None:
        if word != self._noted:
            write_whole(self._path, f"{word}\n".encode())
            self._noted = word


def tcp_uri(address: str, port: int) -> str:
    return f"tcp:[{address}]:{port}" if ":" in address else f"tcp:{address}:{port}"
