"""An agent with mock drivers, and the controller's end of its channel."""

from contextlib import asynccontextmanager
from dataclasses import replace

from tests.conftest import ROOT
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.drivers.mock.driver import mock_drivers
from tisvep.drivers.mock.world import World
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.targets import GuestTarget
from tisvep.protocol.signing import sign, verify
from tisvep.tasks import background
from tisvep.transport.memory import MemoryNetwork

KEY = b"k" * 32


class Wire:
    """The controller's end, frame by frame."""

    def __init__(self, node, channel, world):
        self.node, self.channel, self.world = node, channel, world
        self.sender, self.serial, self.epoch = "a", 0, ""

    def fields(self, code, **fields):
        self.serial += 1
        return {
            "MSG_ID": str(code),
            "REQ_ID": f"{self.sender}-{self.serial}",
            "EPOCH": self.epoch,
            "DEADLINE": "600",
        } | fields

    def frame(self, code, **fields):
        return sign(self.fields(code, **fields), KEY, "request")

    async def hear(self):
        return verify((await self.channel.receive())[1], KEY, "reply")

    async def say(self, frame):
        await self.channel.send(self.node, frame)
        return await self.hear()

    async def ask(self, code, **fields):
        reply = await self.say(self.frame(code, **fields))
        return await self.hear() if reply["STATUS"] == "ACCEPTED" else reply


@asynccontextmanager
async def agent(node="controller", *, world=None, store=None):
    """Given the world and the store of an earlier one, it is that agent restarted."""
    targets = {
        "cache": GuestTarget("guest", "controller", ["stop"], "cache"),
        "elsewhere": GuestTarget("guest", "compute-1", ["stop"], "firewall"),
    }
    inventory = replace(read_inventory(ROOT / "inventory/openstack.yaml"), targets=targets)
    world, network = world or World(inventory, seed=1), MemoryNetwork()
    served = Agent(config_for(inventory, node), KEY, mock_drivers(world, node), network.agent(node), store)
    async with background(served.serve()):
        wire = Wire(node, network.controller, world)
        wire.epoch = (await wire.ask(400))["EPOCH"]
        yield wire
