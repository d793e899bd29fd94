"""Shows on standard error how far a long analysis has come."""

import math
import os
import sys
import time

from tisvep.cli.output import tell

# Between two lines. A log is spared more of them than a person who waits.
_SECONDS_ON_A_TERMINAL, _SECONDS_IN_A_LOG = 3.0, 30.0


class WorkLines:
    def __init__(self) -> None:
        self._process = os.getpid()
        self._last = -math.inf if sys.stderr and sys.stderr.isatty() else time.monotonic()
        self._pause = _SECONDS_ON_A_TERMINAL if self._last == -math.inf else _SECONDS_IN_A_LOG

    def announce(self, text: str) -> None:
        tell(text)

    def report(self, text: str) -> None:
        # Forked workers would all speak at once.
        if time.monotonic() - self._last >= self._pause and os.getpid() == self._process:
            self._last = time.monotonic()
            tell(text)
