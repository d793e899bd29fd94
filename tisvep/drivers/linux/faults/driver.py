"""Gives each target that is neither a guest nor the agent's own process the faults that it allows."""

from collections.abc import Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from tisvep.drivers.linux.faults import containers, daemons, hosts, links, units
from tisvep.drivers.linux.faults.target import Builders, FaultSite, TargetDriver
from tisvep.drivers.linux.marks import mark
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import setting_of

KINDS: Mapping[str, Builders[FaultSite[Any]]] = {
    "daemon": daemons.builds,
    "unit": units.builds,
    "container": containers.builds,
    "link": links.builds,
    "host": hosts.builds,
}


def target_drivers(
    inventory: Inventory, folder: Path, lasting: bool, stack: AsyncExitStack
) -> Mapping[str, TargetDriver]:
    """`lasting` says whether the folder will be there for a later process of the agent."""
    drivers = {}
    for name, target in inventory.targets.items():
        if target.kind not in KINDS:
            continue
        faults = {}
        for fault in dict.fromkeys(target.faults):
            site = FaultSite(
                target,
                fault,
                setting_of(target, fault),
                folder / name,
                lasting,
                local=inventory.nodes[target.node].local,
                owner=mark(inventory.name, name, "fault"),
                stack=stack,
            )
            faults[fault] = KINDS[target.kind][fault](site)
        drivers[name] = TargetDriver(name, faults)
    return drivers
