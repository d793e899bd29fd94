"""The `mock` section: how the testbed behaves in a dry run."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from tisvep.durations import Duration
from tisvep.files.fields import Name, Parsed, Probability, Section
from tisvep.protocol.messages import find_message


@dataclass(frozen=True)
class Times(Section):
    # The means of Guedes (2019), Table 8, with the standard deviations that its intervals imply.
    delete: Duration = Duration("lognormal", 6.147, 0.088)
    migrate: Duration = Duration("lognormal", 114.511, 17.9)
    create: Duration = Duration("lognormal", 12.089, 0.125)
    # The same work allows 10 s to restart a cache. The spread is our own choice.
    repair: Duration = Duration("lognormal", 10.0, 2.0)
    # A placeholder, since how long maintenance takes depends wholly on what it is.
    maintain: Duration = Duration("lognormal", 300.0, 60.0)
    # Also a placeholder: how long guests alone stand still at the end of a migration.
    switch_over: Duration = Duration("lognormal", 0.2, 0.05)


def _action(word: object) -> str:
    message = find_message(str(word))
    if not message.changes:
        raise ValueError(f"{message.name} changes nothing, so a mock cannot be told to fail it")
    return message.name


@dataclass(frozen=True)
class MockFailure(Section):
    message: Annotated[str, Parsed(_action)]
    how: Literal["fail", "hang", "rollback"] = "fail"
    trials: list[int] | None = None  # With none, every trial.
    probability: Probability = 1.0

    def __post_init__(self) -> None:
        if self.how == "rollback" and self.message != "migrateChain":
            raise ValueError("only migrateChain can roll back")


@dataclass(frozen=True)
class MockCommand(Section):
    """What one of the inventory's commands is taken to do."""

    takes: Duration = Duration("lognormal", 1.0, 0.2)  # A placeholder.
    stops: list[Name] = field(default_factory=list)  # These targets then serve no longer.
    starts: list[Name] = field(default_factory=list)  # These serve again.


@dataclass(frozen=True)
class Mock(Section):
    times: Times = Times()
    failures: list[MockFailure] = field(default_factory=list)
    dead: dict[Name, list[int]] = field(default_factory=dict)  # The trials in which each node is down.
    # For a target such as a balancer: those of which one must be up for it to answer.
    behind: dict[Name, list[Name]] = field(default_factory=dict)
    commands: dict[Name, MockCommand] = field(default_factory=dict)
