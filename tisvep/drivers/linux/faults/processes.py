"""Faults on a process that the agent itself runs, and on its group."""

import signal
from dataclasses import dataclass

from tisvep.drivers.capabilities import Outcome
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.service import Service
from tisvep.drivers.linux.faults.target import Builders

builds = Builders[Service]()


@dataclass(frozen=True)
class _ProcessFault:
    service: Service

    async def check(self) -> str | None:
        self.service.at_work()
        return None

    async def in_place(self) -> bool:
        return not (process := self.service.running()) or process.frozen


@builds("kill")
class ProcessKill(_ProcessFault):
    async def inject(self) -> Outcome:
        pid = self.service.at_work().pid
        return Outcome(detail=f"killed process {pid}", unfinished_at=await procfs.kill(self.service.members))

    async def repair(self) -> Outcome:
        if self.service.running():
            return Outcome(changed=False)
        await self.service.start()
        return self.service.started()


@builds("freeze")
class ProcessFreeze(_ProcessFault):
    async def inject(self) -> Outcome:
        pid = self.service.at_work().pid
        return Outcome(detail=f"froze process {pid}", unfinished_at=await procfs.freeze(self.service.members))

    async def repair(self) -> Outcome:
        members = self.service.members()
        if not any(member.frozen for member in members):
            return Outcome(changed=False)
        procfs.send(members, signal.SIGCONT)
        return Outcome()
