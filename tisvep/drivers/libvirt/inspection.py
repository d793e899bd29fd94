"""Asks a host's libvirtd whether it is fit for a campaign, and changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import methodcaller

from tisvep.drivers.capabilities import Failure, Finding, Refusal
from tisvep.drivers.libvirt.daemon import Daemon
from tisvep.inventory.spec import Inventory


@dataclass(frozen=True)
class HostInspection:
    _inventory: Inventory
    _node: str
    _daemons: Mapping[str, Daemon]

    async def inspect(self) -> list[Finding]:
        own, chains = self._daemons[self._node], self._inventory.chains.values()
        targets = [item.guest for item in self._inventory.guest_targets.values()]
        try:
            number = await own.call(methodcaller("getLibVersion"))
            findings = [
                Finding("libvirt", "ok", f"libvirt {number // 10**6}.{number // 1000 % 1000} at {own.uri}")
            ]
            for guest in dict.fromkeys([*(guest for chain in chains for guest in chain.guests), *targets]):
                findings += await self._guest(own, guest)
        except (Refusal, Failure) as error:
            return [Finding("libvirt", "error", str(error))]
        return findings

    async def _guest(self, own: Daemon, guest: str) -> list[Finding]:
        subject, state = f"guest {guest}", await own.state(guest)
        moves = any(guest in chain.guests and chain.hosts[1:] for chain in self._inventory.chains.values())
        if state in ("absent", "stopped") and moves:
            return [Finding(subject, "ok", "not running on this host")]
        if state != "running":
            return [Finding(subject, "warning" if state in ("moving", "busy") else "error", f"it is {state}")]
        findings = []
        faults = [
            fault for it in self._inventory.guest_targets.values() if it.guest == guest for fault in it.faults
        ]
        if "stop" in faults and not await own.on(guest, methodcaller("isPersistent")):
            findings.append(
                Finding(subject, "error", "it is not defined, so it would not survive the fault 'stop'")
            )
        if moves and await own.on(guest, methodcaller("autostart")):
            detail = (
                "it stays defined here while it is away, and autostart would start a second one at a reboot"
            )
            findings.append(Finding(subject, "warning", detail))
        return findings or [Finding(subject, "ok", "running here")]
