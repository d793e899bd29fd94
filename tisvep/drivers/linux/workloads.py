"""Starts and stops a node's workloads. Each runs in a process group of its own, which ends with the agent."""

import asyncio
import json
import math
import os
import subprocess
import sys
from collections import Counter
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from tisvep.clock import now
from tisvep.collectors.video import generator
from tisvep.collectors.video.client import LATE
from tisvep.collectors.video.generator import Orders
from tisvep.collectors.video.processes import command_for
from tisvep.collectors.video.requests import BYTES_IN_KB
from tisvep.collectors.video.settings import Video
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.linux.environment import child_environment
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.procfs import Process
from tisvep.drivers.linux.faults.records import Record
from tisvep.inventory.clients import WorkloadClient
from tisvep.inventory.commands import fill_in
from tisvep.tasks import Pulse, cancel

# What one process is given: a fraction of what it can do, to leave room for bursts.
_REQUESTS_A_PROCESS = 1000
_BYTES_A_PROCESS = 250e6
_MOST_LATE = 0.05
_FAILURES_AT_START = 10
_START_LIMIT = 30.0
_STOP_LIMIT = 15.0


class Generators:
    def __init__(self, clients: Mapping[str, WorkloadClient], folder: Path) -> None:
        self._clients, self._folder = clients, folder
        self._running: dict[str, _Generator] = {}

    async def start(self, client: str, video: Video, seed: int) -> Outcome:
        if client in self._running:
            raise Refusal(f"the workload of {client} is already running; stop it first")
        await self._clear_away(client)
        orders = _orders(self._clients[client], video, seed)
        started = self._running[client] = _Generator(orders)
        try:
            self._record(client).write(boot=procfs.boot_id(), leader=asdict(started.leader))
            await started.until_flowing()
        except BaseException:
            await self._end(client)
            raise
        return Outcome(detail=f"started {orders.processes} process(es) in group {started.leader.pid}")

    async def stop(self, client: str) -> Outcome:
        if client not in self._running:
            if await self._clear_away(client):
                raise Failure(f"the workload of {client} ended early, with an earlier process of this agent")
            return Outcome(changed=False)
        try:
            return Outcome(counts=await self._running[client].finish())
        finally:
            await self._end(client)

    async def close(self) -> None:
        """The records stay, so that a later agent does not take a broken-off workload for a whole one."""
        await asyncio.gather(*(item.dismiss() for item in self._running.values()))

    async def _end(self, client: str) -> None:
        self._record(client).clear()
        await self._running.pop(client).kill()

    async def _clear_away(self, client: str) -> bool:
        """Whether an earlier agent left a workload unstopped."""
        left = self._record(client).read()
        if left and left["boot"] == procfs.boot_id():
            await procfs.kill(lambda: procfs.group_of(Process(**left["leader"])))
        self._record(client).clear()
        return bool(left)

    def _record(self, client: str) -> Record:
        return Record(self._folder / f"{client}.json")


def _orders(client: WorkloadClient, video: Video, seed: int) -> Orders:
    if client.command:
        numbers = {key: value for key, value in asdict(video).items() if key not in ("version", "kind")}
        values = {key: f"{value:.15g}" for key, value in numbers.items()}
        values |= {"seed": str(seed), "python": sys.executable}
        return Orders(video, seed, 1, command=[fill_in(word, values) for word in client.command])
    mean_size = video.shape * video.scale_kb * BYTES_IN_KB
    needed = math.ceil(video.rate * (1 / _REQUESTS_A_PROCESS + mean_size / _BYTES_A_PROCESS))
    return Orders(video, seed, min(needed, len(os.sched_getaffinity(0))), client.url, client.proxy)


class _Generator:
    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        try:
            self._child = subprocess.Popen(
                command_for(generator.main),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=child_environment(),
                preexec_fn=os.setpgrp,
            )
        except OSError as error:
            raise Refusal(f"cannot start the workload: {error.strerror}") from error
        leader = procfs.find(self._child.pid)
        assert leader
        assert self._child.stdin
        self.leader, self._input = leader, self._child.stdin
        self._news = Pulse()
        self._began: float | None = None
        self._troubles: list[str] = []
        self._errors: list[str] = []
        self._counts: list[dict[str, int]] = []
        self._silent = False
        self._listening = asyncio.ensure_future(self._listen())

    async def _listen(self) -> None:
        lines = asyncio.StreamReader()
        pipe, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(lines), self._child.stdout
        )
        try:
            async for line in lines:
                news = json.loads(line)
                if self._began is None and "flowing" in news:
                    self._began = now()
                if self._began is None and "trouble" in news:
                    self._troubles.append(news["trouble"])
                if "counts" in news:
                    self._counts.append(news["counts"])
                if news.get("error"):
                    self._errors.append(news["error"])
                self._news.fire()
        finally:
            pipe.close()
            self._silent = True
            self._news.fire()

    async def until_flowing(self) -> None:
        def decided() -> bool:
            given_up = self._silent or bool(self._errors) or len(self._troubles) >= _FAILURES_AT_START
            return given_up or self._began is not None

        with suppress(BrokenPipeError):
            self._input.write(json.dumps(asdict(self._orders)).encode() + b"\n")
        await self._news.until(decided, _START_LIMIT + self._orders.video.timeout)
        if self._began is None:
            refusals = [f"{self._orders.url} gives no video: {trouble}" for trouble in self._troubles]
            causes = [*self._errors, *refusals, "its generator said nothing; see the agent's log"]
            raise Failure(f"the workload did not start: {causes[0]}")

    async def finish(self) -> dict[str, float]:
        assert self._began is not None
        seconds = round(now() - self._began, 3)
        await self.dismiss()
        total: Counter[str] = Counter()
        for counts in self._counts:
            total.update(counts)
        causes = list(self._errors)
        if missing := self._orders.processes - len(self._counts):
            causes.append(f"{missing} of its processes ended early or hung; see the agent's log")
        if total["late"] > _MOST_LATE * total["requests"]:
            causes.append(
                f"over {_MOST_LATE:.0%} of its requests began more than {LATE:g} s late; "
                "lower 'rate' or 'scale_kb', or give the client a less busy node"
            )
        if causes:
            told = f" ({', '.join(f'{key} {count}' for key, count in total.items())})" if total else ""
            raise Failure(f"the workload offered less than was asked: {causes[0]}{told}")
        return {**total, "seconds": seconds}

    async def dismiss(self) -> None:
        self._input.close()
        try:
            await self._news.until(lambda: self._silent, _STOP_LIMIT)
        finally:
            await self.kill()

    async def kill(self) -> None:
        self._input.close()
        await procfs.kill(lambda: procfs.group_of(self.leader))
        await cancel([self._listening])
        self._child.poll()


@asynccontextmanager
async def generating(clients: Mapping[str, WorkloadClient], folder: Path) -> AsyncIterator[Generators]:
    generators = Generators(clients, folder)
    try:
        yield generators
    finally:
        await generators.close()
