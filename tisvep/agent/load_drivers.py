"""Chooses the real drivers that a node's configuration calls for."""

import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from tisvep.agent.config import AgentConfig
from tisvep.drivers.capabilities import Drivers
from tisvep.drivers.linux.faults.daemons import daemon_of
from tisvep.drivers.linux.faults.driver import target_drivers
from tisvep.drivers.linux.maintenance import MaintenanceCommand
from tisvep.drivers.linux.processes import running
from tisvep.drivers.linux.sensors import Sensors
from tisvep.drivers.linux.workloads import generating
from tisvep.inventory.openstack import OpenStack
from tisvep.inventory.proxmox import Proxmox
from tisvep.inventory.qemu import Qemu
from tisvep.inventory.targets import DaemonTarget, GuestTarget, ProcessTarget


@asynccontextmanager
async def real_drivers(config: AgentConfig) -> AsyncIterator[Drivers]:
    inventory = config.inventory
    own = {name: target for name, target in inventory.targets.items() if isinstance(target, ProcessTarget)}
    async with AsyncExitStack() as stack:
        drivers = await _platform_drivers(config, stack)
        state = state_folder(config, stack)
        processes = await stack.enter_async_context(running(own, state / "processes"))
        others = target_drivers(inventory, state / "faults", config.state is not None, stack)
        leaders = {name: partial(processes.leader, name) for name in own} | {
            name: partial(daemon_of, target.pidfile)
            for name, target in inventory.targets.items()
            if isinstance(target, DaemonTarget)
        }
        drivers = replace(
            drivers,
            sensing=Sensors(leaders),
            faults={**drivers.faults, **dict.fromkeys(own, processes), **others},
            inspections=(*drivers.inspections, processes, *others.values()),
            configuration=processes,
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


async def _platform_drivers(config: AgentConfig, stack: AsyncExitStack) -> Drivers:
    """Each platform's library is imported only on the nodes that need it."""
    inventory, platform = config.inventory, config.inventory.platform
    guests = [name for name, target in inventory.targets.items() if isinstance(target, GuestTarget)]
    if isinstance(platform, OpenStack):
        from tisvep.drivers.openstack.driver import open_cloud

        cloud = await stack.enter_async_context(open_cloud(inventory, config.node))
        return Drivers("measured", cloud, cloud, None, dict.fromkeys(guests, cloud), (cloud,))
    if isinstance(platform, Proxmox):
        from tisvep.drivers.linux.steering import make_steering
        from tisvep.drivers.proxmox.driver import open_cluster

        steering = make_steering(inventory.name, platform.steering, inventory.chains)
        cluster = await stack.enter_async_context(open_cluster(inventory, config.node, steering))
        return Drivers(
            "measured", steering, cluster, None, dict.fromkeys(guests, cluster), (cluster, steering)
        )
    if isinstance(platform, Qemu):
        from tisvep.drivers.linux.steering import make_steering
        from tisvep.drivers.qemu.driver import open_host

        steering = make_steering(inventory.name, platform.steering, inventory.chains)
        opening = open_host(inventory, config.node, steering, state_folder(config, stack))
        host = await stack.enter_async_context(opening)
        return Drivers("measured", host, host, None, dict.fromkeys(guests, host), (host, steering))
    return Drivers("measured")
