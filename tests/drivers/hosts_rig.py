"""Real drivers and real nft, each node in a network namespace of its own."""

import asyncio
import inspect
import json
import threading
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace

from tisvep.agent.config import config_for
from tisvep.agent.load_drivers import real_drivers
from tisvep.blocking import in_thread
from tisvep.plugins.contract import Rig


class HostsRig(Rig):
    def __init__(self, folder, hosts, path):
        super().__init__(path)
        self.folder, self.hosts, self.path = folder, hosts, path
        self._loops = {}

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
            with self.hosts[node].entered():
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

    def rule_count(self):
        return sum(len(self._rules(host)) for host in self.hosts)

    def half_build(self):
        rule = self._rules("host-1")[0]
        self.hosts["host-1"].run("nft", "flush", "chain", rule["family"], rule["table"], rule["chain"])

    def _rules(self, host):
        items = json.loads(self.hosts[host].run("nft", "--json", "list", "ruleset"))["nftables"]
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
