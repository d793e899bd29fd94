"""A real agent in a process of its own, which a test can kill. Its frames travel over an inherited socket."""

import asyncio
import json
import os
import signal
import socket
import sys
from pathlib import Path

from tisvep.agent.config import read_config
from tisvep.agent.dispatch import Agent
from tisvep.agent.load_drivers import real_drivers
from tisvep.agent.store import open_store
from tisvep.drivers.linux.faults import procfs
from tisvep.tasks import background

KEY = b"k" * 32


class LineChannel:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def send(self, node, frame):
        self.writer.write(json.dumps([node, frame]).encode() + b"\n")

    async def receive(self):
        while not (line := await self.reader.readline()):
            await self.at_end()
        return json.loads(line)

    async def at_end(self):
        await asyncio.Event().wait()


class _AgentsEnd(LineChannel):
    async def at_end(self):
        """The test has gone."""
        signal.raise_signal(signal.SIGTERM)
        await super().at_end()


async def _serve(config, descriptor):
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    channel = _AgentsEnd(*await asyncio.open_connection(sock=socket.socket(fileno=descriptor)))
    # It inherits no leases, so a predecessor's fault stays in place until the test asks for its repair.
    store = open_store(None)
    async with (
        real_drivers(config) as drivers,
        background(Agent(config, KEY, drivers, channel, store).serve()),
    ):
        channel.writer.write(b"ready\n")
        await stop.wait()


if __name__ == "__main__":
    procfs.BOOT_ID = Path(os.environ.get("STAND_IN_BOOT_ID", procfs.BOOT_ID))
    asyncio.run(_serve(read_config(Path(sys.argv[1])), int(sys.argv[2])))
