"""One cloud, with every capability that it offers to an agent."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from tisvep.drivers.openstack.api import CloudApi, CloudError
from tisvep.drivers.openstack.faults import ServerFaults
from tisvep.drivers.openstack.inspection import Preflight
from tisvep.drivers.openstack.migration import LiveMigration
from tisvep.drivers.openstack.steering import SfcSteering
from tisvep.inventory.openstack import OpenStack
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import GuestTarget
from tisvep.tasks import cancel


class Cloud:
    def __init__(self, api: CloudApi, inventory: Inventory, node: str, interval: float) -> None:
        guests = {
            name: item.guest for name, item in inventory.targets.items() if isinstance(item, GuestTarget)
        }
        steering = SfcSteering(api, inventory)
        migration = LiveMigration(api, inventory, steering, interval)
        faults = ServerFaults(api, guests, interval)
        self.rules, self.create, self.delete = steering.rules, steering.create, steering.delete
        self.describe, self.migrate, self.confirm = migration.describe, migration.migrate, migration.confirm
        self.inject, self.repair = faults.inject, faults.repair
        self.inspect = Preflight(api, inventory, node, steering, guests).inspect


@asynccontextmanager
async def open_cloud(inventory: Inventory, node: str) -> AsyncIterator[Cloud]:
    """Waits for nothing, so an agent starts without its cloud and can then say what is wrong."""
    platform = inventory.platform
    assert isinstance(platform, OpenStack)
    api = CloudApi(platform.cloud)
    warming = asyncio.ensure_future(_warm_up(api))
    try:
        yield Cloud(api, inventory, node, platform.poll)
    finally:
        await cancel([warming])


async def _warm_up(api: CloudApi) -> None:
    """Importing the SDK, logging in and finding nova take seconds, which belong in no trial's timing."""
    with suppress(CloudError):
        await api.get("compute", "/servers", limit=1)
