"""Steering with Open vSwitch. A flow's cookie names its owner in 40 bits and its content in 24."""

import json
import re
from dataclasses import dataclass

from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.hops import Hazard, Hop, Ruleset, hops, transit_interfaces
from tisvep.drivers.linux.marks import digest
from tisvep.inventory.chains import Chain, Traffic

# Above OpenFlow's default of 32768.
_PRIORITY = 43120


@dataclass(frozen=True)
class OvsSwitch:
    bridge: str

    async def interfaces(self) -> dict[str, int]:
        listing = await self._ofctl("dump-ports-desc")
        return {name: int(number) for number, name in re.findall(r"^ (\d+)\((.+)\): addr:", listing, re.M)}

    async def installed(self, owner: str) -> list[str] | None:
        listing = await self._ofctl("dump-flows", _owned_by(owner))
        return [cookie.zfill(16) for cookie in re.findall(r"^ cookie=0x([0-9a-f]+),", listing, re.M)] or None

    async def plan(self, owner: str, chain: Chain, numbers: dict[str, int]) -> Ruleset:
        match, entry = (
            f"priority={_PRIORITY},{_match(chain.steered_traffic)}",
            numbers[chain.steered_traffic.entry],
        )
        flows = [
            f"{match},in_port={numbers[hop.source]},actions={_action(hop, entry, numbers)}"
            for hop in hops(chain)
        ]
        cookies = {_prefix(owner) + digest(flow)[:6]: flow for flow in flows}
        script = "".join(f"add cookie=0x{cookie},check_overlap,{flow}\n" for cookie, flow in cookies.items())
        return Ruleset(list(cookies), script)

    async def replace(self, owner: str, script: str) -> None:
        await self._ofctl("add-flows", "--bundle", "-", stdin=f"delete {_owned_by(owner)}\n{script}")

    async def hazards(self, owner: str, chain: Chain) -> list[Hazard]:
        return [*await self._loops(chain), *await self._rivals(owner, chain)]

    async def _rivals(self, owner: str, chain: Chain) -> list[Hazard]:
        """Adding a flow silently replaces one with the very same match, even under `check_overlap`."""
        numbers = await self.interfaces()
        sources = {str(numbers.get(hop.source)): hop.source for hop in hops(chain)}
        listing = await self._ofctl("dump-flows", f"table=0,{_match(chain.steered_traffic)}")
        flows = re.findall(rf"^ cookie=0x([0-9a-f]+),.* priority={_PRIORITY},.*in_port=(\d+)", listing, re.M)
        return [
            Hazard(
                "error", f"flow 0x{cookie} of {self.bridge} already steers this traffic at {sources[port]}"
            )
            for cookie, port in flows
            if port in sources and not cookie.zfill(16).startswith(_prefix(owner))
        ]

    async def _loops(self, chain: Chain) -> list[Hazard]:
        """No flow can keep NORMAL from flooding a frame back into the chain, so the ports' VLANs must."""
        listing = await run("ovs-vsctl", "--format=json", "--columns=name,tag", "list", "Port")
        tags = {name: tag for name, tag in json.loads(listing)["data"] if isinstance(tag, int)}
        transit = transit_interfaces(chain)
        used = [tags.get(name) for name in (chain.steered_traffic.entry, *transit)]
        if exposed := [name for name in transit if name not in tags or used.count(tags[name]) > 1]:
            detail = (
                f"frames that {self.bridge} floods would loop through {', '.join(exposed)}; "
                "give each of these a VLAN tag that nothing else uses"
            )
            return [Hazard("error", detail)]
        return []

    async def _ofctl(self, command: str, *arguments: str, stdin: str = "") -> str:
        options = ("--protocols=OpenFlow14", "--no-names")
        return await run("ovs-ofctl", *options, command, self.bridge, *arguments, stdin=stdin)


def _prefix(owner: str) -> str:
    return digest(owner)[:10]


def _owned_by(owner: str) -> str:
    return f"cookie=0x{_prefix(owner)}000000/0xffffffffff000000"


def _match(traffic: Traffic) -> str:
    six = ":" in traffic.src_ip
    family = "ipv6" if six else "ip"
    protocol = traffic.protocol + ("6" if six else "") if traffic.protocol else family
    port = f",{traffic.protocol}_dst={traffic.dst_port}" if traffic.dst_port else ""
    return f"{protocol},{family}_src={traffic.src_ip},{family}_dst={traffic.dst_ip}{port}"


def _action(hop: Hop, entry: int, numbers: dict[str, int]) -> str:
    ports = [str(numbers[name]) for name in hop.onward]
    if not ports:
        # As if it had just come in at the entry: in that port's VLAN, and with the sender's MAC address
        # learnt there. Learnt at the last function, it would draw the replies to the wrong port.
        return f"load:{entry}->NXM_OF_IN_PORT[],NORMAL"
    if len(ports) == 1:
        return f"output:{ports[0]}"
    # Unlike a select group, this needs no number that another owner might have taken.
    return f"bundle(symmetric_l3l4+udp,0,hrw,ofport,members:{','.join(ports)})"
