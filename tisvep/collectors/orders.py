"""What the controller asks an agent to watch."""

import math
from dataclasses import dataclass, field
from typing import Literal

from tisvep.collectors.expectation import NOTHING, Expectation
from tisvep.collectors.prometheus import selector

PROBES = ("http", "tcp", "ping", "process", "command")
COMMANDS = ("command", "command-value")


@dataclass(frozen=True)
class WatchOrder:
    kind: Literal[
        "http",
        "tcp",
        "ping",
        "process",
        "cpu",
        "memory",
        "disk",
        "network",
        "process-use",
        "command",
        "command-value",
        "prometheus",
    ]
    interval: float
    timeout: float
    keep: float  # How long it goes on with nobody reading it.
    target: str | None = None
    chain: str | None = None
    path: str = "/"  # Of the filesystem, for a disk.
    expectation: Expectation = NOTHING
    command: str | None = None
    settings: dict[str, str] = field(default_factory=dict)  # The command's.
    metrics: list[str] = field(default_factory=list)  # What to take from a page for Prometheus.

    def __post_init__(self) -> None:
        if not all(0.001 <= seconds < math.inf for seconds in (self.interval, self.timeout, self.keep)):
            raise ValueError("each of a collector's times is at least 1 ms")
        self.expectation.check_kind(self.kind)
        for text in self.metrics:
            selector(text)

    @property
    def subject(self) -> str:
        if self.kind == "prometheus":
            return f"metrics {self.target}"
        return f"target {self.target}" if self.target else f"chain {self.chain}"
