"""Two compute hosts with libvirt, Open vSwitch and nova-compute. The controller is also the client."""

import os
from contextlib import ExitStack

from tests.labs.libvirt.hosts import libvirt_hosts
from tests.labs.namespaces import Namespace, namespaces
from tests.labs.openstack import guests, tenant
from tests.labs.openstack.compute_service import start_compute
from tests.labs.openstack.lab import CONTROLLER

HOSTS = {"compute-1": "198.18.1.11", "compute-2": "198.18.1.12"}
_TUNNEL_ENDS = {"compute-1": "198.18.2.11", "compute-2": "198.18.2.12"}
# The userspace datapath needs no kernel module. It sends a tunnel only through a bridge with its address.
_OPEN_VSWITCH = """
mkdir -p /run/openvswitch /var/lib/nova/instances /var/lib/neutron
ovsdb-tool create /run/openvswitch/conf.db
ovsdb-server /run/openvswitch/conf.db --remote=punix:/run/openvswitch/db.sock --remote=ptcp:6640:127.0.0.1 \
    --pidfile --detach
ovs-vsctl --no-wait init
ovs-vswitchd --disable-system --pidfile --detach
ovs-vsctl add-br br-wire -- set Bridge br-wire datapath_type=netdev -- add-port br-wire wire
ip link set wire arp off
ip address add "$1/24" dev br-wire
ip link set br-wire up
"""
_OVN_CENTRAL = """
for part in nb:6641 sb:6642; do
    name=${part%:*}
    ovsdb-tool create $name.db /usr/share/ovn/ovn-$name.ovsschema
    ovsdb-server $name.db --remote=ptcp:${part#*:}:$1 --unixctl="$PWD/$name.ctl" --no-chdir --detach
done
exec ovn-northd --ovnnb-db=tcp:$1:6641 --ovnsb-db=tcp:$1:6642 --unixctl="$PWD/northd.ctl"
"""
_OVN_HOST = """
mkdir -p /run/ovn
ovs-vsctl set Open_vSwitch . external-ids:{system-id=$1,hostname=$1,ovn-remote=tcp:$2:6642} \
    external-ids:{ovn-encap-type=geneve,ovn-encap-ip=$3,ovn-bridge-datapath-type=netdev}
exec ovn-controller
"""


class RealHosts:
    names = tuple(HOSTS)
    without_switch = ()

    def __init__(self, lab):
        # Never closed: the hosts end with the lab's PID namespace.
        self.lab, self._stack = lab, ExitStack()
        self.controller = Namespace(os.getpid(), self._stack)
        self.machines = {}

    def prepare(self):
        make = self._stack.enter_context(namespaces())
        spaces = {name: make() for name in HOSTS}
        for name, space in spaces.items():
            self.controller.link(name, space, "control", f"{HOSTS[name]}/24")
            self.controller.ip(f"link set {name} master control")
        spaces["compute-1"].link("wire", spaces["compute-2"], "wire")
        self.machines, _ = self._stack.enter_context(libvirt_hosts(spaces, HOSTS, self.lab.run / "log"))
        for name, machine in self.machines.items():
            (self.lab.run / f"{name}.pid").write_text(str(machine.pid))
            script = ("bash", "-ec", _OPEN_VSWITCH, "switch", _TUNNEL_ENDS[name])
            self.lab.do(f"switch-{name}", *machine.inside(*script))
        if self.lab.kind == "ovn":
            self.lab.serve("ovn-central", "bash", "-ec", _OVN_CENTRAL, "central", CONTROLLER)
            self.lab.until_listening(6641, 6642)

    def start_network(self):
        if self.lab.kind == "sfc":
            # The API's process does not answer the agents.
            self.lab.serve("neutron-rpc", "neutron-rpc-server", "--config-file=etc/neutron.conf")
        for name, machine in self.machines.items():
            if self.lab.kind == "sfc":
                machine.write("/etc/tunnel.conf", f"[ovs]\nlocal_ip = {_TUNNEL_ENDS[name]}\n")
                files = ("--config-file=etc/neutron-agent.conf", "--config-file=/etc/tunnel.conf")
                command = ("neutron-openvswitch-agent", *files)
            else:
                command = ("bash", "-ec", _OVN_HOST, "host", name, CONTROLLER, _TUNNEL_ENDS[name])
            self.lab.serve(f"network-{name}", *machine.inside(*command))

    def start_compute(self):
        for name, machine in self.machines.items():
            address = HOSTS[name]
            own = f"[DEFAULT]\nmy_ip = {address}\n[libvirt]\nlive_migration_inbound_addr = {address}\n"
            machine.write("/etc/addresses.conf", own)
            start_compute(self.lab, name)

    def populate(self, cloud):
        home = self.names[0]
        tenant.boot(cloud, guests.boot_disk(self.lab.run / "guest"), home, guests.PORTS)
        owner = {"binding_host_id": home, "device_owner": "lab:client", "device_id": "client"}
        port = tenant.create_port(cloud, "client-port", guests.CLIENT, **owner)
        self.controller.link("data", self.machines[home], "client")
        self.controller.ip(
            f"link set data address {port.mac_address} mtu 1400", f"address add {guests.CLIENT}/24 dev data"
        )
        # The userspace datapath finishes no checksum, so without this ping would work and HTTP would hang.
        self.controller.run("ethtool", "--offload", "data", "tx", "off")
        marks = (f"external-ids:iface-id={port.id}", f'external-ids:attached-mac="{port.mac_address}"')
        plug = ("add-port", "br-int", "client", "--", "set", "Interface", "client", *marks)
        self.machines[home].run("ovs-vsctl", *plug)
        self.lab.until("the guests", lambda: all(map(guests.page, guests.PORTS)))
