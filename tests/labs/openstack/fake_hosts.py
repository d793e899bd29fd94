"""Two hosts on nova's fake hypervisor, whose transfers a test holds, rolls back and times."""

from tests.labs.openstack import tenant
from tests.labs.openstack.lab import HERE

HOSTS = ("hypervisor-1", "hypervisor-2")
SERVERS = {
    "balancer": ["balancer-in", "balancer-out"],
    "firewall": ["firewall-in", "firewall-out"],
    "cache": ["cache-in", "cache-out"],
    # Most of a move's time goes to its ports, so most tests move these two.
    "nat": ["nat-port"],
    "proxy": ["proxy-port"],
    # Nova takes a name as a pattern.
    "cache (2)": ["cache (2)-in", "cache (2)-out"],
    "client": ["client-port"],
}


class FakeHosts:
    names = without_switch = HOSTS

    def __init__(self, lab):
        self.lab = lab

    def prepare(self):
        for name in ("hold", "roll-back", *HOSTS):
            (self.lab.run / name).mkdir()

    def start_network(self):
        """The records of `without_switch` are all that there is."""

    def start_compute(self):
        for host in HOSTS:
            own = self.lab.run / f"etc/{host}.conf"
            own.write_text(f"[DEFAULT]\nhost = {host}\nstate_path = {self.lab.run / host}\n")
            program = HERE / "programs/hypervisor.py"
            self.lab.serve(host, "python", program, "--config-file=etc/nova.conf", f"--config-file={own}")

    def populate(self, cloud):
        ports = {server: dict.fromkeys(names) for server, names in SERVERS.items()}
        tenant.boot(cloud, bytes(1024), HOSTS[0], ports)
