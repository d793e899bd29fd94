"""The life of an agent's process, from its configuration to its exit."""

import asyncio
import fcntl
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from tisvep import node_layout
from tisvep.agent.config import AgentConfig, read_config
from tisvep.agent.dispatch import Agent
from tisvep.agent.load_drivers import real_drivers
from tisvep.agent.own_link import OwnLink
from tisvep.agent.resident import Residence, resident_channel, sole_agent
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.errors import InputError, TisvepError
from tisvep.inventory.secrets import withhold_secrets
from tisvep.inventory.transports import Mqtt
from tisvep.tasks import background
from tisvep.transport.channel import Channel
from tisvep.transport.unix import SocketChannel

READY = "tisvep agent ready"
NOT_BY_HAND = "with 'transport: {kind: ssh}' an agent is not started by hand; run `tisvep deploy`"
_PREDECESSOR_LIMIT = 20.0


def read_config_and_key(path: Path) -> tuple[AgentConfig, bytes]:
    config = read_config(path)
    if config.key is None:
        raise InputError(f"{path} names no key")
    try:
        return config, bytes.fromhex(config.key.read())
    except ValueError as error:
        raise InputError(f"{config.key.where} does not hold a node's key") from error


def serve(
    config: AgentConfig, key: bytes, attached: bool = False, residence: Residence | None = None
) -> None:
    """Answer until signalled. An attached agent also ends with whoever holds its standard input."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    withhold_secrets(config)
    if residence:
        config = replace(config, state=str(residence.folder / node_layout.STATE))
    try:
        with sole_agent(key) if residence else nullcontext(), _sole_user_of(config.state):
            asyncio.run(_serve(config, key, attached, residence))
    except (Failure, Refusal) as error:
        raise TisvepError(str(error)) from error


def _channel(config: AgentConfig, residence: Residence | None) -> AbstractAsyncContextManager[Channel]:
    inventory = config.inventory
    if residence:
        return resident_channel(config, residence)
    if not isinstance(inventory.transport, Mqtt):
        raise InputError(NOT_BY_HAND)
    from tisvep.transport.mqtt import agent_channel

    return agent_channel(inventory.transport, inventory.name, config.node)


async def _serve(config: AgentConfig, key: bytes, attached: bool, residence: Residence | None) -> None:
    opening = _channel(config, residence)
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, stop.set)
    if attached:
        loop.add_reader(sys.stdin, _stop_at_end_of_input, stop)
    async with real_drivers(config) as drivers, opening as channel:
        own_link = OwnLink(config.inventory, channel.callers if isinstance(channel, SocketChannel) else tuple)
        log = residence.folder / node_layout.LOG if residence else None
        equipped = replace(drivers, inspections=(*drivers.inspections, own_link), log=log)
        agent = Agent(config, key, equipped, channel)
        try:
            async with background(agent.serve()):
                print(READY, flush=True)
                await stop.wait()
        finally:
            await agent.undo_faults()


@contextmanager
def _sole_user_of(state: str | None) -> Iterator[None]:
    """A predecessor that is still shutting down gets a while to finish."""
    if state is None:
        yield
        return
    with ExitStack() as stack:
        try:
            Path(state).mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context(Path(state, "lock").open("w"))
        except OSError as error:
            raise TisvepError(f"cannot keep the agent's state in {state}: {error.strerror}") from error
        give_up = time.monotonic() + _PREDECESSOR_LIMIT
        while True:
            try:
                # Unlike flock, this is not inherited by services that outlive the agent.
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except OSError as error:
                if time.monotonic() > give_up:
                    raise TisvepError(f"another agent of this node is running; it holds {state}") from error
                time.sleep(0.05)
        yield


def _stop_at_end_of_input(stop: asyncio.Event) -> None:
    if not os.read(sys.stdin.fileno(), 1024):
        asyncio.get_running_loop().remove_reader(sys.stdin)
        stop.set()
