"""Drops packets with nftables, in a table for each fault, and delays them with netem."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any

from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Outcome, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.faults.link_state import check_link, is_up
from tisvep.drivers.linux.faults.programs import locate

_DRAWS = 1_000_000
# netem's own limit of 1,000 packets would add loss to the delay of a fast link.
_QUEUE_LIMIT = 1_000_000
_DONE = Outcome(unfinished_at=NEVER_SEEN_UNFINISHED)


@dataclass(frozen=True)
class Drop:
    table: str  # With its family.
    chains: str
    interface: str | None = None

    async def _load(self, *options: str) -> None:
        await run("nft", *options, "--file", "-", stdin=f"table {self.table} {{\n{self.chains}\n}}\n")

    async def check(self) -> str | None:
        if self.interface:
            await check_link(self.interface)
        await self._load("--check")
        return None

    async def in_place(self) -> bool:
        return f"table {self.table}" in (await run("nft", "list", "tables")).splitlines()

    async def inject(self) -> Outcome:
        await self._load()
        return _DONE

    async def repair(self) -> Outcome:
        if not await self.in_place():
            return Outcome(changed=False)
        await run("nft", "delete", "table", *self.table.split())
        return _DONE


def _chain(name: str, hook: str, priority: int, rules: Sequence[str]) -> str:
    return "\n".join([f"chain {name} {{", f"type filter hook {hook} priority {priority};", *rules, "}"])


def partition(owner: str, peers: Sequence[str]) -> Drop:
    def rules(side: str) -> list[str]:
        return [
            f"{'ip6' if peer.version == 6 else 'ip'} {side} {peer} drop" for peer in map(ip_address, peers)
        ]

    # Nearest to the wire, where addresses are as the peer sees them, whatever NAT does.
    arriving = _chain("arriving", "prerouting", -500, rules("saddr"))
    leaving = _chain("leaving", "postrouting", 500, rules("daddr"))
    return Drop(f"inet {owner}", f"{arriving}\n{leaving}")


def loss(owner: str, interface: str, share: float) -> Drop:
    # On arrival only: the kernel tells a local sender of a drop, which a real network never would.
    rule = f"numgen random mod {_DRAWS} <= {round(share * _DRAWS) - 1} drop"
    return Drop(
        f"netdev {owner}", _chain("arriving", f'ingress device "{interface}"', -500, [rule]), interface
    )


@dataclass(frozen=True)
class Delay:
    interface: str
    seconds: float
    handle: str  # By which we know our own qdisc.

    async def _qdiscs(self) -> list[Any]:
        listing = json.loads(await run("tc", "-json", "qdisc", "show", "dev", self.interface))
        return [qdisc for qdisc in listing if qdisc["kind"] not in ("ingress", "clsact")]

    def _adding(self, interface: str) -> list[str]:
        netem = ["netem", "limit", str(_QUEUE_LIMIT), "delay", f"{round(self.seconds * 1e6)}us"]
        return ["qdisc", "add", "dev", interface, "root", "handle", self.handle, *netem]

    async def check(self) -> str | None:
        await check_link(self.interface)
        for qdisc in await self._qdiscs():
            # Only what the kernel attached by itself has no handle, and only that comes back by itself.
            if qdisc["handle"] not in ("0:", self.handle):
                raise Refusal(
                    f"{self.interface} has a qdisc of its own ({qdisc['kind']} {qdisc['handle']}), "
                    "which a delay would replace; remove it, or delay another link"
                )
        try:
            # A rehearsal, in a namespace that ends with the command.
            await run("unshare", "--net", locate(["tc"]), *self._adding("lo"))
        except Failure as error:
            if "kind is unknown" not in str(error) and "No such file" not in str(error):
                raise
            raise Refusal(
                "this node's kernel has no netem, which a delay needs; install its module sch_netem"
            ) from error
        except Refusal as error:
            return f"cannot tell whether this node's kernel has netem: {error}"
        return None

    async def in_place(self) -> bool:
        if await is_up(self.interface) is None:
            return False
        return any(qdisc["handle"] == self.handle for qdisc in await self._qdiscs())

    async def inject(self) -> Outcome:
        await run("tc", *self._adding(self.interface))
        return _DONE

    async def repair(self) -> Outcome:
        if not await self.in_place():
            return Outcome(changed=False)
        await run("tc", "qdisc", "delete", "dev", self.interface, "root", "handle", self.handle)
        return _DONE
