"""A chain's path through one host, whichever switch carries it."""

from dataclasses import dataclass
from typing import Literal, Protocol

from tisvep.inventory.chains import Chain


@dataclass(frozen=True)
class Hop:
    source: str  # The interface at which the traffic reaches the switch.
    onward: tuple[str, ...]  # Those of which it leaves by one. With none, it is switched as usual.


def hops(chain: Chain) -> list[Hop]:
    path, sources = [], [chain.steered_traffic.entry]
    for function in chain.functions:
        onward = tuple(item.ingress for item in function.instances)
        path += [Hop(source, onward) for source in sources]
        sources = [item.egress for item in function.instances]
    return path + [Hop(source, ()) for source in sources if source not in _destinations(chain)]


def _destinations(chain: Chain) -> set[str]:
    """An instance of the last function that has one interface is where the traffic ends."""
    return {item.ingress for item in chain.functions[-1].instances if item.ingress == item.egress}


def guest_interfaces(chain: Chain) -> list[str]:
    instances = (item for function in chain.functions for item in function.instances)
    return list(dict.fromkeys(name for item in instances for name in (item.ingress, item.egress)))


def transit_interfaces(chain: Chain) -> list[str]:
    """Those of the guests that give the traffic back, and could therefore close a loop."""
    return [name for name in guest_interfaces(chain) if name not in _destinations(chain)]


@dataclass(frozen=True)
class Ruleset:
    # One for each rule, made from its text and the numbers of its interfaces, which change when a guest
    # restarts or returns. Equal marks therefore mean rules that still work.
    marks: list[str]
    script: str


@dataclass(frozen=True)
class Hazard:
    level: Literal["warning", "error"]
    detail: str


class Switch(Protocol):
    """`owner` is the mark of one testbed's chain. Each change is a single transaction."""

    async def interfaces(self) -> dict[str, int]: ...

    async def installed(self, owner: str) -> list[str] | None:
        """The marks of the rules in place, or None if there is nothing of this owner's at all."""

    async def plan(self, owner: str, chain: Chain, numbers: dict[str, int]) -> Ruleset: ...

    async def replace(self, owner: str, script: str) -> None: ...

    async def hazards(self, owner: str, chain: Chain) -> list[Hazard]:
        """What is wrong with the wiring, whose interfaces all exist. No rules are made over an error."""
