"""The lab's cloud as the tests see it: as an admin, and never through the driver."""

import json
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from tests.conftest import ROOT
from tisvep.inventory.chains import Function, Instance
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.spec import Node
from tisvep.inventory.targets import GuestTarget
from tisvep.plugins.contract import Rig

HOSTS = ("hypervisor-1", "hypervisor-2")
GUESTS = ("balancer", "firewall", "cache")
KINDS = ("service_graph", "port_chain", "flow_classifier", "port_pair_group", "port_pair")


def until(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.4)


def instance(guest):
    return Instance(guest, f"{guest}-in", f"{guest}-out")


@cache
def _port_ids(admin):
    return {port.name: port.id for port in admin.network.ports()}


class LabRig(Rig):
    """The shipped inventory, acting as the user with the least rights that the docs name."""

    deadline = 180

    def __init__(self, admin, folder):
        self.admin, self.folder = admin, folder
        self.ports = _port_ids(admin)
        self._tidy()
        servers = {server.name: server for server in admin.compute.servers()}
        assert not any(server.task_state for server in servers.values())
        self.ids = {name: server.id for name, server in servers.items()}
        shipped = read_inventory(ROOT / "inventory/openstack.yaml")
        target = GuestTarget("guest", "controller", ["stop", "reset", "pause"], "cache")
        self.inventory = replace(shipped, targets={"cache": target})
        self.log_in_as("operator")
        self._gather(servers)

    def _tidy(self):
        for switch in [*self.folder.glob("hold/*"), *self.folder.glob("roll-back/*")]:
            switch.unlink()
        until(self._records_are_closed)
        for kind in KINDS:
            for item in self.objects(kind):
                self.remove(kind, item)

    def _gather(self, servers):
        """Moves take seconds each, so home is wherever the last test left the chain's first server."""
        self.guests = self.inventory.chains["video"].guests
        self.home = servers[self.guests[0]].compute_host
        [self.away] = set(HOSTS) - {self.home}
        for name in self.guests:
            if servers[name].status != "ACTIVE":
                self.admin.compute.reboot_server(servers[name], "HARD")
                until(self.is_idle)
            if servers[name].compute_host != self.home:
                self.move(name, self.home)
        hosts = {"compute-1": Node(hostname=self.home), "compute-2": Node(hostname=self.away)}
        self.inventory = replace(self.inventory, nodes={"controller": Node()} | hosts)
        (self.folder / "transfers").write_text("")

    def use_one_port_servers(self, *names):
        self.use_functions(*([Instance(name, f"{name}-port", f"{name}-port")] for name in names))
        self._gather({name: self.server(name) for name in names})

    def log_in_as(self, cloud):
        self.inventory = replace(self.inventory, platform=replace(self.inventory.platform, cloud=cloud))

    def use_functions(self, *groups):
        functions = [Function(f"f{number}", group) for number, group in enumerate(groups)]
        chain = replace(self.inventory.chains["video"], functions=functions, guests=[])
        self.inventory = replace(self.inventory, chains={"video": chain})

    def server(self, name):
        return self.admin.compute.get_server(self.ids[name])

    def records(self, name=None):
        """The states of the migration records, newest first."""
        query = {"instance_uuid": self.ids[name]} if name else {}
        listing = self.admin.compute.get("/os-migrations", params=query, microversion="2.80").json()
        return [record["status"] for record in listing["migrations"]]

    def _records_are_closed(self):
        return set(self.records()) <= {"completed", "failed", "error", "cancelled"}

    def is_idle(self):
        if not self._records_are_closed():
            return False
        servers = self.admin.compute.get("/servers/detail").json()["servers"]
        return not any(server["OS-EXT-STS:task_state"] for server in servers)

    def move(self, name, host):
        self.admin.compute.live_migrate_server(self.ids[name], host=host)
        until(self.is_idle)
        assert self.server(name).compute_host == host

    def hold(self, name):
        """Keeps the server's transfer from ending, until the returned function is called."""
        (self.folder / "hold" / name).touch()
        return (self.folder / "hold" / name).unlink

    def transfers(self):
        return [json.loads(line) for line in (self.folder / "transfers").read_text().splitlines()]

    def objects(self, kind):
        return self.admin.network.get(f"/sfc/{kind}s").json()[f"{kind}s"]

    def object_ids(self):
        return {item["id"] for kind in KINDS for item in self.objects(kind)}

    def make(self, kind, **body):
        response = self.admin.network.post(f"/sfc/{kind}s", json={kind: {"name": "theirs"} | body})
        assert response.ok, response.text
        return response.json()[kind]

    def make_pair(self, guest, **body):
        return self.make(
            "port_pair", ingress=self.ports[f"{guest}-in"], egress=self.ports[f"{guest}-out"], **body
        )

    def make_chain(self, pair, **match):
        """Somebody else's live chain, by default for traffic that has nothing in common with ours."""
        match = {"logical_source_port": self.ports["nat-port"], "protocol": "udp"} | match
        group = self.make("port_pair_group", port_pairs=[pair["id"]])
        classifier = self.make("flow_classifier", **match)
        return self.make("port_chain", port_pair_groups=[group["id"]], flow_classifiers=[classifier["id"]])

    def remove(self, kind, item):
        response = self.admin.network.delete(f"/sfc/{kind}s/{item['id']}")
        assert response.ok, response.text

    def hosts_steered_to(self):
        """Where networking-sfc's driver would send packets. No API shows it, so its table is read."""
        program = (
            "import pymysql; rows = pymysql.connect(host='127.0.0.1', user='root').cursor();"
            "rows.execute('SELECT host_id FROM neutron.sfc_portpair_details WHERE ingress IS NOT NULL');"
            "print(*(host for host, in rows))"
        )
        python = self.folder.parent / "venv/bin/python"
        return set(subprocess.check_output([python, "-c", program], text=True).split())

    @contextmanager
    def quota(self, **limits):
        path = f"/quotas/{self.admin.current_project_id}"
        assert self.admin.network.put(path, json={"quota": limits}).ok
        try:
            yield
        finally:
            self.admin.network.delete(path)

    def hostnames(self):
        return {self.server(name).compute_host for name in self.guests}

    def rule_count(self):
        return len(self.object_ids())

    def half_build(self):
        self.remove("port_chain", *self.objects("port_chain"))
        self.remove("port_pair_group", self.objects("port_pair_group")[0])

    def roll_back(self, name=None):
        (self.folder / "roll-back" / (name or self.guests[0])).touch()

    def is_running(self, target):
        server = self.server(self.inventory.targets[target].guest)
        return (server.status, server.task_state) == ("ACTIVE", None)
