"""Builds and removes a chain's port pairs, groups, classifier and port chain."""

import asyncio
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from tisvep.drivers.capabilities import Outcome, Refusal, Rules
from tisvep.drivers.openstack.api import CloudApi, CloudError, Json, nothing_changed_yet
from tisvep.drivers.openstack.chain_ports import ChainPorts, resolve
from tisvep.drivers.openstack.classifier import classifier_for
from tisvep.drivers.openstack.servers import Server, find_servers
from tisvep.drivers.openstack.sfc_objects import (
    CHAIN,
    CLASSIFIER,
    GROUP,
    KINDS,
    NO_SFC,
    PAIR,
    SfcObjects,
    marker,
    read_holdings,
)
from tisvep.inventory.chains import Traffic
from tisvep.inventory.spec import Inventory


def refuse_if_any(obstacles: Iterable[str], doing: str) -> None:
    if found := list(dict.fromkeys(obstacles)):
        cure = "tisvep leaves alone what it did not make for this chain, so remove that yourself"
        raise Refusal(f"cannot {doing}: {'; '.join(found)}. {cure}")


@dataclass(frozen=True)
class SfcSteering:
    api: CloudApi
    inventory: Inventory

    async def holdings(self, chain: str) -> SfcObjects:
        steered = self.inventory.chains[chain].steered
        return await read_holdings(self.api, marker(self.inventory.name, chain) if steered else None)

    async def rules(self, chain: str) -> Rules:
        with nothing_changed_yet():
            return await self.rules_among(chain, await self._servers(chain))

    async def rules_among(self, chain: str, servers: list[Server]) -> Rules:
        if not self.inventory.chains[chain].steered:
            return "absent"
        holdings = await self.holdings(chain)
        if holdings.empty:
            return "absent"
        layout = await resolve(self.api, self.inventory.chains[chain], servers)
        return "present" if holdings.is_whole(layout) else "partial"

    async def create(self, chain: str, traffic: Traffic) -> Outcome:
        await self.api.settle()
        with nothing_changed_yet():
            servers, holdings = await asyncio.gather(self._servers(chain), self.holdings(chain))
            if not holdings.supported:
                raise Refusal(NO_SFC)
            layout = await resolve(self.api, self.inventory.chains[chain], servers)
        if moving := [server.guest for server in servers if "migrat" in (server.task or "")]:
            raise Refusal(f"chain {chain} is being migrated: wait for {', '.join(moving)}")
        classifier = classifier_for(traffic, layout.entry)
        if holdings.is_whole(layout) and classifier.items() <= holdings.own[CLASSIFIER][0].items():
            return Outcome(changed=False)
        refuse_if_any(holdings.against_building(layout, classifier), f"build chain {chain}")
        # Nothing is reused: a pair that looks sound may be one that a refused delete has broken.
        await self._remove(chain, holdings)
        await self._build(chain, layout, classifier)
        return Outcome(detail="" if holdings.empty else "the rules that were there have been replaced")

    async def delete(self, chain: str) -> Outcome:
        await self.api.settle()
        with nothing_changed_yet():
            holdings = await self.holdings(chain)
        await self._remove(chain, holdings)
        return Outcome(changed=not holdings.empty)

    async def _servers(self, chain: str) -> list[Server]:
        return await find_servers(self.api, self.inventory.chains[chain])

    async def _remove(self, chain: str, holdings: SfcObjects) -> None:
        refuse_if_any(holdings.against_deleting(), f"remove the rules of chain {chain}")
        for kind in KINDS:
            for item in holdings.own[kind]:
                try:
                    await self.api.write("network", "DELETE", f"/sfc/{kind}s/{item['id']}")
                except CloudError as error:
                    if error.status != 404:
                        raise

    async def _build(self, chain: str, layout: ChainPorts, classifier: Json) -> None:
        async def make(kind: str, **body: object) -> str:
            body["description"] = marker(self.inventory.name, chain)
            return str((await self.api.write("network", "POST", f"/sfc/{kind}s", {kind: body}))[kind]["id"])

        # One at a time, since neutron gives groups that are made together the same number.
        groups = []
        for function, pairs in layout.groups.items():
            members = [await make(PAIR, **asdict(pair)) for pair in pairs]
            groups.append(await make(GROUP, name=function, port_pairs=members))
        classifiers = [await make(CLASSIFIER, name=chain, **classifier)]
        await make(CHAIN, name=chain, port_pair_groups=groups, flow_classifiers=classifiers)
