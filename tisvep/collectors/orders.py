"""What the controller asks an agent to watch."""

import math
from dataclasses import dataclass
from typing import Literal

from tisvep.collectors.expectation import NOTHING, Expectation

PROBES = ("http", "tcp", "ping", "process")


@dataclass(frozen=True)
class WatchOrder:
    kind: Literal["http", "tcp", "ping", "process", "cpu", "memory", "disk", "network", "process-use"]
    interval: float
    timeout: float
    keep: float  # How long it goes on with nobody reading it.
    target: str | None = None
    chain: str | None = None
    path: str = "/"  # Of the filesystem, for a disk.
    expectation: Expectation = NOTHING

    def __post_init__(self) -> None:
        if not all(0.001 <= seconds < math.inf for seconds in (self.interval, self.timeout, self.keep)):
            raise ValueError("each of a collector's times is at least 1 ms")
        self.expectation.check_kind(self.kind)

    @property
    def subject(self) -> str:
        return f"target {self.target}" if self.target else f"chain {self.chain}"
