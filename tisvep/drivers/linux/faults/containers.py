"""Faults on a container of Docker or Podman, whose commands agree in all that is used here."""

import json
from typing import Any

from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Outcome, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.faults.target import Builders, FaultSite
from tisvep.drivers.waiting import poll
from tisvep.inventory.targets import ContainerTarget

_UNDER_WAY = ("stopping", "restarting")

builds = Builders[FaultSite[ContainerTarget]]()


@builds("stop")
@builds("kill")
@builds("pause")
class ContainerFault:
    def __init__(self, site: FaultSite[ContainerTarget]) -> None:
        self.target, self.fault = site.target, site.fault

    async def _engine(self, *arguments: str) -> str:
        return await run(self.target.engine, "container", *arguments, self.target.container)

    async def _describe(self) -> Any:
        return json.loads(await self._engine("inspect"))[0]

    async def _status(self) -> str:
        return str((await self._describe())["State"]["Status"])

    async def check(self) -> str | None:
        name, description = self.target.container, await self._describe()
        if (status := description["State"]["Status"]) != "running":
            raise Refusal(f"the container {name} is not running: it is {status}")
        if self.fault == "pause":
            return None
        if description["HostConfig"].get("AutoRemove"):
            raise Refusal(f"the container {name} was made with --rm, so it could not be started again")
        if (description["HostConfig"].get("RestartPolicy") or {}).get("Name") not in (None, "", "no"):
            return f"the restart policy of {name} does not act on a container that its engine stops or kills"
        return None

    async def in_place(self) -> bool:
        return await self._status() != "running"

    async def inject(self) -> Outcome:
        began = (await self._describe())["State"]["StartedAt"]
        await self._engine(self.fault)

        async def noticed() -> bool | None:
            state = (await self._describe())["State"]
            return state["Status"] != "running" or state["StartedAt"] != began or None

        # Until the engine has noticed, a repair would find the container running.
        await poll(noticed, 0.02)
        return Outcome(unfinished_at=NEVER_SEEN_UNFINISHED)

    async def repair(self) -> Outcome:
        async def settled() -> str | None:
            return None if (status := await self._status()) in _UNDER_WAY else status

        status = (await poll(settled, 0.1)).value
        if status == "running" or (status == "paused") != (self.fault == "pause"):
            return Outcome(changed=False)
        await self._engine("unpause" if status == "paused" else "start")
        return Outcome(unfinished_at=NEVER_SEEN_UNFINISHED)
