"""A campaign file, as it is written."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from tisvep.durations import Duration
from tisvep.files.fields import (
    Name,
    Parsed,
    Positive,
    PositiveSeconds,
    Seconds,
    Section,
    Tolerance,
    Version,
    matching,
    whole_number,
)

MAX_TRIALS = 1_000_000
MAX_SEED = 2**53  # The largest whole number that every JSON reader keeps exact.


def _level(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError("a level is a word, a number or a time")
    return value


FactorName = Annotated[str, matching(r"[A-Za-z_]\w*", "a factor's name: letters, digits and '_'")]


@dataclass(frozen=True)
class ChurnTarget(Section):
    ttf: Duration
    ttr: Duration | None = None  # With none, the repair begins at once.
    fault: str | None = None
    repair: Literal["campaign", "system"] = "campaign"
    series: Name | None = None  # The start of its series' names, which like targets may share.

    def __post_init__(self) -> None:
        if self.repair == "system" and self.ttr is not None:
            raise ValueError("a repair that is left to the system takes no 'ttr'")
        if self.ttf.mean == 0:
            raise ValueError("the mean of 'ttf' must be above zero")


@dataclass(frozen=True)
class ChurnStep(Section):
    duration: PositiveSeconds
    targets: dict[Name, ChurnTarget]
    acceleration: Positive = 1.0


@dataclass(frozen=True)
class Step(Section):
    send: str | None = None
    wait: Literal["up", "down"] | None = None
    sleep: Seconds | None = None
    postpone: PositiveSeconds | None = None
    churn: ChurnStep | None = None
    fields: dict[str, str] | None = None
    node: Name | None = None
    probe: Name | None = None
    name: Name | None = None
    series: Name | None = None
    since: Name | None = None
    deadline: PositiveSeconds | None = None


@dataclass(frozen=True)
class Doubling(Section):
    factor: FactorName
    series: Name  # The doubling goes on while this has a sample that is not right-censored.
    up_to: Positive


@dataclass(frozen=True)
class Stop(Section):
    series: Name
    within: Tolerance
    # With fewer, a run too often stops on a spread that was small by chance.
    least: Annotated[int, whole_number(2, MAX_TRIALS)] = 10


@dataclass(frozen=True)
class Body(Section):
    """The keys in which `$factor` is replaced, so they are validated once for each combination."""

    steps: list[Step]
    chain: Name | None = None
    collectors: dict[Name, dict[str, Any]] = field(default_factory=dict)
    settings: dict[Name, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Campaign(Section):
    version: Version
    title: str
    trials: Annotated[int, whole_number(1, MAX_TRIALS)]  # For each combination of the factors.
    steps: Any
    chain: Any = None
    collectors: Any = None
    settings: Any = None
    warmup: Annotated[int, whole_number(0, MAX_TRIALS)] = 0
    seed: Annotated[int, whole_number(0, MAX_SEED)] | None = None
    deadline: PositiveSeconds = 600.0
    max_failures: Annotated[int, whole_number(0, MAX_TRIALS)] = 3
    factors: dict[FactorName, list[Annotated[Any, Parsed(_level)]]] = field(default_factory=dict)
    double: Doubling | None = None
    stop: Stop | None = None  # `trials` is then the greatest number.
    max_down: Annotated[int, whole_number(1, MAX_TRIALS)] | None = None
