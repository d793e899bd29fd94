"""Chooses the real drivers that a node's configuration calls for."""

import tempfile
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tisvep.agent.config import AgentConfig
from tisvep.drivers.capabilities import Configuration, Drivers, Outcome
from tisvep.drivers.linux.command_faults import CommandedTarget
from tisvep.drivers.linux.faults.daemons import daemon_of
from tisvep.drivers.linux.faults.driver import target_drivers
from tisvep.drivers.linux.maintenance import MaintenanceCommand
from tisvep.drivers.linux.processes import running
from tisvep.drivers.linux.sensors import Sensors
from tisvep.drivers.linux.user_commands import UserCommands
from tisvep.drivers.linux.workloads import generating
from tisvep.inventory.platforms import AgentContext
from tisvep.inventory.targets import CommandTarget, DaemonTarget, ProcessTarget


@dataclass(frozen=True)
class _ByTarget:
    drivers: Mapping[str, Configuration]

    async def configure(self, target: str, settings: Mapping[str, str]) -> Outcome:
        return await self.drivers[target].configure(target, settings)


@asynccontextmanager
async def real_drivers(config: AgentConfig) -> AsyncIterator[Drivers]:
    inventory = config.inventory
    own = {name: target for name, target in inventory.targets.items() if isinstance(target, ProcessTarget)}
    async with AsyncExitStack() as stack:
        state = state_folder(config, stack)
        drivers = await _platform_drivers(config, state, stack)
        processes = await stack.enter_async_context(running(own, state / "processes"))
        others = target_drivers(inventory, state / "faults", config.state is not None, stack)
        leaders = {name: partial(processes.leader, name) for name in own} | {
            name: partial(daemon_of, target.pidfile)
            for name, target in inventory.targets.items()
            if isinstance(target, DaemonTarget)
        }
        runner = UserCommands(inventory.commands, state / "commands")
        await runner.end_orphans()
        commanded = {
            name: CommandedTarget(name, target, runner, state / "faults" / name)
            for name, target in inventory.targets.items()
            if isinstance(target, CommandTarget)
        }
        others = {**others, **{name: target.driver for name, target in commanded.items()}}
        drivers = replace(
            drivers,
            commands=runner,
            sensing=Sensors(leaders, runner),
            faults={**drivers.faults, **dict.fromkeys(own, processes), **others},
            inspections=(*drivers.inspections, processes, runner, *others.values()),
            configuration=_ByTarget({**dict.fromkeys(own, processes), **commanded}),
            workloads=await stack.enter_async_context(generating(inventory.clients, state / "workloads")),
        )
        if command := inventory.nodes[config.node].maintenance:
            upkeep = MaintenanceCommand(command, state / "maintenance.log")
            drivers = replace(drivers, maintenance=upkeep, inspections=(*drivers.inspections, upkeep))
        if settings := inventory.nodes[config.node].firewall:
            from tisvep.drivers.linux.firewall import make_firewall

            firewall = make_firewall(inventory.name, settings)
            drivers = replace(drivers, firewall=firewall, inspections=(*drivers.inspections, firewall))
        yield drivers


def state_folder(config: AgentConfig, stack: AsyncExitStack) -> Path:
    folder = Path(config.state or stack.enter_context(tempfile.TemporaryDirectory(prefix="tisvep-")))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


async def _platform_drivers(config: AgentConfig, state: Path, stack: AsyncExitStack) -> Drivers:
    if config.provider is None:
        return Drivers("measured")
    inventory, folder = config.inventory, state.absolute() / config.provider.kind
    folder.mkdir(mode=0o700, exist_ok=True)
    agent = AgentContext(node=config.node, inventory=inventory, state=folder)
    platform = config.provider.load()
    opened = await stack.enter_async_context(platform.open(inventory.platform, agent))
    faults = {} if opened.faults is None else dict.fromkeys(inventory.guest_targets, opened.faults)
    return Drivers(
        "measured",
        opened.steering,
        opened.migration,
        None,
        faults,
        tuple(opened.inspections),
        takes_options=platform.check_migration is not None,
    )
