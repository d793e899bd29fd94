"""Runs the inventory's process targets: starts, restarts and configures them, and passes on their faults."""

import asyncio
import logging
import shutil
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from tisvep.drivers.capabilities import Failure, Finding, Outcome, Refusal
from tisvep.drivers.linux.faults.processes import builds
from tisvep.drivers.linux.faults.procfs import Process
from tisvep.drivers.linux.faults.service import LEADER, Service, recorded_leader, stop_group
from tisvep.drivers.linux.faults.target import TargetDriver
from tisvep.inventory.faults import faults_of
from tisvep.inventory.targets import ProcessTarget
from tisvep.tasks import background

_WATCH_INTERVAL = 0.01
_OUTPUT_INTERVAL = 0.2

log = logging.getLogger(__name__)


class Processes:
    def __init__(self, services: Mapping[str, Service]) -> None:
        self._services = services
        self._drivers = {name: _driver(service) for name, service in services.items()}
        # Requests for a target come one at a time, but its supervisor acts between and during them.
        self._locks = {name: asyncio.Lock() for name in services}

    def leader(self, target: str) -> Process | None:
        return self._services[target].running()

    async def inject(self, target: str, fault: str) -> Outcome:
        async with self._locks[target]:
            return await self._drivers[target].inject(target, fault)

    async def repair(self, target: str, fault: str) -> Outcome:
        async with self._locks[target]:
            return await self._drivers[target].repair(target, fault)

    async def configure(self, target: str, settings: Mapping[str, str]) -> Outcome:
        service = self._services[target]
        async with self._locks[target]:
            try:
                await service.configure(settings)
            except Refusal as error:
                raise Failure(f"{target} is stopped: {error}") from error
            return service.started()

    async def inspect(self) -> list[Finding]:
        findings = []
        for name, service in self._services.items():
            try:
                findings.append(
                    Finding(f"target {name}", "ok", f"running as process {service.at_work().pid}")
                )
            except Refusal as error:
                findings.append(Finding(f"target {name}", "error", str(error)))
        return findings

    async def pass_on_output(self) -> None:
        """Also logs each service that has exited by itself, which may be one that nothing else watches."""
        logged = set()
        while self._services:
            await asyncio.sleep(_OUTPUT_INTERVAL)
            for name, service in self._services.items():
                service.output.pass_on()
                if service.has_exited() and service.leader not in logged and not self._locks[name].locked():
                    logged.add(service.leader)
                    log.warning("%s is not running: %s", name, service.ending())

    async def supervise(self, target: str, delay: float) -> None:
        service = self._services[target]
        while True:
            while service.running():
                await asyncio.sleep(_WATCH_INTERVAL)
            dead = service.leader
            await asyncio.sleep(delay)
            async with self._locks[target]:
                # One that a request started meanwhile gets a whole delay of its own if it dies.
                if service.leader is dead:
                    log.info("restarting %s: %s", target, service.ending())
                    try:
                        await service.start()
                    except (Failure, Refusal) as error:
                        log.warning("%s", error)


def _driver(service: Service) -> TargetDriver:
    # Where it needs no setting, also a fault that is no longer listed: an earlier agent may have left it.
    names = [
        fault.name
        for fault in faults_of("process")
        if fault.name in service.target.faults or fault.setting is None
    ]
    return TargetDriver(service.name, {name: builds[name](service) for name in names})


async def _dismiss(folder: Path) -> None:
    if leader := recorded_leader(folder / LEADER):
        await stop_group(leader)
    shutil.rmtree(folder)


@asynccontextmanager
async def running(targets: Mapping[str, ProcessTarget], folder: Path) -> AsyncIterator[Processes]:
    services = {name: Service(name, target, folder / name) for name, target in targets.items()}
    for former in [path for path in folder.glob("*") if path.name not in targets]:
        await _dismiss(former)
    processes = Processes(services)
    try:
        async with AsyncExitStack() as supervisors:
            await supervisors.enter_async_context(background(processes.pass_on_output()))
            for name, service in services.items():
                await service.take_over()
                if delay := service.target.restart:
                    await supervisors.enter_async_context(background(processes.supervise(name, delay)))
            yield processes
    finally:
        await asyncio.gather(*(service.stop() for service in services.values()))
