"""The shipped inventory, pointed at the double."""

import asyncio
from contextlib import contextmanager
from dataclasses import replace

import yaml

from tests.conftest import ROOT
from tests.drivers.proxmox.cluster import SECRET, Cluster
from tests.drivers.proxmox.schema import objections
from tests.drivers.proxmox.server import HOST, serving, write_certificates
from tisvep.drivers.capabilities import Outcome
from tisvep.drivers.proxmox.driver import open_cluster
from tisvep.inventory.reading import read_inventory

POLL = 0.01


class PlainRules:
    """Stands in for a host's steering, which needs root."""

    def __init__(self):
        self.state = "absent"

    async def rules(self, chain):
        return self.state

    async def create(self, chain, traffic):
        return self._become("present")

    async def delete(self, chain):
        return self._become("absent")

    async def inspect(self):
        return []

    def _become(self, state):
        changed, self.state = self.state != state, state
        return Outcome(changed=changed)


class Bench:
    def __init__(self, folder, server):
        self.folder, self.server, self.cluster = folder, server, server.cluster
        self.guests = self.cluster.guests
        self.document = yaml.load((ROOT / "inventory/proxmox.yaml").read_text(), yaml.CSafeLoader)
        (folder / "token").write_text(SECRET + "\n")
        self.document["platform"] |= {
            "host": HOST,
            "port": server.server_address[1],
            "token": {"file": "token"},
            "ca_file": "ca.pem",
            "poll": f"{POLL} s",
        }
        self.document["nodes"] = {"pve-1": {}, "pve-2": {}}
        target = {"kind": "guest", "node": "pve-1"}
        self.document["targets"] = {
            "vm": target | {"guest": 103, "faults": ["stop", "reset", "pause"]},
            "container": target | {"guest": 201, "faults": ["stop"]},
        }
        self.chain = self.document["chains"]["video"]
        self.steering = {node: PlainRules() for node in self.document["nodes"]}

    def write(self):
        (self.folder / "inventory.yaml").write_text(yaml.dump(self.document, Dumper=yaml.CSafeDumper))
        return self.folder / "inventory.yaml"

    def driver(self, node="pve-1", **settings):
        inventory = read_inventory(self.write())
        inventory = replace(inventory, platform=replace(inventory.platform, **settings))
        return open_cluster(inventory, node, self.steering[node])

    def chain_of(self, *vmids):
        names = {vmid: f"{'veth' if self.guests[vmid].kind == 'lxc' else 'tap'}{vmid}i" for vmid in vmids}
        self.chain["functions"] = [
            {"name": f"f{vmid}", "instances": [{"guest": vmid, "ingress": f"{name}0", "egress": f"{name}1"}]}
            for vmid, name in names.items()
        ]

    def nodes(self):
        return [self.guests[step["instances"][0]["guest"]].node for step in self.chain["functions"]]

    def changes(self):
        return [path for method, path, _ in self.server.requests if method != "GET"]

    async def polls(self, ending, count=3):
        """Wait until the driver has asked for this several more times."""
        start = len(self.server.requests)
        await until(
            lambda: sum(path.endswith(ending) for _, path, _ in self.server.requests[start:]) >= count
        )


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.002)


@contextmanager
def bench_in(folder):
    write_certificates(folder)
    with serving(Cluster(), folder) as server:
        yield Bench(folder, server)
    # So every request of every test is held against Proxmox's schema, and not only against the double.
    assert {text for request in server.requests for text in objections(*request)} == set()
