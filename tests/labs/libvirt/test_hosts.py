"""The lab itself, driven by virsh alone."""

import pytest

from tests.labs.libvirt.testbed import URIS, libvirt_lab
from tests.labs.processes import wait_for

pytestmark = [pytest.mark.lab, pytest.mark.timeout(600)]


def test_a_busy_guest_with_a_disk_moves_to_the_other_host_and_goes_on_working(tmp_path):
    with libvirt_lab(tmp_path) as lab:
        lab.boot("cache", dirty=8, disk=True)
        lab.until_booted()
        how = ("--live", "--p2p", "--persistent", "--undefinesource", "--copy-storage-all", "--auto-converge")
        lab.virsh("host-1", "migrate", *how, "cache", URIS["host-2"])
        assert lab.running() == {"host-1": [], "host-2": ["cache"]}
        rounds = int(wait_for(lambda: lab.get("/cgi-bin/dirty")))
        wait_for(lambda: int(lab.get("/cgi-bin/dirty") or 0) > rounds)
        assert "-m 131080K" in lab.hosts["host-2"].run("sh", "-c", "cat /proc/[0-9]*/cmdline | tr '\\0' ' '")
        lab.kill_libvirtd("host-2")
        assert wait_for(lab.get) == "tisvep\n"
        lab.start_libvirtd("host-2")
        assert lab.running()["host-2"] == ["cache"]
        lab.discard_guests()
        assert lab.running() == {"host-1": [], "host-2": []}
