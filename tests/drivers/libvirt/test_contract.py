"""The contract suite on two real libvirtd."""

import pytest

from tests.drivers.hosts_rig import HostsRig
from tests.labs.libvirt.testbed import URIS
from tests.labs.qemu.network import TAPS
from tests.labs.qemu.testbed import write_chain_inventory
from tisvep.plugins.contract import FaultContract, MigrationContract, SteeringContract

pytestmark = pytest.mark.lab

_NAMESAKE = (
    "<domain type='qemu'><name>firewall</name><memory>16384</memory><os><type>hvm</type></os></domain>"
)


class LibvirtRig(HostsRig):
    def __init__(self, folder, lab):
        # Local agents use the URIs. Others would open the socket of a libvirt on the real machine.
        path = write_chain_inventory(folder, {"kind": "libvirt", "uris": URIS}, local=True)
        super().__init__(folder, lab.hosts, path)
        self.lab = lab

    def hostnames(self):
        return {host for host, guests in self.lab.running().items() if guests}

    def roll_back(self):
        """The other host has a different guest of that name."""
        self.lab.virsh("host-2", "define", "/dev/stdin", stdin=_NAMESAKE)

    def is_running(self, target):
        return target in self.lab.running()["host-1"]


class TestLibvirt(SteeringContract, MigrationContract, FaultContract):
    @pytest.fixture
    def rig(self, lab, tmp_path):
        for guest in TAPS:
            lab.boot(guest, memory=16, system=False)
        return LibvirtRig(tmp_path, lab)
