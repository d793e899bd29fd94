"""The real cloud's guests: their boot disk, and what the client can ask them."""

import socket
from contextlib import suppress
from functools import partial
from pathlib import Path

from tests.labs.openstack.lab import HERE
from tests.labs.processes import wait_for
from tests.labs.qemu.image import build_system, output

CLIENT, WEB = "192.0.2.101", "192.0.2.115"
PORTS = {
    "balancer": {"balancer-in": "192.0.2.111", "balancer-out": "192.0.2.112"},
    "firewall": {"firewall-in": "192.0.2.113", "firewall-out": "192.0.2.114"},
    "web": {"web-port": WEB},
}
FUNCTIONS = ("balancer", "firewall")
_MIB = 2**20
_BOOT = "DEFAULT /vmlinuz initrd=/initramfs.cpio console=ttyS0 quiet mitigations=off ipv6.disable=1\n"


def boot_disk(folder):
    """Nova can boot a bare kernel, but in a block migration takes it for a broken disk."""
    kernel, initramfs = build_system(folder, HERE / "guest-init")
    disk, settings = folder / "disk", folder / "syslinux.cfg"
    settings.write_text(_BOOT)
    disk.write_bytes(Path("/usr/lib/syslinux/mbr/mbr.bin").read_bytes().ljust(24 * _MIB, b"\0"))
    output("sfdisk", "--quiet", disk, input=b"start=1MiB, type=6, bootable")
    partition = ("-i", f"{disk}@@{_MIB}")
    output("mformat", *partition, "-H", 2048, "-t", 23, "-h", 64, "-s", 32, "::")
    output("mcopy", *partition, kernel, initramfs, settings, "::")
    output("syslinux", "--install", f"--offset={_MIB}", disk)
    return disk.read_bytes()


def page(guest, path="/", timeout=3):
    """None if the guest does not answer."""
    address = next(iter(PORTS[guest].values()))
    with (
        suppress(OSError),
        socket.create_connection((address, 80), timeout) as connection,
        connection.makefile("rb") as answer,
    ):
        connection.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        return answer.read().decode().partition("\r\n\r\n")[2].strip() or None
    return None


def follow_requests(requests=10):
    """Asks `web` for its page. Gives the answers, and the packets that each function's kernel forwarded."""

    def counters():
        return [int(wait_for(partial(page, name, "/cgi-bin/forwarded"))) for name in FUNCTIONS]

    before = counters()
    answers = sum(page("web") is not None for _ in range(requests))
    return answers, {
        name: end - start for name, start, end in zip(FUNCTIONS, before, counters(), strict=True)
    }
