"""What holds for every target: one fault at a time, and an inspection that foretells each refusal."""

from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from tisvep.drivers.capabilities import Failure, Finding, Outcome, Refusal
from tisvep.drivers.linux.faults.records import Record

T = TypeVar("T")
_Builder = TypeVar("_Builder", bound=Callable[[Any], "Fault"])


class Fault(Protocol):
    async def check(self) -> str | None:
        """Read-only. Refuses what `inject` must not attempt, and may give a warning."""

    async def in_place(self) -> bool: ...

    async def inject(self) -> Outcome: ...

    async def repair(self) -> Outcome:
        """Is called whether or not the fault is in place, and perhaps by a later process of the agent."""


@dataclass(frozen=True)
class FaultSite(Generic[T]):
    """What one fault on one target is built from."""

    target: T
    fault: str
    setting: Any  # Of the type that the table of faults gives it, or None.
    folder: Path  # The target's own. It may not exist yet.
    lasting: bool  # Whether the folder will be there for a later process of the agent.
    local: bool  # Whether the node is the controller's own machine.
    owner: str  # Marks what the target's faults leave in the kernel.
    stack: AsyncExitStack  # Unwinds when the agent stops.

    def record(self, name: str) -> Record:
        return Record(self.folder / f"{name}.json")


class Builders(dict[str, Callable[[T], Fault]]):
    """The faults of one kind of target. Called with a name, it decorates what makes that fault."""

    def __call__(self, fault: str) -> Callable[[_Builder], _Builder]:
        def register(builder: _Builder) -> _Builder:
            self[fault] = builder
            return builder

        return register


@dataclass(frozen=True)
class TargetDriver:
    name: str
    faults: Mapping[str, Fault]

    async def inject(self, target: str, fault: str) -> Outcome:
        await self._admit(fault)
        return await self.faults[fault].inject()

    async def repair(self, target: str, fault: str) -> Outcome:
        return await self.faults[fault].repair()

    async def inspect(self) -> list[Finding]:
        subject, ready, findings = f"target {self.name}", [], []
        for fault in self.faults:
            try:
                if warning := await self._admit(fault):
                    findings.append(Finding(subject, "warning", warning))
                ready.append(fault)
            except Refusal as error:
                findings.append(Finding(subject, "error", str(error)))
        if ready:
            findings.insert(0, Finding(subject, "ok", f"ready for {', '.join(ready)}"))
        return list(dict.fromkeys(findings))

    async def _admit(self, fault: str) -> str | None:
        try:
            warning = await self.faults[fault].check()
        except Failure as error:
            raise Refusal(str(error)) from error
        for name in self.faults:
            if await self._is_in_place(name):
                raise Refusal(f"the fault '{name}' is in place on {self.name}; repair it first")
        return warning

    async def _is_in_place(self, fault: str) -> bool:
        # A program that is missing for one fault must not hold up the others.
        with suppress(Refusal, Failure):
            return await self.faults[fault].in_place()
        return False
