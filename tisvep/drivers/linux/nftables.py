"""Steering with nftables, in tables of our own, beside a Linux bridge."""

import json
import re
from typing import Any

from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.hops import Hazard, Hop, Ruleset, hops, transit_interfaces
from tisvep.drivers.linux.marks import digest
from tisvep.inventory.chains import Chain, Traffic

_FAMILIES = ("netdev", "bridge")
# After the operator's own filters, which still get their say on each interface.
_PRIORITY = 312


class NftablesSwitch:
    async def interfaces(self) -> dict[str, int]:
        return {name: link["ifindex"] for name, link in (await _links()).items()}

    async def installed(self, owner: str) -> list[str] | None:
        tables = (await run("nft", "list", "tables")).splitlines()
        families = [family for family in _FAMILIES if f"table {family} {owner}" in tables]
        listings = [await run("nft", "list", "table", family, owner) for family in families]
        return re.findall(r'comment "(\w+)"', "".join(listings)) if families else None

    async def plan(self, owner: str, chain: Chain, numbers: dict[str, int]) -> Ruleset:
        entry, match, path = chain.steered_traffic.entry, _match(chain.steered_traffic), hops(chain)
        bridge = (await _links()).get(entry, {}).get("master", "")
        rules = [
            (
                f"netdev {owner} hop{position}",
                f'ingress device "{hop.source}"',
                f"{match} fwd to {_onward(hop, bridge)}",
                [numbers.get(name) for name in (hop.source, *(hop.onward or [bridge]))],
            )
            for position, hop in enumerate(path)
        ]
        # While the bridge has not learnt the destination it floods, which would send a frame round the
        # chain again and back to where it came from.
        shielded = ", ".join(f'"{name}"' for name in (entry, *transit_interfaces(chain)))
        rules.append((f"bridge {owner} flood", "postrouting", f"oifname {{ {shielded} }} {match} drop", []))
        marks, lines = [], [f"add table {family} {owner}" for family in _FAMILIES]
        for place, hook, rule, indices in rules:
            marks.append(digest(hook, rule, indices))
            lines.append(f"add chain {place} {{ type filter hook {hook} priority {_PRIORITY}; }}")
            lines.append(f'add rule {place} {rule} comment "{marks[-1]}"')
        return Ruleset(marks, "\n".join(lines))

    async def replace(self, owner: str, script: str) -> None:
        # Adding a table first makes its deletion succeed whether or not it was there.
        clear = "".join(
            f"{verb} table {family} {owner}\n" for family in _FAMILIES for verb in ("add", "delete")
        )
        await run("nft", "--file", "-", stdin=f"{clear}{script}\n")

    async def hazards(self, owner: str, chain: Chain) -> list[Hazard]:
        links, entry = await _links(), chain.steered_traffic.entry
        if _details(links, entry).get("info_slave_kind") != "bridge":
            return [Hazard("error", f"the entry {entry} must be a port of a Linux bridge")]
        bridge, hazards = links[entry]["master"], []
        if _details(links, bridge).get("info_data", {}).get("vlan_filtering"):
            detail = (
                f"{bridge} filters VLANs, so traffic leaves the chain only in a VLAN of the bridge itself"
            )
            hazards.append(Hazard("warning", detail))
        elif exposed := [
            name for name in transit_interfaces(chain) if links.get(name, {}).get("master") == bridge
        ]:
            detail = (
                f"{bridge} floods frames to {', '.join(exposed)}, and they loop if a function repeats them; "
                "take these off the bridge"
            )
            hazards.append(Hazard("warning", detail))
        return hazards


async def _links() -> dict[str, Any]:
    return {link["ifname"]: link for link in json.loads(await run("ip", "-json", "-details", "link", "show"))}


def _details(links: dict[str, Any], name: str) -> Any:
    return links.get(name, {}).get("linkinfo", {})


def _match(traffic: Traffic) -> str:
    family = "ip6" if ":" in traffic.src_ip else "ip"
    match = f"{family} saddr {traffic.src_ip} {family} daddr {traffic.dst_ip}"
    if traffic.dst_port:
        return f"{match} {traffic.protocol} dport {traffic.dst_port}"
    return f"{match} meta l4proto {traffic.protocol}" if traffic.protocol else match


def _onward(hop: Hop, bridge: str) -> str:
    # Sent through the bridge's own device, a frame is switched without its sender's MAC address being
    # learnt. Learnt at the last function, that address would draw the replies to the wrong port.
    names = hop.onward or (bridge,)
    if len(names) == 1:
        return f'"{names[0]}"'
    choices = ", ".join(f'{number} : "{name}"' for number, name in enumerate(names))
    return f"symhash mod {len(names)} map {{ {choices} }}"
