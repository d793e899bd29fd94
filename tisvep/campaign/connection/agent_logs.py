"""Puts each agent's log into the run's folder while the run goes on, readable by its user alone."""

import asyncio
import os
import shutil
import tempfile
from base64 import b64decode
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import IO

from tisvep.campaign.connection.client import Client
from tisvep.errors import InputError
from tisvep.journal.schema import FILE_NAME
from tisvep.protocol.messages import READ_LOG, Status
from tisvep.tasks import background, together

# A folder that holds only such names still counts as unused.
_DRAFT = ".unfinished-logs-"
_FETCH_PAUSE = 5.0
_FETCH_DEADLINE = 2.0
# Of 30 kB each. A service that logs faster than this must not crowd out the run's own messages.
_MOST_PIECES = 100


def _path(folder: Path, node: str) -> Path:
    return folder / f"agent-{node}.log"


def _append_to(path: Path) -> IO[bytes]:
    log = os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "ab")
    # An earlier release may have made it, and some file systems have no modes.
    with suppress(OSError):
        path.chmod(0o600)
    return log


class LocalLogs:
    """Local agents write these themselves, so they also hold what an agent did after the controller died."""

    def __init__(self, folder: Path, run: Path | None = None) -> None:
        self._folder, self._run = folder, run  # `run` is given while they wait for its journal to appear.
        self._starts: dict[str, int] = {}

    def open(self, node: str) -> IO[bytes]:
        try:
            log = _append_to(_path(self._folder, node))
        except OSError as error:
            raise InputError(f"cannot write {error.filename}: {error.strerror}") from error
        self._starts[node] = os.fstat(log.fileno()).st_size
        return log

    def news(self, node: str) -> str:
        """What its present agent has written."""
        with _path(self._folder, node).open("rb") as log:
            log.seek(self._starts[node])
            return log.read().decode(errors="replace")

    async def move_in(self) -> None:
        while not self.settle():
            await asyncio.sleep(0.02)

    def settle(self) -> bool:
        if self._run is not None and (self._run / FILE_NAME).is_file():
            for node in self._starts:
                if not _path(self._run, node).exists():
                    with suppress(OSError):
                        _path(self._folder, node).rename(_path(self._run, node))
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder, self._run = self._run, None
        return self._run is None


@contextmanager
def local_logs(run: Path | None, otherwise: Path) -> Iterator[LocalLogs]:
    """Agents start before the journal exists, and a start in vain must not use up the run's name."""
    if run is None or (run / FILE_NAME).is_file():
        yield LocalLogs(run or otherwise)
        return
    new_folders = [folder for folder in (run, *run.parents) if not folder.exists()]
    try:
        run.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=run))
    except OSError as error:
        raise InputError(f"cannot create the run {run}: {error.strerror}") from error
    logs = LocalLogs(draft, run)
    try:
        yield logs
    finally:
        if not logs.settle():
            shutil.rmtree(draft, ignore_errors=True)
            with suppress(OSError):
                for folder in new_folders:
                    folder.rmdir()


@asynccontextmanager
async def fetching_logs(client: Client, nodes: Collection[str], run: Path) -> AsyncIterator[None]:
    """Of deployed agents, from the start of the run. A resumed run goes on where the last fetch ended."""
    deployed = set(nodes)

    async def fetch(node: str) -> None:
        position = run / f".agent-{node}.position"
        with suppress(OSError):
            for _ in range(_MOST_PIECES):
                start = position.read_text() if position.exists() else ""
                fields = {"FROM": start} if start.isdigit() else {}
                reply = await client.request(node, READ_LOG, fields, _FETCH_DEADLINE)
                if reply.status is Status.REFUSED:
                    deployed.discard(node)
                if reply.status is not Status.OK or reply.fields["NEXT"] == start:
                    return
                with _append_to(_path(run, node)) as log:
                    log.write(b64decode(reply.fields["TEXT"]))
                position.write_text(reply.fields["NEXT"])
                if reply.fields["MORE"] == "0":
                    return

    async def fetch_all() -> None:
        await together([fetch(node) for node in deployed if not client.silent_for(node) > _FETCH_DEADLINE])

    async def follow() -> None:
        while deployed:
            await fetch_all()
            await asyncio.sleep(_FETCH_PAUSE)

    if not deployed:
        yield
        return
    try:
        async with background(follow()):
            yield
    finally:
        await fetch_all()
