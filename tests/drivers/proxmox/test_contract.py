"""The contract suite: the real driver against the double, with real nft where the steering is tested."""

from contextlib import asynccontextmanager

import pytest

from tests.drivers.proxmox.hosts import equip
from tests.labs.namespaces import namespaces
from tisvep.drivers.linux.steering import make_steering
from tisvep.inventory.reading import read_inventory
from tisvep.plugins.contract import FaultContract, MigrationContract, Rig, SteeringContract


class ProxmoxRig(Rig):
    def __init__(self, bench, monkeypatch):
        self.bench, self.monkeypatch = bench, monkeypatch
        self.inventory = read_inventory(bench.write())

    @asynccontextmanager
    async def drivers(self, node):
        steering = self.bench.steering[node]
        self.monkeypatch.setattr("tisvep.drivers.proxmox.driver.make_steering", lambda *settings: steering)
        async with super().drivers(node) as drivers:
            yield drivers

    def hostnames(self):
        return set(self.bench.nodes())

    def roll_back(self):
        self.bench.guests[102].mishap = "rollback"

    def is_running(self, target):
        return self.bench.guests[int(self.inventory.targets[target].guest)].state == "running"


class SteeredRig(ProxmoxRig):
    def __init__(self, bench, monkeypatch, namespace):
        self.switches = equip(bench, namespace)
        super().__init__(bench, monkeypatch)
        for node, switch in self.switches.items():
            steering = make_steering(self.inventory.name, switch.settings, self.inventory.chains)
            bench.steering[node] = switch.host.confine(steering)

    def rule_count(self):
        return sum(switch.rule_count() for switch in self.switches.values())

    def half_build(self):
        self.switches["pve-1"].lose_a_rule()


class TestWithRealRules(SteeringContract):
    @pytest.fixture
    def rig(self, bench, monkeypatch):
        with namespaces() as namespace:
            yield SteeredRig(bench, monkeypatch, namespace)


class TestProxmox(MigrationContract, FaultContract):
    @pytest.fixture
    def rig(self, bench, monkeypatch):
        return ProxmoxRig(bench, monkeypatch)


class TestGuestsAlone(MigrationContract):
    @pytest.fixture
    def rig(self, bench, monkeypatch):
        bench.document["chains"] = {"video": {"hosts": ["pve-1", "pve-2"], "guests": [101, 102, 103]}}
        return ProxmoxRig(bench, monkeypatch)


class TestGuestsUnderHa(FaultContract):
    @pytest.fixture
    def rig(self, bench, monkeypatch):
        bench.guests[103].ha = bench.guests[201].ha = "started"
        return ProxmoxRig(bench, monkeypatch)
