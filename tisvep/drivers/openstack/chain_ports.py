"""A chain of the inventory, with its names resolved to the cloud's servers and ports."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.openstack.api import CloudApi, Json, is_id
from tisvep.drivers.openstack.servers import Server, only
from tisvep.inventory.chains import Chain, Instance

MAX_NAME = 255


@dataclass(frozen=True, order=True)
class Pair:
    # networking-sfc notes a port's host when the pair is made, and never again. The name notes it too, so
    # that a pair shows when it has gone stale.
    name: str
    ingress: str
    egress: str


@dataclass(frozen=True)
class ChainPorts:
    groups: dict[str, list[Pair]]  # By function, in chain order.
    entry: str
    guest_of: dict[str, str]  # By port, for every port of the chain's servers.

    @property
    def pairs(self) -> list[Pair]:
        return [pair for pairs in self.groups.values() for pair in pairs]


async def ports_of(api: CloudApi, servers: Sequence[Server]) -> dict[str, str]:
    """The guest of each port that these servers have."""
    guests = {server.id: server.guest for server in servers}
    attached = await api.collect("network", "/ports", "ports", device_id=list(guests))
    return {port["id"]: guests[port["device_id"]] for port in attached if port["device_id"] in guests}


async def resolve(api: CloudApi, chain: Chain, servers: Sequence[Server]) -> ChainPorts:
    login = await api.login()
    instances = [instance for function in chain.functions for instance in function.instances]
    words = {
        chain.steered_traffic.entry,
        *(word for item in instances for word in (item.ingress, item.egress)),
    }

    async def ports(key: str, values: list[str], **query: str) -> list[Json]:
        # Neutron would take an empty filter for none at all.
        return await api.collect("network", "/ports", "ports", **{key: values}, **query) if values else []

    by_id, by_name, guest_of = await asyncio.gather(
        ports("id", [word for word in words if is_id(word)]),
        ports("name", [word for word in words if not is_id(word)], project_id=login.project_id),
        ports_of(api, servers),
    )
    host_of = {server.guest: server.host for server in servers}

    def find(word: str) -> Json:
        candidates, key = (by_id, "id") if is_id(word) else (by_name, "name")
        return only([port for port in candidates if port[key] == word], "port", word, login.project)

    def own_port(guest: str, word: str) -> str:
        port: str = find(word)["id"]
        if guest_of.get(port) != guest:
            raise Refusal(f"port '{word}' is not attached to {guest}; see `openstack port list --server`")
        return port

    def pair(item: Instance) -> Pair:
        name = f"{item.guest} on {host_of[item.guest]}"[-MAX_NAME:].strip()
        return Pair(name, own_port(item.guest, item.ingress), own_port(item.guest, item.egress))

    entry = find(chain.steered_traffic.entry)
    if not entry["device_id"]:
        raise Refusal(f"the entry port '{chain.steered_traffic.entry}' is attached to no server or router")
    groups = {function.name: list(map(pair, function.instances)) for function in chain.functions}
    return ChainPorts(groups, entry["id"], guest_of)
