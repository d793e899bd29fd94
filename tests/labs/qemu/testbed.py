"""The lab as a testbed: its inventory, a broker, and an agent on each host."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from tests.conftest import require_program
from tests.labs.processes import TISVEP, started
from tests.labs.qemu.image import LabError, boot_options
from tests.labs.qemu.network import BROKER, CACHE, CLIENT, HOSTS, TAPS, Network, network
from tisvep.agent.process import READY
from tisvep.inventory.secrets import create_key

# With a multiple of 256 KiB, QEMU before 9.0 loses some of what an emulated guest writes as it migrates.
MEMORY_KIB = 128 * 1024 + 8
SERVICE_PORT, DIRECT_PORT = 80, 8080
_START_LIMIT = 300


def write_inventory(folder, options):
    """`options` gives the rest of each guest's command from its name."""
    guests = {}
    for number, (name, taps) in enumerate(TAPS.items()):
        command = [require_program("qemu-system-x86_64"), "-nodefaults", *options(name)]
        for index, tap in enumerate(taps):
            command += ["-netdev", f"tap,id={tap},ifname={tap},script=no,downscript=no"]
            command += ["-device", f"virtio-net-pci,netdev={tap},romfile=,mac=52:54:00:00:0{number}:0{index}"]
        guests[name] = {"command": command, "port": 4441 + number}
    return write_chain_inventory(folder, {"kind": "qemu", "guests": guests})


def write_chain_inventory(folder, platform, **node):
    firewall = {"kind": "nftables", "family": "bridge", "table": "host", "chain": "forward"}
    traffic = {
        "src_ip": CLIENT,
        "dst_ip": CACHE,
        "protocol": "tcp",
        "dst_port": SERVICE_PORT,
        "entry": "uplink",
    }
    functions = [
        {"name": name, "instances": [{"guest": name, "ingress": taps[0], "egress": taps[-1]}]}
        for name, taps in TAPS.items()
    ]
    chain = {"hosts": list(HOSTS), "url": f"http://{CACHE}/", "traffic": traffic, "functions": functions}
    faults = ["stop", "pause", "reset"]
    targets = {name: {"kind": "guest", "node": "host-1", "guest": name, "faults": faults} for name in TAPS}
    targets["cache"]["url"] = f"http://{CACHE}:{DIRECT_PORT}/"
    inventory = {
        "version": 1,
        "name": "lab",
        "key": {"file": "lab.key"},
        "transport": {"host": BROKER, "silence": "30 s"},
        "platform": platform | {"steering": {"kind": "nftables"}},
        "nodes": {name: {"address": address, "firewall": firewall} | node for name, address in HOSTS.items()},
        "chains": {"video": chain},
        "targets": targets,
    }
    create_key(folder / "lab.key")
    (folder / "lab.yaml").write_text(yaml.safe_dump(inventory, sort_keys=False))
    return folder / "lab.yaml"


@dataclass
class Lab:
    folder: Path
    inventory: Path
    network: Network
    _stack: ExitStack

    def start(self, namespace, *command, **options):
        """Out of the reach of Ctrl-C, since a run's clean-up needs it, but ending if the lab is killed."""
        tied = (require_program("setpriv"), "--pdeathsig=TERM", *command)
        # Each host has a state folder of its own under this one.
        options |= {"env": os.environ | {"XDG_STATE_HOME": str(self.folder / "state")}}
        with namespace.entered():
            return self._stack.enter_context(
                started(*tied, stdin=subprocess.DEVNULL, start_new_session=True, **options)
            )

    def tisvep(self, *arguments, **options):
        return self.start(self.network.client, *TISVEP, *arguments, "-i", self.inventory, **options)

    def start_broker(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"user root\nset_tcp_nodelay true\nlistener 1883 {BROKER}\nallow_anonymous true\n")
        self.start(self.network.client, require_program("mosquitto"), "-c", config, stderr=subprocess.DEVNULL)
        _until(lambda: self._exchange(BROKER, 1883, None, 1), "the broker did not start")

    def start_agent(self, host):
        log = self.folder / f"agent-{host}.log"
        command = (*TISVEP, "agent", "-i", self.inventory, "--node", host)
        with log.open("w") as file:
            agent = self.start(self.network.hosts[host], *command, stdout=file, stderr=file)
        _until(lambda: agent.poll() is not None or READY in log.read_text(), f"the agent of {host} hangs")
        if agent.poll() is not None:
            raise LabError(f"the agent of {host} did not start: {log.read_text().strip()}")
        return agent

    def send(self, host, frame):
        process = self.tisvep("send", host, frame, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = process.communicate()[0]
        if process.returncode:
            raise LabError(f"{frame} to {host}: {said.strip()}")
        return said

    def copy_logs(self, folder):
        for host in HOSTS:
            shutil.copy(self.folder / f"agent-{host}.log", folder)
            for log in self.folder.glob(f"state/tisvep/lab/{host}/qemu/*/log"):
                shutil.copy(log, folder / f"guest-{log.parent.name}-{host}.log")

    def create_chain(self, host):
        self.send(host, f"<MSG_ID=312:SRC_IP={CLIENT}:DST_IP={CACHE}>")

    def answers(self, port=SERVICE_PORT, timeout=1.5):
        return self._exchange(CACHE, port, b"GET / HTTP/1.0\r\n\r\n", timeout)

    def _exchange(self, address, port, request, timeout):
        with (
            self.network.client.entered(),
            suppress(OSError),
            socket.create_connection((address, port), timeout) as connection,
        ):
            if request is None:
                return True
            connection.sendall(request)
            return b" 200 " in connection.recv(100)
        return False


def _until(condition, complaint):
    give_up = time.monotonic() + _START_LIMIT
    while not condition():
        if time.monotonic() > give_up:
            raise LabError(f"{complaint} (waited {_START_LIMIT} s)")
        time.sleep(0.05)


@contextmanager
def running_lab(folder):
    """The chain is on host-1, with its rules, and answers."""
    boot = boot_options(folder)

    def options(name):
        words = "console=ttyS0 quiet mitigations=off ipv6.disable=1" + (
            f" address={CACHE}/24" if name == "cache" else ""
        )
        return ["-m", f"{MEMORY_KIB}K", *boot, "-append", words, "-serial", "stdio"]

    with network() as wiring, ExitStack() as stack:
        lab = Lab(folder, write_inventory(folder, options), wiring, stack)
        lab.start_broker()
        for host in HOSTS:
            lab.start_agent(host)
        lab.create_chain("host-1")
        _until(lab.answers, "the service does not answer through the chain; is BusyBox the static one?")
        yield lab
