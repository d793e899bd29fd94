"""Several agents in one process, each with its own drivers, state and connection to the broker."""

import asyncio
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from tisvep.agent.dispatch import Agent
from tisvep.agent.load_drivers import real_drivers
from tisvep.agent.process import READY, read_config_and_key
from tisvep.transport.mqtt import agent_channel


async def host(paths):
    async with AsyncExitStack() as stack:
        agents = []
        for config, key in map(read_config_and_key, paths):
            drivers = await stack.enter_async_context(real_drivers(config))
            opening = agent_channel(config.inventory.transport, config.inventory.name, config.node)
            agents.append(Agent(config, key, drivers, await stack.enter_async_context(opening)))
        print(READY, flush=True)
        await asyncio.gather(*(agent.serve() for agent in agents))


if __name__ == "__main__":
    asyncio.run(host(map(Path, sys.argv[1:])))
