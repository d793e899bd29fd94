"""Faults on a systemd unit."""

import os
import re
from contextlib import suppress

from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Outcome, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.target import Builders, FaultSite
from tisvep.drivers.waiting import poll
from tisvep.inventory.targets import UnitTarget

# The units that systemd stops along with one, and does not start again with it.
_DEPENDENTS = ("RequiredBy", "RequisiteOf", "BoundBy", "ConsistsOf", "PropagatesStopTo")
_PROPERTIES = ("LoadState", "ActiveState", "MainPID", "CanStart", "CanStop", "Transient", "TriggeredBy")
_DENIED = re.compile("Access denied|authentication required")

builds = Builders[FaultSite[UnitTarget]]()


async def _systemctl(*arguments: str) -> str:
    try:
        return await run("systemctl", "--no-ask-password", *arguments)
    except Failure as error:
        if _DENIED.search(str(error)):
            raise Refusal(f"systemctl is not permitted; run the agent as root ({error})") from error
        raise


async def _show(unit: str) -> dict[str, str]:
    wanted = (*_PROPERTIES, *_DEPENDENTS)
    lines = (await _systemctl("show", f"--property={','.join(wanted)}", "--", unit)).splitlines()
    return dict.fromkeys(wanted, "") | dict(line.split("=", 1) for line in lines if "=" in line)


def _is_active(state: dict[str, str]) -> bool:
    return state["ActiveState"] in ("active", "reloading", "refreshing")


async def _active_dependents(unit: str) -> dict[str, dict[str, str]]:
    states = {unit: await _show(unit)}
    queue = [unit]
    for name in queue:
        # A name with a backslash is shown as a shell would want it.
        words = " ".join(states[name][relation] for relation in _DEPENDENTS).replace("\\\\", "\\").split()
        for dependent in (word.strip('"') for word in words):
            if dependent not in states:
                states[dependent] = await _show(dependent)
                queue.append(dependent)
    return {name: states[name] for name in queue[1:] if _is_active(states[name])}


class _UnitFault:
    def __init__(self, site: FaultSite[UnitTarget]) -> None:
        self.unit, self.record = site.target.unit, site.record("unit")

    async def _check(self) -> dict[str, str]:
        state = await _show(self.unit)
        if state["LoadState"] != "loaded":
            raise Refusal(f"systemd cannot load the unit {self.unit}: it is {state['LoadState']}")
        if not _is_active(state):
            raise Refusal(f"{self.unit} is not running: it is {state['ActiveState']}")
        for name, item in ({self.unit: state} | await _active_dependents(self.unit)).items():
            whose = name if name == self.unit else f"{name}, which falls with {self.unit},"
            if item["MainPID"] == str(os.getpid()):
                raise Refusal(f"{whose} is the agent itself")
            if item["Transient"] == "yes" or item["CanStart"] != "yes":
                raise Refusal(f"{whose} could not be started again: it is transient, or refuses that")
        return state

    async def in_place(self) -> bool:
        return not _is_active(await _show(self.unit))

    async def _remember(self) -> None:
        self.record.write(boot=procfs.boot_id(), dependents=list(await _active_dependents(self.unit)))

    async def repair(self) -> Outcome:
        record = self.record.read()
        dependents = record["dependents"] if record.get("boot") == procfs.boot_id() else []
        down = [name for name in (self.unit, *dependents) if not _is_active(await _show(name))]
        if down:
            # Repeated faults would exhaust a unit's limit on starts. One that is not loaded has no count.
            with suppress(Failure):
                await _systemctl("reset-failed", "--", *down)
            await _systemctl("start", "--", *down)
        self.record.clear()
        return Outcome(detail=f"started {', '.join(down)}") if down else Outcome(changed=False)


def _rights_warning() -> str | None:
    return "the agent is not root, so polkit must let it manage units" if os.geteuid() else None


@builds("stop")
class UnitStop(_UnitFault):
    async def check(self) -> str | None:
        state = await self._check()
        if state["CanStop"] != "yes":
            raise Refusal(f"{self.unit} refuses to be stopped by hand")
        if triggers := state["TriggeredBy"]:
            return f"{triggers} may start {self.unit} again before its repair"
        return _rights_warning()

    async def inject(self) -> Outcome:
        await self._remember()
        await _systemctl("stop", "--", self.unit)
        return Outcome()


@builds("kill")
class UnitKill(_UnitFault):
    async def check(self) -> str | None:
        if (await self._check())["MainPID"] in ("", "0"):
            raise Refusal(f"{self.unit} has no main process to kill; name the unit that runs the service")
        return _rights_warning()

    async def inject(self) -> Outcome:
        await self._remember()
        victim = (await _show(self.unit))["MainPID"]

        async def noticed() -> bool | None:
            return (await _show(self.unit))["MainPID"] != victim or None

        try:
            await _systemctl("kill", "--signal=KILL", "--", self.unit)
        except Failure as error:
            # systemd complains of these when it finds them gone already.
            if "auxiliary processes" not in str(error):
                raise
        # Until systemd has noticed, a repair would find the unit active.
        await poll(noticed, 0.01)
        return Outcome(detail=f"killed process {victim}", unfinished_at=NEVER_SEEN_UNFINISHED)
