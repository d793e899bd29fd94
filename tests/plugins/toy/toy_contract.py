"""The toy's own tests. pytest runs them where the toy is installed."""

from pathlib import Path

import pytest

from tisvep.plugins.contract import FaultContract, MigrationContract, Rig, SteeringContract


def lay_out(folder):
    """Two hosts with the chain on the first. Returns their inventory."""
    for host in ("host-1", "host-2"):
        (folder / host).mkdir(parents=True)
    for guest in ("firewall", "cache"):
        (folder / f"host-1/{guest}.xml").write_text("<state>running</state>")
        (folder / f"web.{guest}.rule").touch()
    (folder / "password").touch(mode=0o600)
    (folder / "password").write_text("sesame")
    inventory = Path(__file__).with_name("inventory.yaml").read_text()
    (folder / "inventory.yaml").write_text(inventory.replace("FOLDER", str(folder)))
    return folder / "inventory.yaml"


class ToyRig(Rig):
    deadline = 10

    def __init__(self, folder):
        super().__init__(lay_out(folder))
        self.folder = folder

    def hostnames(self):
        return {path.parent.name for path in self.folder.glob("*/*.xml")}

    def rule_count(self):
        return len(list(self.folder.glob("*.rule")))

    def half_build(self):
        next(self.folder.glob("*.rule")).unlink()

    def roll_back(self):
        (self.folder / "host-2/full").touch()

    def is_running(self, target):
        return "running" in next(self.folder.glob(f"*/{target}.xml")).read_text()


class TestToy(SteeringContract, MigrationContract, FaultContract):
    @pytest.fixture
    def rig(self, tmp_path):
        return ToyRig(tmp_path)
