"""How long work says what it is doing. Nothing is shown unless somebody listens, as the commands do."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

_LONG = 2.0  # Seconds.


class Listener(Protocol):
    def announce(self, text: str) -> None: ...

    def report(self, text: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(text: str) -> None:
    """Explains a wait that is about to begin."""
    if listener := _listener.get():
        listener.announce(text)


class Progress:
    """Of one task. It says nothing until that has proved long."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def report(self, text: str) -> None:
        """It may be called often: the listener chooses what to show."""
        if (listener := _listener.get()) and time.monotonic() - self._started >= _LONG:
            listener.report(text)
