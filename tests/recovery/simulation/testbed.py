"""The mock testbed and its real agents, watched from below."""

import asyncio
import math
from collections import Counter
from dataclasses import dataclass, field, replace

from tests.recovery.simulation.campaigns import life_under_load
from tests.recovery.simulation.network import SERVING
from tests.recovery.simulation.processes import CURRENT, Process
from tisvep.agent.dispatch import Agent
from tisvep.agent.store import Store
from tisvep.clock import now
from tisvep.drivers.capabilities import Failure
from tisvep.drivers.mock.driver import MockDriver, mock_drivers
from tisvep.drivers.mock.world import World

KEY = b"k" * 32
_LOOKS = ("rules", "describe", "confirm")


@dataclass
class Action:
    """One call that an agent made to a driver."""

    name: str
    subject: tuple
    node: str
    request: str | None
    time: float
    changed: bool = False


@dataclass
class Attempt:
    trial: int
    began: float
    ended: float = math.inf
    draws: list = field(default_factory=list)
    actions: list = field(default_factory=list)
    downtime: Counter = field(default_factory=Counter)

    def took(self, name, target=None):
        return [seconds for what, whose, seconds in self.draws if what == name and target in (None, whose)]


@dataclass
class Span:
    node: str
    start: float
    end: float = math.inf
    request: str | None = None


class WatchedWorld(World):
    def __init__(self, inventory, seed, collateral=None):
        super().__init__(inventory, seed)
        self.collateral, self.alarms = collateral, []
        self.attempts, self.attempt = [], Attempt(0, 0)
        self.actions, self.faults, self.in_place = [], [], {}
        self.failed_by_itself = set()
        self.broken_off = set()  # Workloads that died with their agent.
        self.wear = None

    def enter_trial(self, number):
        super().enter_trial(number)
        self.attempt.ended = now()
        self.attempt = Attempt(number, now())
        if number is not None:
            self.attempts.append(self.attempt)

    def duration(self, name, target=None):
        self.attempt.draws.append((name, target, seconds := super().duration(name, target)))
        return seconds

    def load(self):
        [(target, settings)] = self.settings.items()
        self.attempt.draws.append(("life", target, life := life_under_load(int(settings["capacity"]))))
        if life < math.inf:
            self.wear = asyncio.get_running_loop().call_later(life, self._wear_out, target)

    def unload(self):
        if self.wear:
            self.wear.cancel()

    def spread(self):
        if self.collateral and self.attempt.trial == self.collateral:
            self._wear_out("cache-2")
            self.alarms.append(self.attempt)

    def _wear_out(self, target):
        self.up_from[target] = math.inf
        self.failed_by_itself.add(target)

    def standing(self):
        return {
            "hosts": dict(self.hostname),
            "moving": list(self.moving),
            "rules": dict(self.rules),
            "firewall": set(self.allowed),
            "stopped": {target for target, time in self.up_from.items() if time == math.inf},
            "settings": {target: settings for target, settings in self.settings.items() if settings},
            "workloads": set(self.workloads),
            "set up": set(self.withdrawn),
        }


class _WatchedDriver:
    def __init__(self, world, node):
        self._world, self._node, self._driver = world, node, MockDriver(world, node)

    def __getattr__(self, name):
        method = getattr(self._driver, name)

        async def watched(*subject, **options):
            CURRENT.get().effect()
            action = Action(name, subject, self._node, SERVING.get(), now())
            self._world.actions.append(action)
            self._world.attempt.actions.append(action)
            outcome = await method(*subject, **options)
            action.changed = outcome.changed
            self._follow(action)
            return outcome

        return method if name in _LOOKS else watched

    def _follow(self, action):
        world, subject = self._world, action.subject[0] if action.subject else None
        if action.name == "inject" and world.up_from[subject] == math.inf:
            world.in_place[subject] = Span(self._node, now(), request=action.request)
            world.faults.append(world.in_place[subject])
            world.spread()
        elif action.name == "repair" and (fault := world.in_place.pop(subject, None)):
            fault.end = now()
            world.attempt.downtime[subject] += world.up_from[subject] - fault.start
        elif action.name == "start":
            world.load()
        elif action.name == "stop":
            world.unload()
            if subject in world.broken_off:
                # As the real driver does.
                world.broken_off.remove(subject)
                raise Failure("the workload ended early")


class _MortalStore(Store):
    def put(self, key, value):
        CURRENT.get().effect()
        super().put(key, value)
        self.disk.update(self.values)


class Node:
    """Its disk outlasts its agents."""

    def __init__(self, config, world, network, before_effect):
        self._config, self._world, self._network, self._before_effect = config, world, network, before_effect
        self.name, self.disk, self.lives = config.node, {}, []
        self._start()

    def _start(self):
        self._process = Process(self.name, self._before_effect)
        self.lives.append(Span(self.name, now()))
        driver, store = _WatchedDriver(self._world, self.name), _MortalStore(values=dict(self.disk))
        store.disk = self.disk
        drivers = replace(
            mock_drivers(self._world, self.name),
            faults=dict.fromkeys(self._world.inventory.targets, driver),
            **dict.fromkeys(
                (
                    "steering",
                    "migration",
                    "firewall",
                    "configuration",
                    "workloads",
                    "maintenance",
                    "commands",
                ),
                driver,
            ),
        )
        channel = self._network.channel(self.name, self._process)
        self._process.start(Agent(self._config, KEY, drivers, channel, store).serve())

    def crash(self, seconds=None):
        """Returns whether there was an agent to kill."""
        if self._process.dead:
            return False
        world = self._world
        # A migration is the platform's work, and goes on.
        self._process.kill(spared=world.moving.values())
        self.lives[-1].end = now()
        if lost := world.workloads & set(self._config.inventory.clients):
            world.broken_off |= lost
            world.unload()
        if seconds is not None:
            asyncio.get_running_loop().call_later(seconds, self._start)
        return True
