"""What a run is doing just now. The controller and `status` work it out from the same events."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from tisvep.journal.reader import read_timed_events
from tisvep.journal.records import Run
from tisvep.protocol.messages import INJECT_FAULT, REPAIR_FAULT, Status
from tisvep.units import format_seconds, parse_seconds

_KINDS = (
    *("controller-began", "run-ended", "awaiting", "pause", "sleep"),
    *("request", "reply", "reconciled", "node-silent", "node-answers"),
)


@dataclass(frozen=True)
class Awaited:
    what: str
    seconds: float  # So far.
    limit: float | None


@dataclass(frozen=True)
class SilentNode:
    node: str
    seconds: float


@dataclass(frozen=True)
class FaultInPlace:
    target: str
    fault: str
    node: str
    lease_left: float  # At zero its agent undoes it, if that agent is running.


@dataclass(frozen=True)
class Activity:
    awaited: Awaited | None = None
    silent: list[SilentNode] = field(default_factory=list)
    faults: list[FaultInPlace] = field(default_factory=list)

    def lines(self) -> list[str]:
        lines = []
        if it := self.awaited:
            limit = f" of at most {_rough(it.limit)}" if it.limit else ""
            lines.append(f"waiting for {it.what}: {_rough(it.seconds)}{limit}")
        lines += [f"{silent.node} has been silent for {_rough(silent.seconds)}" for silent in self.silent]
        for fault in self.faults:
            lease = f"ends in {_rough(fault.lease_left)}" if fault.lease_left else "has ended"
            lines.append(f"fault '{fault.fault}' on {fault.target} ({fault.node}): its lease {lease}")
        return lines


def _rough(seconds: float) -> str:
    return format_seconds(round(seconds, 1 if seconds < 10 else 0))


class _Wait(NamedTuple):
    what: str
    since: float
    limit: float | None = None
    ends_at_limit: bool = False


class _Injection(NamedTuple):
    target: str
    fault: str
    node: str
    lease: float
    since: float


class ActivityTracker:
    def __init__(self, *, virtual: bool) -> None:
        self._virtual = virtual
        self._last = 0.0
        self._wall_zero: float | None = None  # The wall clock's reading at the journal's time zero.
        self._wait: _Wait | None = None
        self._silent: dict[str, float] = {}
        # Each of these is by the id of the request.
        self._requests: dict[str, _Wait] = {}
        self._faults: dict[str, _Injection] = {}
        self._repairs: dict[str, list[str]] = {}  # The injections that it undoes.

    def note(self, instant: float, kind: str, detail: Mapping[str, Any]) -> None:
        self._last = instant
        if kind in ("controller-began", "run-ended"):
            self._wait, self._requests, self._silent = None, {}, {}
            if "clock" in detail and not self._virtual:
                # The journal's clock stood still while the run lay idle, and the leases did not.
                idle = 0.0 if self._wall_zero is None else detail["clock"] - instant - self._wall_zero
                self._faults = {key: it._replace(since=it.since - idle) for key, it in self._faults.items()}
                self._wall_zero = detail["clock"] - instant
        elif kind == "awaiting":
            self._wait, self._requests = _Wait(detail["what"], instant, detail["limit"]), {}
        elif kind in ("pause", "sleep"):
            self._wait = _Wait(f"the end of a {kind}", instant, detail["seconds"], ends_at_limit=True)
        elif kind == "node-silent":
            self._silent[detail["node"]] = instant - detail.get("seconds", 0)
        elif kind == "node-answers":
            self._silent.pop(detail["node"], None)
        elif kind == "request":
            self._sent(instant, detail)
        elif kind in ("reply", "reconciled"):
            self._answered(instant if kind == "reply" else None, detail["id"], detail["fields"]["STATUS"])

    def _sent(self, instant: float, detail: Mapping[str, Any]) -> None:
        key, node, message, fields = detail["id"], detail["node"], detail["message"], detail["fields"]
        what = f"the command {fields['COMMAND']}" if "COMMAND" in fields else message
        self._requests[key] = _Wait(f"{node} to complete {what}", instant)
        subject = (fields.get("TARGET"), fields.get("FAULT"))
        if message == INJECT_FAULT.name and "LEASE" in fields:
            self._faults[key] = _Injection(*subject, node, parse_seconds(fields["LEASE"]), instant)
        elif message == REPAIR_FAULT.name:
            self._repairs[key] = [other for other, it in self._faults.items() if it[:2] == subject]

    def _answered(self, instant: float | None, key: str, status: str) -> None:
        self._requests.pop(key, None)
        if status == Status.REFUSED:
            self._faults.pop(key, None)
        elif status == Status.OK:
            for injection in self._repairs.pop(key, []):
                self._faults.pop(injection, None)
            if key in self._faults and instant is not None:
                # A lease begins once the fault is in place.
                self._faults[key] = self._faults[key]._replace(since=instant)

    def current(self) -> Activity:
        """Another thread may call this, so each collection is copied in one step before it is read."""
        at = self._last if self._wall_zero is None else max(self._last, time.time() - self._wall_zero)
        wait = next(iter(list(self._requests.values())), self._wait)
        if wait and wait.ends_at_limit and at > wait.since + (wait.limit or 0):
            wait = None
        return Activity(
            Awaited(wait.what, round(at - wait.since, 3), wait.limit) if wait else None,
            [SilentNode(node, round(at - since, 3)) for node, since in self._silent.copy().items()],
            [
                FaultInPlace(it.target, it.fault, it.node, max(0.0, round(it.since + it.lease - at, 3)))
                for it in list(self._faults.values())
            ],
        )


def replay(folder: Path, *, virtual: bool) -> ActivityTracker:
    tracker = ActivityTracker(virtual=virtual)
    for event in read_timed_events(folder, _KINDS):
        tracker.note(*event)
    return tracker


def read_activity(run: Run) -> Activity:
    """A run that is not going on awaits nothing, but its faults may still be in place."""
    if run.state not in ("running", "crashed") and not run.left_behind:
        return Activity()
    activity = replay(run.folder, virtual=run.info.origin == "simulated").current()
    return activity if run.state == "running" else Activity(faults=activity.faults)
