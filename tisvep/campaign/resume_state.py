"""Where a run stands, for the controller that carries it on."""

from dataclasses import dataclass, field

from tisvep.campaign.planning.plan import Plan
from tisvep.campaign.recovery.pending_undo import Order, PendingUndo
from tisvep.campaign.stopping_rule import DecidingSeries, last_trial_needed
from tisvep.journal.reader import read_events
from tisvep.journal.records import Run
from tisvep.protocol.messages import ALLOW_TRAFFIC, REVOKE_TRAFFIC

_FIREWALL = (ALLOW_TRAFFIC.name, REVOKE_TRAFFIC.name)


@dataclass
class ResumeState:
    pending: PendingUndo = field(default_factory=PendingUndo)
    controllers: int = 0  # How many have driven the run so far.
    finished: set[int] = field(default_factory=set)  # The trials that succeeded or failed for good.
    failures: int = 0  # Since the run last stopped over them.
    hosts: dict[str, str] = field(default_factory=dict)  # Where the last good trial left each chain.
    openings: list[Order] = field(default_factory=list)  # What good trials let through a firewall.
    deciding: DecidingSeries = field(default_factory=DecidingSeries)
    last_needed: int | None = None  # Once the mean is precise enough.


def read_resume_state(run: Run, plan: Plan) -> ResumeState:
    progress = ResumeState(finished={trial.number for trial in run.trials if trial.status != "interrupted"})
    progress.failures = len(run.failures)
    for kind, detail, in_good_trial in read_events(run.folder):
        progress.pending.note(kind, detail)
        progress.controllers += kind == "controller-began"
        if kind == "too-many-failures":
            # Resuming such a run is a decision to tolerate as many again.
            progress.failures -= detail["count"]
        elif kind == "chains-left" and in_good_trial:
            progress.hosts = detail["hosts"]
        elif kind == "request" and in_good_trial and detail["message"] in _FIREWALL:
            opening = Order.of(detail["node"], ALLOW_TRAFFIC, detail["fields"])
            progress.openings = [other for other in progress.openings if other != opening]
            progress.openings += [opening] if detail["message"] == ALLOW_TRAFFIC.name else []
    if rule := plan.campaign.double or plan.campaign.stop:
        for sample in run.series().get(rule.series, []):
            progress.deciding.at(sample.factors).add(sample.lower, sample.upper)
    progress.last_needed = last_trial_needed(plan, max(progress.finished, default=0), progress.deciding)
    return progress
