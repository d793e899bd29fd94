"""The state that all mock agents of a dry run share."""

import asyncio
import math
from collections import Counter
from random import Random

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Rules
from tisvep.durations import Duration, draw
from tisvep.inventory.mock import MockCommand
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import GuestTarget
from tisvep.protocol.messages import Message

_UNLISTED = ("mock-host-1", "mock-host-2")  # For a chain whose hosts the platform chooses.


class World:
    def __init__(self, inventory: Inventory, seed: int) -> None:
        self.inventory = inventory
        chains = inventory.chains.items()
        self.hostname = {
            name: inventory.hostname(it.hosts[0]) if it.hosts else _UNLISTED[0] for name, it in chains
        }
        self.rules: dict[str, Rules] = {name: "present" if it.steered else "absent" for name, it in chains}
        self.switching: set[str] = set()  # The chains whose guests are stopped for the end of a move.
        self.moving: dict[str, asyncio.Task[None]] = {}
        self.allowed: set[tuple[str, str, str]] = set()  # Node, chain, source address.
        self.up_from = dict.fromkeys(inventory.targets, -math.inf)  # Infinite while a fault is in place.
        self.settings: dict[str, dict[str, str]] = {}
        self.workloads: set[str] = set()
        self.withdrawn: set[str] = set()  # The targets that a command has stopped.
        self._seed = seed
        self._trial: int | None = None
        self._draws: Counter[str] = Counter()

    def enter_trial(self, number: int | None) -> None:
        """None is the time between trials, when nothing is told to go wrong."""
        self._trial = number
        self._draws.clear()

    def duration(self, name: str, target: str | None = None) -> float:
        """For the name "command", `target` is the command."""
        mock = self.inventory.mock
        duration: Duration = (
            mock.commands.get(str(target), MockCommand()).takes
            if name == "command"
            else getattr(mock.times, name)
        )
        return round(draw(duration, self._random(f"{name} {target}" if target else name)), 6)

    async def misbehave(self, message: Message) -> bool:
        """Fail or hang if told to. Returns whether the action is to be rolled back in silence."""
        for index, failure in enumerate(self.inventory.mock.failures):
            if failure.message != message.name or self._trial is None:
                continue
            if failure.trials is not None and self._trial not in failure.trials:
                continue
            if self._random(f"failure {index}").random() < failure.probability:
                if failure.how == "hang":
                    await asyncio.Event().wait()
                if failure.how == "fail":
                    raise Failure("the mock was told to fail")
                return True
        return False

    def another_host(self, chain: str) -> str:
        return _UNLISTED[self.hostname[chain] == _UNLISTED[0]]

    def is_alive(self, node: str) -> bool:
        return self._trial not in self.inventory.mock.dead.get(node, [])

    def target_is_up(self, name: str) -> bool:
        return self._runs(name) and any(map(self._runs, self.inventory.mock.behind.get(name) or [name]))

    def _runs(self, name: str) -> bool:
        layers = [name, *self.inventory.layers_below(name)]
        return self.withdrawn.isdisjoint(layers) and all(
            self.is_alive(self.inventory.targets[layer].node) and now() >= self.up_from[layer]
            for layer in layers
        )

    def chain_is_up(self, name: str) -> bool:
        down = {
            target.guest
            for target_name, target in self.inventory.targets.items()
            if isinstance(target, GuestTarget) and now() < self.up_from[target_name]
        }
        chain = self.inventory.chains[name]
        if not self.is_alive(str(self.inventory.find_host(name, self.hostname[name]))):
            return False
        if not chain.steered:
            return name not in self.switching and down.isdisjoint(chain.guests)
        return self.rules[name] == "present" and all(
            any(instance.guest not in down for instance in function.instances) for function in chain.functions
        )

    def _random(self, purpose: str) -> Random:
        """A stream of its own for each draw, so that no draw depends on what else has happened."""
        self._draws[purpose] += 1
        return Random(f"{self._seed}/{self._trial}/{purpose}/{self._draws[purpose]}")
