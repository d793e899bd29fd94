"""What a journal holds, as plain values."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from tisvep.journal.schema import Origin, RunEnding, TrialStatus

Level = str | int | float | bool

# The rules by which a campaign's text becomes trials. A stored run goes on under those with which it began.
# 2 adds the default pause and chain.unsteered, keeps levels as typed, and holds a repair to the deadline.
EDITION = 2

UNSTEERED = "chain.unsteered"  # The series of the times for which a chain had no rules.


CONDITIONS = ("mean_below", "mean_above", "max_below")


@dataclass(frozen=True)
class Requirement:
    """A limit, in seconds, that a series must keep at every level of the factors."""

    series: str
    condition: str  # One of CONDITIONS.
    limit: float
    exempt: list[dict[str, Level]]  # The levels at which no step records the series.


@dataclass(frozen=True)
class RunInfo:
    """What is known before the first message is sent."""

    id: str
    title: str
    origin: Literal["measured", "simulated"]
    seed: int
    trials: int  # Planned, not counting warm-up.
    repetitions: int
    factors: dict[str, list[Level]]
    started: str  # UTC, for people to read. No duration is derived from it.
    command: str  # Repeats the run.
    campaign: str  # The file's text.
    collectors: dict[str, str]  # The text of each collector file that the campaign uses.
    inventory: dict[str, Any]  # As validated, so with no comments, and secrets only by reference.
    versions: dict[str, str]
    edition: int = EDITION
    requirements: list[Requirement] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Sample:
    """One duration in seconds, known to lie from `lower` to `upper`. No `upper` means right-censored."""

    trial: int
    series: str
    lower: float
    upper: float | None
    origin: Origin
    factors: dict[str, Level]
    disturbed: bool = False  # The transport held up a message meanwhile, and the bounds allow for that.
    injected: bool = False  # The campaign chose this time. In a dry run its origin is still `simulated`.

    @property
    def value(self) -> float | None:
        """The middle of the bounds. A right-censored sample has no value, only a bound."""
        return None if self.upper is None else round((self.lower + self.upper) / 2, 7)


@dataclass(frozen=True, slots=True)
class Trial:
    number: int  # From 1. Warm-up trials count down from -1.
    factors: dict[str, Level]
    status: TrialStatus | Literal["running"]
    detail: str


@dataclass(frozen=True)
class Run:
    folder: Path
    info: RunInfo
    state: RunEnding | Literal["running", "crashed"]
    cause: str  # Why the run stopped early.
    left_behind: list[str]  # What the controller could not undo.
    duration: float  # Seconds on the testbed's clock.
    trials: list[Trial]
    samples: list[Sample]  # Of the trials that count: neither warm-up nor failed.
    noticed: list[str] = field(default_factory=list)  # The warnings that the controller journalled.

    @property
    def completed(self) -> int:
        return sum(trial.status == "ok" and trial.number > 0 for trial in self.trials)

    @property
    def failures(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status in ("failed", "unknown")]

    @property
    def interruptions(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status == "interrupted"]

    @property
    def disturbed(self) -> int:
        return sum(sample.disturbed for sample in self.samples)

    def series(self) -> dict[str, list[Sample]]:
        """The samples by series, in the order in which they were taken."""
        grouped: dict[str, list[Sample]] = {}
        for sample in self.samples:
            grouped.setdefault(sample.series, []).append(sample)
        return grouped

    def caveats(self) -> list[str]:
        """What anyone who uses this run's numbers should be told."""
        notes = []
        if self.state != "complete":
            cause = f": {self.cause}" if self.cause else ""
            notes.append(f"{self.completed} of {self.info.trials} trials are done (run {self.state}{cause})")
        if self.failures:
            notes.append(f"{len(self.failures)} trial(s) did not succeed, and the statistics leave them out")
        if self.interruptions:
            notes.append(
                f"{len(self.interruptions)} attempt(s) were interrupted, and the statistics leave them out"
            )
        if self.disturbed:
            notes.append(f"{self.disturbed} sample(s) have wide bounds, because messages were held up")
        return notes + self.warnings()

    def warnings(self) -> list[str]:
        """The caveats about the testbed and the series, as against how far the run is."""
        return self.noticed + self._coarse_series()

    def _coarse_series(self) -> list[str]:
        """A warning for each series in which most samples have an upper bound over twice the lower."""
        return [
            f"{name}: most samples are barely resolved, so the mean depends on the polling; "
            "shorten the probe's interval or timeout"
            for name, samples in self.series().items()
            # No probe has a part in these.
            if name != UNSTEERED and not name.startswith("vm.")
            if sum(sample.upper is not None and sample.upper > 2 * sample.lower for sample in samples)
            > len(samples) / 2
        ]
