import asyncio
from contextlib import nullcontext
from dataclasses import replace

import pytest

from tests.conftest import ROOT
from tisvep.clock import VirtualLoop
from tisvep.drivers.mock.driver import mock_drivers
from tisvep.drivers.mock.world import World
from tisvep.inventory.mock import MockFailure
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.targets import GuestTarget
from tisvep.plugins.contract import FaultContract, MigrationContract, Rig, SteeringContract


class MockRig(Rig):
    deadline = 600

    def __init__(self):
        target = GuestTarget("guest", "controller", ["stop", "reset", "pause"], "cache")
        self.inventory = replace(read_inventory(ROOT / "inventory/openstack.yaml"), targets={"cache": target})
        self.world = World(self.inventory, seed=1)
        self.world.enter_trial(1)

    def run(self, test):
        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            runner.run(test)

    def drivers(self, node):
        return nullcontext(mock_drivers(self.world, node))

    def hostnames(self):
        return {self.world.hostname["video"]}

    def rule_count(self):
        return ["absent", "partial", "present"].index(self.world.rules["video"])

    def half_build(self):
        self.world.rules["video"] = "partial"

    def roll_back(self):
        self.inventory.mock.failures.append(MockFailure("migrateChain", "rollback"))

    def is_running(self, target):
        return self.world.target_is_up(target)


class TestMock(SteeringContract, MigrationContract, FaultContract):
    @pytest.fixture
    def rig(self):
        return MockRig()
