"""What one trial does, checked against the inventory and with its defaults filled in."""

from dataclasses import dataclass

from tisvep.collectors.video.settings import Video
from tisvep.durations import Duration
from tisvep.journal.records import Level
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import (
    CREATE_CHAIN,
    DELETE_CHAIN,
    INJECT_FAULT,
    MIGRATE_CHAIN,
    REPAIR_FAULT,
    Message,
)


@dataclass(frozen=True)
class Timing:
    series: str
    since: int  # The index of the step at which the clock starts.
    injected: bool  # The campaign's own sleep decides how long it takes.


@dataclass(frozen=True)
class Send:
    message: Message
    fields: Fields  # Complete, but for a destination that depends on where the chain stands.
    node: str | None  # None where that, too, depends on it.
    deadline: float
    timing: Timing | None


@dataclass(frozen=True)
class Wait:
    probe: str
    up: bool
    deadline: float
    timing: Timing | None


@dataclass(frozen=True)
class Sleep:
    seconds: float


@dataclass(frozen=True)
class Postpone:
    """Waits until the chain may move to its next host."""

    retry: float
    deadline: float
    timing: Timing | None


@dataclass(frozen=True)
class Victim:
    target: str
    node: str
    fault: str
    ttf: Duration
    ttr: Duration | None
    self_repairing: bool
    series: str
    probe: str | None


@dataclass(frozen=True)
class Churn:
    victims: list[Victim]
    duration: float
    acceleration: float
    max_down: int | None
    deadline: float


Action = Send | Wait | Sleep | Postpone | Churn

# As a destination: the host that the chain last left.
BACK = "back"


@dataclass(frozen=True)
class Load:
    client: str
    video: Video


@dataclass(frozen=True)
class Watch:
    """A probe on a target or, with none, on the chain."""

    target: str | None
    interval: float
    timeout: float
    downtime: str | None
    kind: str = "http"
    node: str | None = None  # Whose agent runs it. With none, the controller does.


@dataclass(frozen=True)
class Sampler:
    node: str
    kind: str
    interval: float
    target: str | None
    path: str


@dataclass(frozen=True)
class TrialPlan:
    factors: dict[str, Level]
    actions: list[Action]
    watches: dict[str, Watch]
    loads: list[Load]
    samplers: dict[str, Sampler]
    settings: dict[str, dict[str, str]]  # By target.
    chain: str | None

    @property
    def sends(self) -> list[Send]:
        return [action for action in self.actions if isinstance(action, Send)]

    @property
    def wait_series(self) -> set[str]:
        return {action.timing.series for action in self.actions if isinstance(action, Wait) and action.timing}

    @property
    def origins(self) -> set[tuple[str, bool]]:
        """Each series that the steps and probes record, and whether the campaign chooses its times."""
        timings = [action.timing for action in self.actions if isinstance(action, Send | Wait | Postpone)]
        downtimes = [watch.downtime for watch in self.watches.values() if watch.downtime]
        return {
            *((timing.series, timing.injected) for timing in timings if timing),
            *((series, self.holds_outage_open) for series in downtimes),
            *((f"{victim.series}.{kind}", False) for victim in self.victims for kind in ("ttf", "ttr")),
        }

    @property
    def victims(self) -> list[Victim]:
        return [victim for action in self.actions if isinstance(action, Churn) for victim in action.victims]

    @property
    def chooses_a_lease(self) -> bool:
        return any("LEASE" in send.fields for send in self.sends)

    def lease(self, index: int, deadline: float) -> float:
        """The longest that the steps can take from the injection at `index` until its repair."""
        injection, total = self.actions[index], 0.0
        assert isinstance(injection, Send)
        for action in self.actions[index + 1 :]:
            total += action.seconds if isinstance(action, Sleep) else action.deadline
            if (
                isinstance(action, Send)
                and action.message is REPAIR_FAULT
                and action.fields.items() <= injection.fields.items()
            ):
                return total
        # The repair comes after the trial, which may first wait for each probe that adds up downtime.
        return total + deadline * (1 + sum(bool(watch.downtime) for watch in self.watches.values()))

    @property
    def starts_with_rules(self) -> bool:
        """Whether the rules must be in place for the first step that concerns them to do real work."""
        concerned = (CREATE_CHAIN, DELETE_CHAIN, MIGRATE_CHAIN)
        first = next((send.message for send in self.sends if send.message in concerned), DELETE_CHAIN)
        return first is DELETE_CHAIN

    @property
    def holds_outage_open(self) -> bool:
        """Whether the campaign chooses the downtime: by churn, a lease, or a sleep before a repair."""
        open_outages, slept = 0, False
        for action in self.actions:
            if isinstance(action, Sleep):
                slept = slept or open_outages > 0
            elif isinstance(action, Send) and action.message in (INJECT_FAULT, DELETE_CHAIN):
                open_outages += 1
            elif isinstance(action, Send) and action.message in (REPAIR_FAULT, CREATE_CHAIN):
                if slept:
                    return True
                open_outages = max(0, open_outages - 1)
        return bool(self.victims) or self.chooses_a_lease
