"""Plays one schedule. An operator resumes or cleans up after each mishap, until the run is complete."""

import asyncio
import json
import logging
import math
import signal
import sqlite3
import tempfile
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from unittest import mock

from tests.recovery.simulation.campaigns import campaign
from tests.recovery.simulation.network import CONTROLLER, Network
from tests.recovery.simulation.processes import CURRENT, Process, make_task
from tests.recovery.simulation.testbed import KEY, Node, WatchedWorld
from tisvep.agent.config import config_for
from tisvep.campaign import run, signals
from tisvep.campaign.connection.client import Client
from tisvep.campaign.connection.testbed import Testbed
from tisvep.campaign.controller import Observer
from tisvep.campaign.event_loop import run_on_clock
from tisvep.clock import now
from tisvep.journal.reader import read_run
from tisvep.tasks import background

_MOST_LAUNCHES = 40
_LONGEST_LAUNCH = 20_000
# Until the latest frame has arrived and the longest lease has ended.
_AFTERMATH = 10_000
# SQLite flushes when it opens and closes a journal, which on a disk would take most of the time.
_SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


@dataclass
class Launch:
    """One controller, from its start to its end."""

    command: str
    began: float
    killed: bool = False
    interrupts: int = 0
    took_charge: bool = False
    error: BaseException | None = None
    ending: dict | None = None  # What the journal then said of the run's end, if anything.
    left: dict | None = None  # How the testbed then stood.


@cache
def _configs(name):
    inventory = campaign(name).plan.inventory
    return [config_for(inventory, node) for node in inventory.nodes]


class Play:
    def __init__(self, name, seed, schedule, random):
        self.name, self.campaign, self.seed, self._random = name, campaign(name), seed, random
        self._ahead, self._since_trouble = list(schedule), 0
        self.effects, self.struck, self.launches = 0, [], []
        self.network = Network(random)
        self._full_until, self._writes_to_fail = -math.inf, 0
        self._controller = self._on_signal = None
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=_SCRATCH)), "run")
            with self._seams():
                run_on_clock(self._operate(), virtual=True)
            self.run = read_run(self._folder)
            requests = self._query("SELECT detail FROM events WHERE kind = 'request'")
            self.recorded = [json.loads(detail) for (detail,) in requests]
            self.pauses = self._query(
                "SELECT trial, detail FROM events JOIN attempts a ON attempt = a.id WHERE kind = 'pause'"
            )
            self.outcomes = self._query(
                "SELECT trial, status, detail FROM attempts LEFT JOIN outcomes ON attempt = id ORDER BY id"
            )

    @contextmanager
    def _seams(self):
        """The network, the signals and the disk are ours. All between them is the product."""
        play = self

        class Mortal(sqlite3.Connection):
            def execute(self, statement, *values):
                process = CURRENT.get()
                if process and (process.dead or statement.startswith(("INSERT", "COMMIT", "PRAGMA journal"))):
                    process.effect()
                    play._check_disk(statement)
                return super().execute(statement, *values)

        with ExitStack() as stack:
            for owner, name, double in [
                (sqlite3, "connect", partial(sqlite3.connect, factory=Mortal)),
                (run, "connect", self._connect),
                (signals, "_on_signal", self._catch_signals),
            ]:
                stack.enter_context(mock.patch.object(owner, name, double))
            logging.disable()
            stack.callback(logging.disable, logging.NOTSET)
            yield

    async def _operate(self):
        asyncio.get_running_loop().set_task_factory(make_task)
        self.world = WatchedWorld(self.campaign.plan.inventory, self.seed, self.campaign.collateral)
        self.campaign.found(self.world)
        self.nodes = {
            config.node: Node(config, self.world, self.network, self._before_effect)
            for config in _configs(self.name)
        }
        self.found = self._standing()
        while len(self.launches) < _MOST_LAUNCHES:
            exists = (self._folder / "journal.sqlite").exists()
            ending = await self._launch(
                self._random.choice(("resume", "resume", "cleanup")) if exists else "run"
            )
            if ending and ending["ending"] == "complete" and not ending["left_behind"]:
                break
            await asyncio.sleep(
                self._random.choice((0, 0.2, 3, 20, 200) if len(self.launches) < 9 else (200,))
            )
        self._ahead.clear()
        await asyncio.sleep(_AFTERMATH)
        self.left = self._standing()
        for node in self.nodes.values():
            node.crash()

    async def _launch(self, command):
        self.launches.append(launch := Launch(command, now()))
        process = self._controller = Process(command, self._before_effect)
        if command == "run":
            task = process.start(run.start(self.campaign.plan, self._folder, True, self.seed, Observer()))
        else:
            task = process.start(run.carry_on(self._folder, Observer(), command == "resume"))
        await asyncio.wait([task], timeout=_LONGEST_LAUNCH)
        if not task.done():
            launch.error = TimeoutError("the controller never ended")
        elif not process.dead:
            launch.error = asyncio.CancelledError() if task.cancelled() else task.exception()
        launch.left = self._standing()
        while process.kill() or process.tasks:
            await asyncio.wait(process.tasks, timeout=0.001)
        self.world.enter_trial(None)
        for kind, detail in self._query("SELECT kind, detail FROM events ORDER BY id DESC LIMIT 1"):
            launch.ending = json.loads(detail) if kind == "run-ended" else None
        return launch.ending

    def _standing(self):
        disks = {name: node.disk for name, node in self.nodes.items()}
        return self.world.standing() | {
            "claims": {name for name, disk in disks.items() if disk.get("claim", {}).get("sender")},
            "undo logs": {name for name, disk in disks.items() if disk.get("faults")},
        }

    def _query(self, statement):
        if not (path := self._folder / "journal.sqlite").exists():
            return []
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
            return database.execute(statement).fetchall()

    @asynccontextmanager
    async def _connect(self, plan, *_):
        world, process = self.world, self._controller
        client = Client(
            self.network.channel(CONTROLLER, process), lambda node: KEY, plan.inventory.transport.silence
        )

        async def look(is_up, name):
            return is_up(name)

        checks = (partial(partial, look, is_up) for is_up in (world.target_is_up, world.chain_is_up))
        async with background(client.listen()):
            yield Testbed(plan.inventory, "simulated", client, *checks, world.enter_trial)

    @contextmanager
    def _catch_signals(self, action):
        self._on_signal = action
        try:
            yield
        finally:
            self._on_signal = None

    def _check_disk(self, statement):
        if not statement.startswith("INSERT"):
            return
        if now() < self._full_until or self._writes_to_fail:
            self._writes_to_fail = 0
            raise sqlite3.OperationalError("database or disk is full")
        self.launches[-1].took_charge |= statement.startswith("INSERT INTO events")

    def _before_effect(self):
        self.effects += 1
        self._since_trouble += 1
        if self._ahead and self._since_trouble > self._ahead[0].after:
            trouble, self._since_trouble = self._ahead.pop(0), 0
            # A signal's handler runs between two steps of the event loop.
            if trouble.later or trouble.kind == "interrupt":
                asyncio.get_running_loop().call_later(trouble.later, self._strike, trouble)
            else:
                self._strike(trouble)

    def _strike(self, trouble):
        launch, controller = self.launches[-1], self._controller
        if trouble.kind in ("crash", "interrupt") and controller.dead:
            return
        if trouble.kind == "crash":
            launch.killed = True
            controller.kill()
        elif trouble.kind == "interrupt":
            self._interrupt(controller)
            if trouble.seconds:
                asyncio.get_running_loop().call_later(trouble.seconds, self._interrupt, controller)
        elif trouble.kind == "agent":
            if not self.nodes[trouble.node].crash(trouble.seconds):
                return
        elif trouble.kind == "disk":
            self._full_until, self._writes_to_fail = now() + trouble.seconds, 1
        else:
            self.network.troubles.append((trouble, now() + trouble.seconds))
        self.struck.append((round(now(), 6), launch.command, trouble))

    def _interrupt(self, controller):
        if self._on_signal and not controller.dead:
            self.launches[-1].interrupts += 1
            self._on_signal(signal.SIGINT)
