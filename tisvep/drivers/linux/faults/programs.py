"""Runs the commands that an inventory names. Unlike a system program, one may leave a daemon behind."""

import asyncio
import os
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.linux.environment import child_environment
from tisvep.drivers.linux.output import ended_how, last_words
from tisvep.node_layout import SYSTEM_FOLDERS


def locate(command: Sequence[str], environment: Mapping[str, str] | None = None) -> str:
    path = shutil.which(command[0], path=os.pathsep.join([*os.get_exec_path(environment), *SYSTEM_FOLDERS]))
    if path is None:
        raise Refusal(f"{command[0]} is not a program on this node; install it, or mend the inventory")
    return path


class Launch:
    """Its output goes to a file, since a daemon would hold a pipe open for ever."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        self._name, self._log = command[0], log
        try:
            log.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with log.open("wb") as output:
                self._process = subprocess.Popen(
                    [locate(command), *command[1:]],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=child_environment(),
                    start_new_session=True,
                )
        except OSError as error:
            raise Refusal(f"cannot start {self._name}: {error.filename}: {error.strerror}") from error

    @property
    def status(self) -> int | None:
        return self._process.poll()

    def failure(self) -> Failure:
        with self._log.open("rb") as log:
            return Failure(f"{self._name} {ended_how(self.status or 0, last_words(log))}")

    async def abandon(self) -> None:
        """So that nothing changes after a request's deadline."""
        if self.status is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        while self.status is None:
            await asyncio.sleep(0.005)
