"""Keeps what tisvep logs off the screen of a Python caller."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.current_thread()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.current_thread() is self._thread:
            self.messages.append(record.getMessage().removeprefix("warning: "))


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """Those of this thread. `logging` prints a warning only if it finds no handler, and now it finds one."""
    logger, collector = logging.getLogger("tisvep"), _Collector()
    logger.addHandler(collector)
    try:
        yield collector.messages
    finally:
        logger.removeHandler(collector)
