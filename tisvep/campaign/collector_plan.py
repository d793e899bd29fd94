"""The workloads, probes and samplers of a trial, checked and with their defaults filled in."""

from dataclasses import dataclass, field

from tisvep.collectors.expectation import NOTHING, Expectation
from tisvep.collectors.video.settings import Video


@dataclass(frozen=True)
class Load:
    client: str
    video: Video


@dataclass(frozen=True)
class Watch:
    """A probe on a target, on the chain, or on whatever a command looks at."""

    target: str | None
    interval: float
    timeout: float
    downtime: str | None
    kind: str = "http"
    node: str | None = None  # Whose agent runs it. With none, the controller does.
    expectation: Expectation = NOTHING
    guard: bool = False  # If its service goes down, the run is aborted.
    command: str | None = None
    settings: dict[str, str] = field(default_factory=dict)  # The command's.

    @property
    def of_chain(self) -> bool:
        return self.target is None and self.command is None


@dataclass(frozen=True)
class Sampler:
    node: str
    kind: str
    interval: float
    target: str | None
    path: str
    command: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    metrics: list[str] = field(default_factory=list)
