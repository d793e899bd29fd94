import psutil
import pytest

from tests.conftest import ROOT
from tests.labs.processes import Descendants
from tisvep.campaign.connection.local_agents import with_ports
from tisvep.inventory.reading import read_inventory
from tisvep.plugins.contract import FaultContract, Rig
from tisvep.plugins.contract.rig import changed, eventually, session


class ProcessRig(Rig):
    def __init__(self, descendants):
        self.inventory = with_ports(read_inventory(ROOT / "inventory/local.yaml"))
        self.inventory.targets["cache-2"].faults.append("freeze")
        self.descendants = descendants

    def processes(self, target):
        return self.descendants.alive(" ".join(self.inventory.targets[target].command[1:]))

    def is_running(self, target):
        return any(process.status() != psutil.STATUS_STOPPED for process in self.processes(target))


class TestProcesses(FaultContract):
    @pytest.fixture
    def rig(self, monkeypatch):
        return ProcessRig(Descendants(monkeypatch))

    async def test_a_kill_reaches_a_services_workers_and_no_other_service(self, rig):
        rig.inventory.targets["cache-1"].command[:] = ["sh", "-c", "sleep 600 & wait"]
        async with session(rig) as s:
            assert await eventually(lambda: len(rig.descendants.alive("sleep 600")) == 2, 30)
            assert await changed(s.send("node-1", 401, TARGET="cache-1", FAULT="kill"))
            assert await eventually(lambda: not rig.descendants.alive("sleep 600"), 30)
            assert rig.is_running("cache-2")
        assert not rig.descendants.alive()
