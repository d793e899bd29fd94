"""Two libvirt hosts, with the network and the three guests of the QEMU lab."""

import socket
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen

import yaml

from tests.conftest import ROOT
from tests.labs.libvirt.hosts import libvirt_hosts, start_libvirtd, until_answering, uri
from tests.labs.machines import Machine
from tests.labs.namespaces import Namespace
from tests.labs.processes import wait_for
from tests.labs.qemu.image import boot_options
from tests.labs.qemu.network import CACHE, HOSTS, TAPS, network

URIS = {name: uri(address) for name, address in HOSTS.items()}
IMAGES = "/var/lib/libvirt/images"
_DIRECT_PORT = 8080
_BOOT_LIMIT = 300

_DOMAIN = """
<domain type='qemu'>
  <name>{name}</name>
  <memory unit='MiB'>{memory}</memory>
  <os>
    <type arch='x86_64' machine='pc'>hvm</type>
    {system}
  </os>
  <features><acpi/></features>
  <devices>
    <serial type='file'><source path='{console}' append='on'/></serial>
    <controller type='usb' model='none'/>
    <memballoon model='none'/>
    {devices}
  </devices>
</domain>
"""
_SYSTEM = """
<kernel>{kernel}</kernel><initrd>{initrd}</initrd>
<cmdline>console=ttyS0 quiet mitigations=off ipv6.disable=1 {words}</cmdline>
"""
_INTERFACE = """
<interface type='ethernet'>
  <mac address='{mac}'/><target dev='{tap}' managed='no'/><model type='virtio'/>
  <driver name='qemu'/><rom enabled='no'/>
</interface>
"""
_DISK = """
<disk type='file'><driver type='qcow2'/><source file='{path}'/><target dev='vda' bus='virtio'/></disk>
"""


@dataclass
class LibvirtLab:
    folder: Path
    client: Namespace
    hosts: dict[str, Machine]
    daemons: dict[str, Popen]
    kernel: str
    initrd: str

    def virsh(self, host, *words, stdin=""):
        return self.client.run("virsh", "--quiet", "--connect", URIS[host], *words, stdin=stdin).strip()

    def boot(self, name, host="host-1", *, memory=128, dirty=0, disk=False, system=True):
        """Defines and starts a guest of TAPS. Sizes are in MiB. A `disk` lies on that host alone.

        With no `system` it has only firmware, and runs at once.
        """
        number = list(TAPS).index(name)
        devices = [
            _INTERFACE.format(mac=f"52:54:00:00:0{number}:0{index}", tap=tap)
            for index, tap in enumerate(TAPS[name])
        ]
        if disk:
            self.hosts[host].run("qemu-img", "create", "-f", "qcow2", f"{IMAGES}/{name}.qcow2", "16M")
            devices.append(_DISK.format(path=f"{IMAGES}/{name}.qcow2"))
        words = [f"address={CACHE}/24"] * (name == "cache") + [f"dirty={dirty}"] * bool(dirty)
        domain = _DOMAIN.format(
            name=name,
            memory=memory,
            system=_SYSTEM.format(kernel=self.kernel, initrd=self.initrd, words=" ".join(words)) * system,
            console=f"/var/log/{name}.console",
            devices="".join(devices),
        )
        self.virsh(host, "define", "/dev/stdin", stdin=domain)
        self.virsh(host, "start", name)

    def discard_guests(self):
        for host in self.hosts:
            for name in self.virsh(host, "list", "--name").split():
                self.virsh(host, "destroy", name)
            for name in self.virsh(host, "list", "--name", "--all").split():
                self.virsh(host, "undefine", name)
            self.hosts[host].run("find", IMAGES, "-type", "f", "-delete")

    def running(self):
        """By host, the names of the guests that run there."""
        return {host: self.virsh(host, "list", "--name", "--state-running").split() for host in self.hosts}

    def get(self, path="/", port=_DIRECT_PORT, timeout=3):
        """The cache's answer, or None. Port 80 can be reached only through the chain."""
        with (
            self.client.entered(),
            suppress(OSError),
            socket.create_connection((CACHE, port), timeout) as connection,
            connection.makefile("rb") as answer,
        ):
            connection.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
            return answer.read().decode().partition("\r\n\r\n")[2] or None
        return None

    def one_guest_inventory(self):
        """The shipped inventory, with the lab's hosts and its cache."""
        document = yaml.safe_load((ROOT / "inventory/libvirt-vm.yaml").read_text())
        document["platform"]["uris"] = URIS
        for name, node in document["nodes"].items():
            node["address"] = HOSTS[name]
        document["chains"]["web"] |= {"guests": ["cache"], "url": f"http://{CACHE}:{_DIRECT_PORT}/"}
        (self.folder / "one-guest.yaml").write_text(yaml.safe_dump(document))
        return self.folder / "one-guest.yaml"

    def tuning_campaign(self, limit, **changes):
        """The shipped campaign, with a limit that suits the lab's small guest."""
        document = yaml.safe_load((ROOT / "experiments/migration-tuning.yaml").read_text()) | changes
        document["steps"][0]["limit"] = limit
        (self.folder / "migration-tuning.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return self.folder / "migration-tuning.yaml"

    def until_booted(self):
        wait_for(self.get, _BOOT_LIMIT)

    def kill_libvirtd(self, host):
        self.daemons[host].kill()
        wait_for(lambda: "libvirtd" not in self.hosts[host].run("sh", "-c", "cat /proc/[0-9]*/comm; true"))

    def start_libvirtd(self, host):
        log = self.folder / f"libvirtd-{host}.log"
        self.daemons[host] = start_libvirtd(self.hosts[host], log)
        until_answering(self.hosts[host], self.daemons[host], log)


@contextmanager
def libvirt_lab(folder):
    """Both hosts answer at their URIS, to the client's namespace and to each other. No guest is defined."""
    with network() as wiring, libvirt_hosts(wiring.hosts, HOSTS, folder) as (hosts, daemons):
        _, kernel, _, initrd = boot_options(folder)
        lab = LibvirtLab(folder, wiring.client, hosts, daemons, kernel, initrd)
        for host in hosts:
            # Libvirt makes the copy of a disk only inside a pool.
            lab.virsh(host, "pool-define-as", "default", "dir", "--target", IMAGES)
            lab.virsh(host, "pool-autostart", "default")
            lab.virsh(host, "pool-start", "default")
        yield lab
