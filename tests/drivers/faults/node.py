"""One node, described in an inventory file, whose agent a test talks to, kills and starts again."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from contextlib import AsyncExitStack, suppress
from dataclasses import replace

import psutil

from tests.conftest import ROOT
from tests.drivers.faults.agent import KEY, LineChannel
from tisvep.agent.config import config_for, dump_config
from tisvep.campaign.connection.client import Client
from tisvep.inventory.reading import read_inventory
from tisvep.protocol.messages import Status, find_message
from tisvep.tasks import background


def inventory_of(folder, targets, **node):
    path = folder / "inventory.yaml"
    content = {
        "version": 1,
        "name": "lab",
        "key": {"env": "UNUSED"},
        "transport": {"kind": "ssh"},
        "nodes": {"node": node},
        "targets": {name: {"node": "node"} | target for name, target in targets.items()},
    }
    path.write_text(json.dumps(content))
    return read_inventory(path)


class Node:
    """`inside` is the command that leads the agent into the test's namespaces."""

    def __init__(self, folder, targets, inside=(), environment=None, **node):
        self.folder, self.state, self.targets, self._node = folder, folder / "state", targets, node
        self._inside, self._environment = inside, environment or {}
        self._stack = AsyncExitStack()

    async def __aenter__(self):
        try:
            await self.start()
        except BaseException:
            await self.stop()
            raise
        return self

    async def __aexit__(self, *error):
        await self.stop()

    async def start(self):
        config = config_for(inventory_of(self.folder, self.targets, **self._node), "node")
        path = self.folder / "agent.json"
        path.write_text(dump_config(replace(config, state=str(self.state))))
        ours, theirs = socket.socketpair()
        with theirs:
            command = [
                *self._inside,
                sys.executable,
                "-m",
                "tests.drivers.faults.agent",
                path,
                theirs.fileno(),
            ]
            self.process = await asyncio.create_subprocess_exec(
                *map(str, command),
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": str(ROOT)} | self._environment,
                start_new_session=True,
            )
        reader, writer = await asyncio.open_connection(sock=ours)
        self._stack.push_async_callback(self.process.wait)
        self._stack.callback(writer.close)
        assert await reader.readline(), "the agent did not start"
        self._client = Client(LineChannel(reader, writer), lambda node: KEY, silence=60)
        await self._stack.enter_async_context(background(self._listen()))

    async def _listen(self):
        with suppress(ConnectionError):
            await self._client.listen()

    async def stop(self):
        await self._stack.aclose()

    async def crash(self):
        agent = psutil.Process(self.process.pid)
        # nsenter stays as a parent when it enters a namespace of process ids.
        (agent.children()[0] if agent.name() == "nsenter" else agent).kill()
        await self.stop()

    async def crash_and_start(self):
        await self.crash()
        await self.start()

    async def send(self, code, deadline=60, **fields):
        return await self._client.request("node", find_message(str(code)), fields, deadline)

    async def changes(self, code, **fields):
        return (await self.send(code, **fields)).require_ok().fields["CHANGED"] == "1"

    def inject(self, target, fault):
        return self.changes(401, TARGET=target, FAULT=fault)

    def repair(self, target, fault):
        return self.changes(402, TARGET=target, FAULT=fault)

    def configure(self, target, **settings):
        return self.changes(406, TARGET=target, SETTINGS=json.dumps(settings))

    async def findings(self, level):
        findings = json.loads((await self.send(405)).require_ok().fields["FINDINGS"])
        return [finding["detail"] for finding in findings if finding["level"] == level]

    async def refusal(self, target, fault):
        reply = await self.send(401, TARGET=target, FAULT=fault)
        assert reply.status is Status.REFUSED, reply
        return reply.detail

    async def foreseen_refusal(self, target, fault):
        """Why the fault is refused, which an inspection must have said beforehand."""
        errors = await self.findings("error")
        detail = await self.refusal(target, fault)
        assert any(detail in error for error in errors), (detail, errors)
        return detail

    async def cycle(self, target, fault, in_effect):
        """What every fault promises, with its repair by this agent and then by a later one."""
        assert await self.findings("error") == []
        for by_a_later_agent in (False, True):
            assert not await self.repair(target, fault)
            assert not in_effect()
            assert await self.inject(target, fault)
            assert in_effect()
            if by_a_later_agent:
                await self.crash_and_start()
                await self.foreseen_refusal(target, fault)
                assert in_effect()
            assert await self.repair(target, fault)
            await until(lambda: not in_effect())


async def until(condition, seconds=60):
    async with asyncio.timeout(seconds):
        while not (result := condition()):
            await asyncio.sleep(0.01)
    return result
