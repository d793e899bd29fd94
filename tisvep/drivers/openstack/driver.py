"""The platform: what one node's agent does with an OpenStack cloud."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from tisvep.drivers.capabilities import PlatformDrivers
from tisvep.drivers.openstack.api import CloudApi, CloudError
from tisvep.drivers.openstack.faults import ServerFaults
from tisvep.drivers.openstack.inspection import Preflight
from tisvep.drivers.openstack.migration import LiveMigration
from tisvep.drivers.openstack.node_check import check_node
from tisvep.drivers.openstack.settings import OpenStack
from tisvep.drivers.openstack.steering import SfcSteering
from tisvep.inventory.platforms import AgentContext, Platform
from tisvep.inventory.spec import Inventory
from tisvep.tasks import cancel


def cloud_drivers(api: CloudApi, inventory: Inventory, node: str, interval: float) -> PlatformDrivers:
    guests = {name: target.guest for name, target in inventory.guest_targets.items()}
    steering = SfcSteering(api, inventory)
    return PlatformDrivers(
        steering=steering,
        migration=LiveMigration(api, inventory, steering, interval),
        faults=ServerFaults(api, guests, interval),
        inspections=[Preflight(api, inventory, node, steering, guests)],
    )


@asynccontextmanager
async def _open(settings: OpenStack, agent: AgentContext) -> AsyncIterator[PlatformDrivers]:
    """Waits for nothing, so an agent starts without its cloud and can then say what is wrong."""
    api = CloudApi(settings.cloud)
    warming = asyncio.ensure_future(_warm_up(api))
    try:
        yield cloud_drivers(api, agent.inventory, agent.node, settings.poll)
    finally:
        await cancel([warming])


async def _warm_up(api: CloudApi) -> None:
    """Importing the SDK, logging in and finding nova take seconds, which belong in no trial's timing."""
    with suppress(CloudError):
        await api.get("compute", "/servers", limit=1)


PLATFORM = Platform(
    settings=OpenStack,
    open=_open,
    problems=OpenStack.problems,
    check_node=check_node,
    check_migration=OpenStack.check_migration,
    node_libraries=["openstacksdk"],
)
