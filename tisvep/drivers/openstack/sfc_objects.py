"""The cloud's SFC objects, split into those that one chain owns and all the others."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass

from tisvep.drivers.openstack.api import CloudApi, CloudError, Json
from tisvep.drivers.openstack.chain_ports import ChainPorts, Pair
from tisvep.drivers.openstack.classifier import overlap

CHAIN, CLASSIFIER, GROUP, PAIR = "port_chain", "flow_classifier", "port_pair_group", "port_pair"
# In the order of deletion: each kind may hold those after it.
KINDS = (CHAIN, CLASSIFIER, GROUP, PAIR)
NO_SFC = (
    "neutron cannot steer traffic; install networking-sfc, and add sfc and flow_classifier to its "
    "service_plugins. Without that, as on OVN, list the chain's servers as 'guests'"
)


def marker(testbed: str, chain: str) -> str:
    """The whole description of each object that is ours. Names hold no '/', so no two chains share one."""
    return f"tisvep:{testbed}/{chain}"


@dataclass(frozen=True)
class SfcObjects:
    own: dict[str, list[Json]]  # By kind.
    foreign: dict[str, list[Json]]
    graphs: list[Json]
    supported: bool  # Neutron knows every kind.

    @property
    def empty(self) -> bool:
        return not any(self.own.values())

    def is_whole(self, layout: ChainPorts) -> bool:
        """One port chain with one classifier leads through fresh pairs, and nothing else is ours."""
        counts = {CHAIN: 1, CLASSIFIER: 1, GROUP: len(layout.groups), PAIR: len(layout.pairs)}
        if any(len(self.own[kind]) != count for kind, count in counts.items()):
            return False
        [chain], [classifier] = self.own[CHAIN], self.own[CLASSIFIER]
        pairs = {item["id"]: Pair(item["name"], item["ingress"], item["egress"]) for item in self.own[PAIR]}
        groups = {item["id"]: set(map(pairs.get, item["port_pairs"])) for item in self.own[GROUP]}
        path = list(map(groups.get, chain["port_pair_groups"]))
        return chain["flow_classifiers"] == [classifier["id"]] and path == list(
            map(set, layout.groups.values())
        )

    def against_deleting(self) -> Iterator[str]:
        """Neutron tells its driver to forget an object before it sees that the object is in use. A refused
        delete thus breaks what it leaves standing, and may never be tried."""
        ours = {item["id"]: _label(kind, item) for kind in KINDS for item in self.own[kind]}
        holders = [
            *((GROUP, item, item["port_pairs"]) for item in self.foreign[GROUP]),
            *(
                (CHAIN, item, item["port_pair_groups"] + item["flow_classifiers"])
                for item in self.foreign[CHAIN]
            ),
            *(("service_graph", item, _linked(item)) for item in self.graphs),
        ]
        for kind, holder, held in holders:
            yield from (f"{_label(kind, holder)} uses this chain's {ours[id]}" for id in held if id in ours)

    def against_building(self, layout: ChainPorts, classifier: Json) -> Iterator[str]:
        ports = {port for pair in layout.pairs for port in (pair.ingress, pair.egress)}
        yield from self._pairs_on({port: layout.guest_of[port] for port in ports})
        for other in self.foreign[CLASSIFIER]:
            # Neutron lets like classifiers stand at different ports, but only one of them join a chain.
            meets = other["logical_source_port"] in (None, layout.entry) or self._is_live(other)
            if meets and overlap(classifier, other):
                yield f"{_label(CLASSIFIER, other)} matches the same traffic"

    def against_moving(self, guest_of: dict[str, str]) -> Iterator[str]:
        """Whatever else steers through the ports of these guests would go on pointing at the old host."""
        yield from self._pairs_on(guest_of)
        for other in filter(self._is_live, self.foreign[CLASSIFIER]):
            for port in (other["logical_source_port"], other["logical_destination_port"]):
                if port in guest_of:
                    yield f"{_label(CLASSIFIER, other)} uses a port of {guest_of[port]}"

    def _pairs_on(self, guest_of: dict[str, str]) -> Iterator[str]:
        for other in self.foreign[PAIR]:
            if guest := guest_of.get(other["ingress"]) or guest_of.get(other["egress"]):
                yield f"{_label(PAIR, other)} uses a port of {guest}"

    def _is_live(self, classifier: Json) -> bool:
        return any(classifier["id"] in chain["flow_classifiers"] for chain in self.foreign[CHAIN])


async def read_holdings(api: CloudApi, mark: str | None) -> SfcObjects:
    """With no `mark`, nothing is ours."""
    project = (await api.login()).project_id
    own: dict[str, list[Json]] = {kind: [] for kind in KINDS}
    foreign: dict[str, list[Json]] = {kind: [] for kind in KINDS}
    listings = await asyncio.gather(*(_listing(api, kind) for kind in KINDS))
    for kind, items in zip(KINDS, listings, strict=True):
        for item in items or []:
            # An admin sees other projects too, and their testbeds may bear our name.
            is_ours = mark and item["description"] == mark and item["project_id"] == project
            (own if is_ours else foreign)[kind].append(item)
    # A graph links two chains or more.
    graphs = await _listing(api, "service_graph") if own[CHAIN] and foreign[CHAIN] else []
    return SfcObjects(own, foreign, graphs or [], None not in listings)


async def _listing(api: CloudApi, kind: str) -> list[Json] | None:
    """None if neutron knows no such kind."""
    try:
        return await api.collect("network", f"/sfc/{kind}s", f"{kind}s")
    except CloudError as error:
        if error.status != 404:
            raise
        return None


def _linked(graph: Json) -> list[str]:
    return [chain for source, targets in graph["port_chains"].items() for chain in (source, *targets)]


def _label(kind: str, item: Json) -> str:
    return f"{kind.replace('_', ' ')} '{item['name']}' ({item['id']})"
