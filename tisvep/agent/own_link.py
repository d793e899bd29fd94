"""Warns of the faults that would cut this agent off from its controller."""

import json
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from ipaddress import ip_address
from pathlib import Path

from tisvep.blocking import in_thread
from tisvep.drivers.capabilities import Failure, Finding, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.faults import procfs
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import HostTarget, LinkTarget, setting_of
from tisvep.inventory.transports import Mqtt

_CURE = "reach the agent by another link, or let a LEASE end the fault"


@dataclass(frozen=True)
class OwnLink:
    inventory: Inventory
    callers: Callable[[], Iterable[int]]  # The processes that relay frames from SSH.

    async def inspect(self) -> list[Finding]:
        targets = self.inventory.targets
        links = {name: it for name, it in targets.items() if isinstance(it, LinkTarget) and it.faults}
        hosts = {
            n: it for n, it in targets.items() if isinstance(it, HostTarget) and "partition" in it.faults
        }
        findings = []
        for peer in await in_thread(partial(self._peers, list(self.callers()))) if links or hosts else ():
            interfaces = await _interfaces_towards(peer)
            for name, link in links.items():
                if link.interface in interfaces:
                    cause = f"{link.interface} carries this agent's own messages, to {peer}"
                    findings.append(Finding(f"target {name}", "warning", f"{cause}; {_CURE}"))
            for name, host in hosts.items():
                if ip_address(peer) in map(ip_address, setting_of(host, "partition")):
                    cause = f"the partition cuts off this agent's own messages, to {peer}"
                    findings.append(Finding(f"target {name}", "warning", f"{cause}; {_CURE}"))
        return findings

    def _peers(self, callers: list[int]) -> list[str]:
        transport = self.inventory.transport
        if not isinstance(transport, Mqtt):
            return sorted({peer for pid in callers if (peer := _ssh_client_of(pid))})
        try:
            found = socket.getaddrinfo(transport.host or "127.0.0.1", None, type=socket.SOCK_STREAM)
        except OSError:
            return []
        return sorted({str(address[0]).partition("%")[0] for *_, address in found})


def _ssh_client_of(pid: int) -> str | None:
    """sudo drops the variable, so the relay's parents are asked too."""
    while pid > 1 and (process := procfs.find(pid)):
        with suppress(OSError):
            for variable in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                if variable.startswith(b"SSH_CONNECTION="):
                    return variable.partition(b"=")[2].decode().split(" ")[0].partition("%")[0]
        pid = process.parent
    return None


async def _interfaces_towards(peer: str) -> list[str]:
    """That of the route, and those beneath it: a VLAN's parent, and the ports of a bond or bridge."""
    try:
        names = [route["dev"] for route in json.loads(await run("ip", "-json", "route", "get", peer))]
        links = [link for link in json.loads(await run("ip", "-json", "-details", "link", "show")) if link]
    except (Failure, Refusal):
        return []
    for name in names:
        for link in links:
            kind = link.get("linkinfo", {}).get("info_kind")
            # A bridge's taps and veths lead to this node's own guests.
            if link.get("master") == name and kind not in ("tun", "veth") and link["ifname"] not in names:
                names.append(link["ifname"])
            elif link["ifname"] == name and kind != "veth" and link.get("link", name) not in (None, *names):
                names.append(link["link"])
    return names
