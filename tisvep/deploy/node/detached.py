"""An agent as a plain process, known by its id, its start time and the boot in which it started."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tisvep import node_layout
from tisvep.drivers.linux.faults import procfs
from tisvep.files.safe_write import write_whole

STOP_LIMIT = 20.0
# Marks the agent's descendants.
_MARK = "TISVEP_AGENT"


def plain_environment() -> dict[str, str]:
    """Much as systemd would give it, so that an agent depends on nothing of the session that started it."""
    kept = {name: os.environ[name] for name in ("HOME", "USER", "LOGNAME", "LANG") if name in os.environ}
    return kept | {"PATH": os.pathsep.join([os.environ.get("PATH", os.defpath), *node_layout.SYSTEM_FOLDERS])}


@dataclass(frozen=True)
class Detached:
    folder: Path
    kind = "process"

    def start(self, command: list[str]) -> None:
        log = os.open(self.folder / node_layout.LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=Path.home(),
                env=plain_environment() | {_MARK: str(self.folder)},
                start_new_session=True,
            )
        finally:
            os.close(log)
        stat = procfs.find(process.pid)
        record = {"pid": process.pid, "started": stat and stat.started, "boot": procfs.boot_id()}
        try:
            write_whole(self.folder / node_layout.PROCESS, json.dumps(record).encode())
        except OSError:
            # Nobody could find it again.
            process.terminate()
            raise

    def is_running(self) -> bool:
        pid, started = self._record()
        stat = procfs.find(pid)
        return stat is not None and stat.alive and stat.started == started

    def stop(self) -> None:
        pid, _ = self._record()
        if was_running := self.is_running():
            _signal(pid, signal.SIGTERM)
            _signal(pid, signal.SIGCONT)
            _wait(lambda: not self.is_running())

        # An agent that is killed leaves its services behind, in the session that it led. If it died long
        # ago, that number may since have gone to somebody else.
        rest: list[int] = []

        def kill_the_rest() -> bool:
            # A dying process loses its environment, and with that its mark, before it frees its ports.
            rest[:] = [item for item in _session(pid) if was_running or item in rest or self._is_marked(item)]
            for member in rest:
                _signal(member, signal.SIGKILL)
            return not rest

        if pid:
            _wait(kill_the_rest)
        (self.folder / node_layout.PROCESS).unlink(missing_ok=True)

    def _record(self) -> tuple[int, int]:
        with suppress(FileNotFoundError, ValueError):
            record = json.loads((self.folder / node_layout.PROCESS).read_text())
            if record["boot"] == procfs.boot_id():
                return record["pid"], record["started"]
        return 0, 0

    def _is_marked(self, pid: int) -> bool:
        with suppress(OSError):
            variables = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
            return os.fsencode(f"{_MARK}={self.folder}") in variables
        return False


def _session(leader: int) -> list[int]:
    return [process.pid for process in procfs.living() if process.session == leader]


def _signal(pid: int, number: signal.Signals) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.kill(pid, number)


def _wait(done: Callable[[], bool]) -> None:
    limit = time.monotonic() + STOP_LIMIT
    while not done() and time.monotonic() < limit:
        time.sleep(0.02)
