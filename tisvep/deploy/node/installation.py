"""Installs, upgrades and removes the agent of one node, on that node."""

import fcntl
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tisvep import node_layout
from tisvep.agent.claim import Claim
from tisvep.agent.store import open_store
from tisvep.deploy.node.detached import Detached, plain_environment
from tisvep.deploy.node.systemd import Unit, systemd_is_ours
from tisvep.errors import TisvepError
from tisvep.files.safe_write import point, write_whole
from tisvep.transport.unix import short_name

_START_LIMIT = 90.0
_ASK_LIMIT = 5.0

Standing = dict[str, Any]


class Installation:
    def __init__(self, testbed: str, node: str) -> None:
        self.folder = Path.home().resolve() / node_layout.relative_folder(testbed, node)
        self._link = self.folder / node_layout.CURRENT
        self._detached = Detached(self.folder)
        self._unit = Unit(testbed, node) if systemd_is_ours() else None
        self.supervisor = self._unit or self._detached

    def install(self, files: Mapping[str, bytes], *, force: bool) -> str:
        with self._exclusively():
            earlier = self._current()
            if earlier and not force and self._is_serving(earlier) and _holds(earlier, files):
                return "unchanged"
            try:
                release = self._stage(files)
                self._try_out(release)
                # What a dead agent owes, only a new one can make good.
                if not force and self._is_running():
                    self._require_idle()
                self._replace(earlier, release)
            finally:
                self._tidy()
            return "upgraded" if earlier else "installed"

    def remove(self, *, force: bool) -> str:
        found = self.folder.exists()
        with self._exclusively():
            if found and not force:
                self._require_idle()
            self._stop()
            self._erase()
        return "removed" if found else "absent"

    def standing(self) -> Standing | None:
        """What the running agent says of itself."""
        with (
            suppress(OSError, ValueError),
            short_name(self.folder / node_layout.SOCKET) as name,
            socket.socket(socket.AF_UNIX) as agent,
        ):
            agent.settimeout(_ASK_LIMIT)
            agent.connect(name)
            with agent.makefile() as lines:
                return dict(json.loads(lines.readline().removeprefix(node_layout.ANSWER)))
        return None

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        folders = (self.folder.parent.parent, self.folder.parent, self.folder)
        # Another node's removal may take an empty parent away meanwhile, where nodes share a home.
        for attempts_left in (2, 1, 0):
            try:
                for folder in folders:
                    folder.mkdir(mode=0o700, exist_ok=True)
                break
            except FileNotFoundError:
                if not attempts_left:
                    raise
        lock = os.open(self.folder / node_layout.LOCK, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
        except BlockingIOError as error:
            raise TisvepError("another `tisvep deploy` is at work on this node; try again") from error
        finally:
            # On NFS an open file keeps its folder from being empty.
            os.close(lock)
            with suppress(OSError):
                for folder in reversed(folders):
                    folder.rmdir()

    def _current(self) -> Path | None:
        return self._link.resolve() if self._link.exists() else None

    def _is_serving(self, release: Path) -> bool:
        standing = self.standing()
        return standing is not None and standing["release"] == release.name and self.supervisor.is_running()

    def _stage(self, files: Mapping[str, bytes]) -> Path:
        (self.folder / node_layout.RELEASES).mkdir(mode=0o700, exist_ok=True)
        release = Path(tempfile.mkdtemp(prefix="", dir=self.folder / node_layout.RELEASES))
        for name, content in files.items():
            write_whole(release / name, content)
        return release

    def _try_out(self, release: Path) -> None:
        try:
            trial = subprocess.run(
                [*_command(release), "--check"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                cwd=Path.home(),
                env=plain_environment(),
                timeout=_START_LIMIT,
            )
        except subprocess.TimeoutExpired as error:
            raise TisvepError(f"the agent did not load in {_START_LIMIT:g} s; nothing was changed") from error
        if trial.returncode:
            raise TisvepError(f"{_last_line(trial.stderr)}; nothing was changed")

    def _require_idle(self) -> None:
        store = open_store(str(self.folder / node_layout.STATE))
        claim, faults = Claim(store).held, store.values.get("faults", [])
        reasons = [f"the fault '{fault}' on {target} has not been repaired" for target, fault in faults]
        if claim:
            reasons.append(f"the run {claim['holder']} holds the node")
        if reasons:
            raise TisvepError(
                f"its agent was left alone, since {' and '.join(reasons)}; let the run end, "
                "give it `tisvep cleanup` if it has crashed, or give --force to go on regardless"
            )

    def _is_running(self) -> bool:
        return self._detached.is_running() or self.supervisor.is_running()

    def _replace(self, earlier: Path | None, release: Path) -> None:
        self._stop()
        try:
            self._start(release)
        except (TisvepError, OSError) as error:
            self._stop()
            cause = f"the agent did not start: {error}"
            if earlier is None:
                self._link.unlink(missing_ok=True)
                raise TisvepError(cause) from error
            try:
                self._start(earlier)
            except (TisvepError, OSError) as again:
                raise TisvepError(f"{cause}; nor did the earlier one: {again}") from error
            raise TisvepError(f"{cause}; the earlier one is running again") from error

    def _start(self, release: Path) -> None:
        log = self.folder / node_layout.LOG
        written = log.stat().st_size if log.exists() else 0
        point(self._link, release)
        self.supervisor.start([*_command(self._link), "--deployed"])
        limit = time.monotonic() + _START_LIMIT
        while not self._is_serving(release):
            if not self.supervisor.is_running():
                raise TisvepError(self._last_logged(written))
            if time.monotonic() > limit:
                raise TisvepError(f"it was not ready after {_START_LIMIT:g} s")
            time.sleep(0.03)

    def _last_logged(self, offset: int) -> str:
        with suppress(OSError), (self.folder / node_layout.LOG).open("rb") as log:
            log.seek(max(offset, log.seek(0, os.SEEK_END) - 4096))
            return _last_line(log.read())
        return _last_line(b"")

    def _stop(self) -> None:
        self._detached.stop()
        if self._unit:
            self._unit.stop()

    def _tidy(self) -> None:
        """Keep the current release alone, since the others hold secrets. With none, keep nothing."""
        current = self._current()
        if current is None and not self._is_running():
            self._erase()
            return
        for release in (self.folder / node_layout.RELEASES).iterdir():
            if release != current:
                shutil.rmtree(release, ignore_errors=True)

    def _erase(self) -> None:
        if self._unit:
            self._unit.remove()
        for entry in self.folder.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()


def _holds(release: Path, files: Mapping[str, bytes]) -> bool:
    with suppress(OSError):
        return all((release / name).read_bytes() == content for name, content in files.items())
    return False


def _command(release: Path) -> list[str]:
    interpreter = json.loads((release / node_layout.INTERPRETER).read_text())
    return [*interpreter, str(release / node_layout.BUNDLE), str(release / node_layout.CONFIG)]


def _last_line(output: bytes) -> str:
    line = output.decode(errors="replace").strip().rpartition("\n")[2]
    return line.removeprefix("error: ") or "it said nothing"
