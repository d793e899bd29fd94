"""Real QEMU in the lab's namespaces. The guests have only firmware, so they are running at once."""

import asyncio
import inspect
import json
import os
import socket
import threading
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from pathlib import Path

import psutil

from tests.labs.qemu.network import HOSTS, TAPS, network, residents
from tests.labs.qemu.testbed import write_inventory
from tisvep.agent.config import config_for
from tisvep.agent.load_drivers import real_drivers
from tisvep.blocking import in_thread
from tisvep.inventory.reading import read_inventory
from tisvep.plugins.contract import Rig

# Each QEMU has a second monitor, through which the tests see it for themselves.
_WITNESS = {name: 5441 + number for number, name in enumerate(TAPS)}


class QemuRig(Rig):
    def __init__(self, folder, wiring):
        def options(name):
            witness = f"tcp:127.0.0.1:{_WITNESS[name]},server=on,wait=off,nodelay=on"
            return ["-name", name, "-m", "16", "-qmp", witness]

        self.folder, self.network = folder, wiring
        self._loops = {}
        self.path = write_inventory(folder, options)
        self.inventory = read_inventory(self.path)

    def extend(self, guest, *words):
        self.inventory.platform.guests[guest].command.extend(map(str, words))

    def state(self, host):
        """Where `tisvep agent` keeps it too."""
        return self.folder / "state/tisvep/lab" / host

    @asynccontextmanager
    async def drivers(self, node):
        """The node's real drivers, on an event loop of their own inside its namespace."""
        config, opened = replace(config_for(self.inventory, node), state=str(self.state(node))), Future()

        async def hold():
            async with real_drivers(config) as drivers:
                opened.set_result((drivers, asyncio.get_running_loop(), release := asyncio.Event()))
                await release.wait()

        def inside():
            with self.network.hosts[node].entered():
                asyncio.run(hold())

        holding = asyncio.ensure_future(in_thread(inside))
        await asyncio.wait([holding, asyncio.wrap_future(opened)], return_when=asyncio.FIRST_COMPLETED)
        if holding.done():
            holding.result()
        drivers, loop, release = opened.result()
        self._loops[node] = loop
        try:
            yield replace(
                drivers,
                steering=_OnLoop(drivers.steering, loop),
                migration=_OnLoop(drivers.migration, loop),
                firewall=_OnLoop(drivers.firewall, loop),
                faults={name: _OnLoop(driver, loop) for name, driver in drivers.faults.items()},
                inspections=tuple(_OnLoop(driver, loop) for driver in drivers.inspections),
            )
        finally:
            loop.call_soon_threadsafe(release.set)
            await holding

    @contextmanager
    def frozen(self, host):
        """The host's drivers do nothing meanwhile."""
        stopped, thaw = threading.Event(), threading.Event()
        self._loops[host].call_soon_threadsafe(lambda: (stopped.set(), thaw.wait()))
        stopped.wait()
        try:
            yield
        finally:
            thaw.set()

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

    def rule_count(self):
        return sum(len(self._rules(host)) for host in HOSTS)

    def half_build(self):
        rule = self._rules("host-1")[0]
        self.network.hosts["host-1"].run(
            "nft", "flush", "chain", rule["family"], rule["table"], rule["chain"]
        )

    def roll_back(self):
        """A device that the receiver lacks, which it finds out only when it has been sent everything."""
        assert self.ask("host-1", "firewall", "device_add", {"driver": "virtio-rng-pci"}) == {}

    def is_running(self, target):
        return self.status("host-1", target) == "running"

    def _rules(self, host):
        items = json.loads(self.network.hosts[host].run("nft", "--json", "list", "ruleset"))["nftables"]
        return [item["rule"] for item in items if "rule" in item and item["rule"]["table"] != "host"]


class _OnLoop:
    def __init__(self, driver, loop):
        self._driver, self._loop = driver, loop

    def __getattr__(self, name):
        method = getattr(self._driver, name)
        assert inspect.iscoroutinefunction(method)

        def call(*arguments, **options):
            return asyncio.wrap_future(
                asyncio.run_coroutine_threadsafe(method(*arguments, **options), self._loop)
            )

        return call


@contextmanager
def qemu_rig(folder):
    with network() as wiring:
        yield QemuRig(folder, wiring)
