"""What a program has printed. It writes to a file, since a pipe would break when the agent is killed."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from tisvep.drivers.linux.environment import masked

_QUOTED = 400
# Masking comes before cutting, so more is read than is quoted.
_TAIL = 2**16
_MOST_KEPT = 2**24


def last_words(file: IO[bytes], secrets: Iterable[str] = ()) -> str:
    size = os.fstat(file.fileno()).st_size
    tail = masked(os.pread(file.fileno(), _TAIL, max(0, size - _TAIL)), secrets)
    return " ".join(tail.decode(errors="replace").split())[-_QUOTED:]


def ended_how(status: int, said: str) -> str:
    how = f"with status {status}" if status >= 0 else f"by signal {-status}"
    return f"ended {how}{': ' if said else ''}{said}"


class ServiceOutput:
    """A service's output, which is passed on to the agent's own."""

    def __init__(self, path: Path, secrets: list[str]) -> None:
        self._path, self.secrets = path, secrets
        # An earlier agent has passed on what is there.
        self._passed = path.stat().st_size if path.exists() else 0

    def begin(self) -> IO[bytes]:
        """For a new process, whose last words must not be its predecessor's."""
        self.pass_on(ended=True)
        self._path.touch(mode=0o600)
        os.truncate(self._path, 0)
        self._passed = 0
        return self._path.open("ab")

    def last_words(self) -> str:
        with suppress(OSError), self._path.open("rb") as file:
            return last_words(file, self.secrets)
        return ""

    def pass_on(self, *, ended: bool = False) -> None:
        with suppress(OSError, ValueError), self._path.open("r+b") as file:
            file.seek(self._passed)
            news = file.read(_MOST_KEPT)
            if self.secrets and not ended and len(news) < _TAIL:
                # Half a line may hold half a secret.
                news = news[: news.rfind(b"\n") + 1]
            self._passed += len(news)
            if self._passed >= _MOST_KEPT and self._passed == os.fstat(file.fileno()).st_size:
                self._passed = file.truncate(0)
            if news:
                sys.stdout.buffer.write(masked(news, self.secrets))
                sys.stdout.flush()
