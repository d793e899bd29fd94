"""Leads a chain's traffic through its functions, on the host where they stand."""

import socket
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tisvep.drivers.capabilities import Failure, Finding, Outcome, Refusal, Rules
from tisvep.drivers.linux.hops import Switch, guest_interfaces
from tisvep.drivers.linux.marks import mark
from tisvep.drivers.linux.nftables import NftablesSwitch
from tisvep.drivers.linux.ovs import OvsSwitch
from tisvep.inventory.chains import Chain, Traffic
from tisvep.inventory.linux import LinuxSteering, OvsSteering


@dataclass(frozen=True)
class HostSteering:
    _testbed: str
    _switch: Switch
    _name: str
    _chains: Mapping[str, Chain]

    async def rules(self, chain: str) -> Rules:
        owner, layout = mark(self._testbed, chain), self._chains[chain]
        if (installed := await self._installed(chain)) is None:
            return "absent"
        numbers = await self._switch.interfaces()
        if _absent(layout, numbers):
            return "partial"
        wanted = await self._switch.plan(owner, layout, numbers)
        return "present" if sorted(installed) == sorted(wanted.marks) else "partial"

    async def create(self, chain: str, traffic: Traffic) -> Outcome:
        owner, layout = mark(self._testbed, chain), replace(self._chains[chain], traffic=traffic)
        numbers = await self._switch.interfaces()
        if absent := _absent(layout, numbers):
            raise Refusal(f"{self._lacks(absent)}; every guest of chain {chain} must run on this host")
        for hazard in await self._switch.hazards(owner, layout):
            if hazard.level == "error":
                raise Refusal(hazard.detail)
        wanted = await self._switch.plan(owner, layout, numbers)
        if sorted(await self._switch.installed(owner) or []) == sorted(wanted.marks):
            return Outcome(changed=False)
        await self._switch.replace(owner, wanted.script)
        return Outcome(detail=f"{len(wanted.marks)} rules in {self._name}")

    async def delete(self, chain: str) -> Outcome:
        if await self._installed(chain) is None:
            return Outcome(changed=False)
        await self._switch.replace(mark(self._testbed, chain), "")
        return Outcome()

    async def _installed(self, chain: str) -> list[str] | None:
        if not (layout := self._chains[chain]).steered:
            return None
        try:
            return await self._switch.installed(mark(self._testbed, chain))
        except Refusal:
            # With neither the right to steer nor the guests, this agent is there only to call an API.
            if any(name in guest_interfaces(layout) for _, name in socket.if_nameindex()):
                raise
            return None

    async def inspect(self) -> list[Finding]:
        steered = [name for name, chain in self._chains.items() if chain.steered]
        try:
            return [finding for chain in steered for finding in await self._inspect(chain)]
        except (Refusal, Failure) as error:
            return [Finding("steering", "error", str(error))]

    async def _inspect(self, chain: str) -> list[Finding]:
        subject, layout = f"steering of {chain}", self._chains[chain]
        await self._switch.installed(mark(self._testbed, chain))  # Refuses without the right to steer.
        rules, absent = await self.rules(chain), _absent(layout, await self._switch.interfaces())
        findings = []
        if rules == "partial":
            detail = (
                "its rules here are incomplete or stale; createChain renews them, deleteChain removes them"
            )
            findings.append(Finding(subject, "warning", detail))
        if not absent:
            hazards = await self._switch.hazards(mark(self._testbed, chain), layout)
            findings += [Finding(subject, hazard.level, hazard.detail) for hazard in hazards]
        elif not set(guest_interfaces(layout)) <= set(absent):
            findings.append(
                Finding(subject, "error", f"{self._lacks(absent)}, though the chain's others are here")
            )
        elif layout.steered_traffic.entry in absent:
            detail = (
                f"{self._lacks([layout.steered_traffic.entry])}, which the chain needs once it comes here"
            )
            findings.append(Finding(subject, "warning", detail))
        guests = "its guests are not on this host" if absent else "all its interfaces are here"
        return findings or [Finding(subject, "ok", f"{guests}; rules {rules} in {self._name}")]

    def _lacks(self, interfaces: list[str]) -> str:
        return f"{self._name} finds no interface {', '.join(interfaces)}"


def _absent(chain: Chain, numbers: Mapping[str, int]) -> list[str]:
    return [name for name in (chain.steered_traffic.entry, *guest_interfaces(chain)) if name not in numbers]


def make_steering(
    testbed_name: str, settings: LinuxSteering | None, chains: Mapping[str, Chain]
) -> HostSteering:
    """`settings` may be left out where every chain is guests alone. No switch is then ever asked."""
    if isinstance(settings, OvsSteering):
        return HostSteering(testbed_name, OvsSwitch(settings.bridge), f"bridge {settings.bridge}", chains)
    return HostSteering(testbed_name, NftablesSwitch(), "nftables", chains)
