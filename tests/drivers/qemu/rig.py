"""Real QEMU in the lab's namespaces. The guests have only firmware, so they are running at once."""

import json
import os
import socket
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.drivers.hosts_rig import HostsRig
from tests.labs.qemu.network import HOSTS, TAPS, network, residents
from tests.labs.qemu.testbed import write_inventory

# Each QEMU has a second monitor, through which the tests see it for themselves.
_WITNESS = {name: 5441 + number for number, name in enumerate(TAPS)}


class QemuRig(HostsRig):
    def __init__(self, folder, wiring):
        def options(name):
            witness = f"tcp:127.0.0.1:{_WITNESS[name]},server=on,wait=off,nodelay=on"
            return ["-name", name, "-m", "16", "-qmp", witness]

        super().__init__(folder, wiring.hosts, write_inventory(folder, options))
        self.network = wiring

    def extend(self, guest, *words):
        self.inventory.platform.guests[guest].command.extend(map(str, words))

    @contextmanager
    def monitor(self, host, guest):
        """Gives a function that runs a QMP command, and one that waits for an event."""
        with self.network.hosts[host].entered():
            connection = socket.create_connection(("127.0.0.1", _WITNESS[guest]), self.deadline)
        with connection, connection.makefile() as lines:
            seen = []

            def read_until(wanted):
                while not any(map(wanted, seen)):
                    if not (line := lines.readline()):
                        raise ConnectionError
                    seen.append(json.loads(line))
                return seen.pop([*map(wanted, seen)].index(True))

            def execute(command, arguments=None):
                connection.sendall(json.dumps({"execute": command, "arguments": arguments or {}}).encode())
                return read_until(lambda message: "return" in message or "error" in message)["return"]

            execute("qmp_capabilities")
            yield execute, lambda name: read_until(lambda message: message.get("event") == name)

    def ask(self, host, guest, command, arguments=None):
        """None if there is no such process."""
        try:
            with self.monitor(host, guest) as (execute, _):
                return execute(command, arguments)
        except ConnectionError:
            return None

    def status(self, host, guest):
        return (self.ask(host, guest, "query-status") or {}).get("status")

    def places(self):
        return {guest: [host for host in HOSTS if self.status(host, guest) == "running"] for guest in TAPS}

    def processes(self, host):
        """By guest."""
        inside = residents(Path(f"/proc/{self.network.hosts[host].pid}/ns/net").stat()) - {os.getpid()}
        found = {}
        for process in psutil.process_iter(["cmdline"]):
            if process.pid in inside and "-name" in (words := process.info["cmdline"] or []):
                found[words[words.index("-name") + 1]] = process
        return found

    def throttle(self, host, guest, on=True):
        """Keeps a migration from ending."""
        self.ask(host, guest, "migrate-set-parameters", {"max-bandwidth": 1000 if on else 2**27})

    def is_sending(self, host, guest):
        return self.ask(host, guest, "query-migrate").get("status") == "active"

    def hostnames(self):
        return {host for hosts in self.places().values() for host in hosts}

    def roll_back(self):
        """A device that the receiver lacks, which it finds out only when it has been sent everything."""
        assert self.ask("host-1", "firewall", "device_add", {"driver": "virtio-rng-pci"}) == {}

    def is_running(self, target):
        return self.status("host-1", target) == "running"


@contextmanager
def qemu_rig(folder):
    with network() as wiring:
        yield QemuRig(folder, wiring)
