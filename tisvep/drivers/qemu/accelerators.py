"""Chooses between KVM and emulation."""

import asyncio
import re
from pathlib import Path

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.qemu.settings import QemuGuest

# Emulated, the firmware takes 0.2 s.
_BOOT_LIMIT = 10.0


async def accelerated(guest: QemuGuest) -> list[str]:
    """The guest's command, with an accelerator unless it names one."""
    if guest.has("-accel") or guest.has("-enable-kvm") or any("accel=" in word for word in guest.command):
        return guest.command
    # /dev/kvm proves nothing: in some virtual machines it opens, and a guest then hangs in its firmware.
    in_hardware = re.search(r"^flags\b.*\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return [
        *guest.command,
        "-accel",
        "kvm" if in_hardware and await boots(guest.command[0], "kvm") else "tcg",
    ]


async def boots(program: str, accelerator: str) -> bool:
    """With nothing to boot from, the firmware runs to its end and reboots, and that ends QEMU."""
    bare = ("-nodefaults", "-display", "none", "-m", "16", "-boot", "reboot-timeout=0", "-no-reboot")
    try:
        await asyncio.wait_for(run(program, "-accel", accelerator, *bare), _BOOT_LIMIT)
    except (Refusal, Failure, asyncio.TimeoutError):
        return False
    return True
