"""Faults on a process that something else started, and on its descendants."""

import os
import signal
import time
from pathlib import Path

from tisvep.drivers.capabilities import Outcome, Refusal
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.procfs import Process
from tisvep.drivers.linux.faults.programs import Launch, locate
from tisvep.drivers.linux.faults.target import Builders, FaultSite
from tisvep.drivers.waiting import poll
from tisvep.inventory.targets import DaemonTarget

# Some file systems keep whole seconds.
_TIME_SLACK = 1.0

builds = Builders[FaultSite[DaemonTarget]]()


class _NotRunning(Refusal):
    """As opposed to a pid file that cannot be believed."""


def _named_in(pidfile: str) -> Process:
    try:
        with Path(pidfile).open("rb") as file:
            words, written = file.read(64).split(), os.fstat(file.fileno())
    except FileNotFoundError as error:
        raise _NotRunning(f"{pidfile} does not exist, so its daemon is not running") from error
    except OSError as error:
        raise Refusal(f"cannot read {pidfile}: {error.strerror}") from error
    if not words:
        raise _NotRunning(f"{pidfile} is empty, so its daemon is not running")
    if not words[0].isdigit():
        raise Refusal(f"{pidfile} does not begin with a process id")
    process = procfs.find(pid := int(words[0]))
    owners = procfs.owners(pid)
    if process is None or not process.alive or not owners:
        raise _NotRunning(f"process {pid}, which {pidfile} names, is not running")
    age = time.clock_gettime(time.CLOCK_BOOTTIME) - process.started / os.sysconf("SC_CLK_TCK")
    if time.time() - age > written.st_mtime + _TIME_SLACK:
        raise _NotRunning(f"process {pid} is younger than {pidfile}, so it is not the daemon that wrote it")
    # Or else any service could have an agent that runs as root kill whatever it likes.
    if written.st_uid not in (0, *owners):
        raise Refusal(f"{pidfile} belongs neither to root nor to the user of process {pid}")
    return process


def daemon_of(pidfile: str) -> Process | None:
    try:
        return _named_in(pidfile)
    except _NotRunning:
        return None


class _DaemonFault:
    def __init__(self, site: FaultSite[DaemonTarget]) -> None:
        self.target, self.log = site.target, site.folder / "start.log"

    def _running(self) -> Process | None:
        return daemon_of(self.target.pidfile)

    async def check(self) -> str | None:
        daemon = _named_in(self.target.pidfile)
        family = procfs.family_of(daemon)
        if daemon.pid == 1 or os.getpid() in (member.pid for member in family):
            raise Refusal(f"{self.target.pidfile} names process {daemon.pid}, on which the agent itself runs")
        if daemon.frozen:
            raise Refusal(f"process {daemon.pid}, which {self.target.pidfile} names, is frozen")
        procfs.send(family, 0)
        if self.target.start:
            locate(self.target.start)
        return None

    async def in_place(self) -> bool:
        return not (daemon := self._running()) or daemon.frozen


@builds("kill")
class DaemonKill(_DaemonFault):
    async def inject(self) -> Outcome:
        daemon = _named_in(self.target.pidfile)
        family = [daemon]

        def survivors() -> list[Process]:
            # Orphans have a new parent, so they must be remembered.
            family[:] = procfs.family_of(*family)
            return family

        return Outcome(detail=f"killed process {daemon.pid}", unfinished_at=await procfs.kill(survivors))

    async def repair(self) -> Outcome:
        if self._running():
            return Outcome(changed=False)
        launch = Launch(self.target.start, self.log) if self.target.start else None

        async def look() -> Process | None:
            status = launch.status if launch else None
            if not (daemon := self._running()) and launch and status:
                raise launch.failure()
            return daemon

        try:
            seen = await poll(look, 0.01)
        except BaseException:
            if launch:
                await launch.abandon()
            raise
        return Outcome(detail=f"running as process {seen.value.pid}", unfinished_at=seen.unfinished_at)


@builds("freeze")
class DaemonFreeze(_DaemonFault):
    async def inject(self) -> Outcome:
        daemon = _named_in(self.target.pidfile)
        unfinished_at = await procfs.freeze(lambda: procfs.family_of(daemon))
        return Outcome(detail=f"froze process {daemon.pid}", unfinished_at=unfinished_at)

    async def repair(self) -> Outcome:
        family = procfs.family_of(daemon) if (daemon := self._running()) else []
        if not any(member.frozen for member in family):
            return Outcome(changed=False)
        procfs.send(reversed(family), signal.SIGCONT)
        return Outcome()
