"""Undoes a fault when its lease runs out, without a word from the controller, which it may have cut off."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from tisvep.agent.store import Store
from tisvep.drivers.capabilities import Faults, Outcome, Refusal
from tisvep.inventory.targets import SELF_HEALING
from tisvep.tasks import cancel

_RETRY_PAUSE = 5.0
_REPAIR_LIMIT = 120.0

_Fault = tuple[str, str]  # The target, and the fault's name.

log = logging.getLogger(__name__)


class Leases:
    def __init__(
        self,
        store: Store,
        drivers: Mapping[str, Faults],
        lock_of: Callable[[str], asyncio.Lock],
        time_limits: Mapping[str, float],
    ) -> None:
        """`time_limits` gives, by target, how long its commands may take."""
        self._time_limits = time_limits
        self._store = store
        self._drivers = drivers
        self._lock_of = lock_of
        self._timers: dict[_Fault, asyncio.Task[None]] = {}
        self._lapsed: set[_Fault] = set()

    @property
    def in_place(self) -> list[_Fault]:
        return [(target, fault) for target, fault in self._store.values.get("faults", [])]

    async def inject(self, target: str, fault: str, lease: float) -> Outcome:
        """The caller holds the target's lock, as for `repair`."""
        key = (target, fault)
        if fault in SELF_HEALING:
            return await self._drivers[target].inject(target, fault)
        if key in self.in_place:
            raise Refusal(f"the fault '{fault}' on {target} has not been repaired")
        self._store.put("faults", [*self.in_place, key])
        self._lapsed.discard(key)
        try:
            return await self._drivers[target].inject(target, fault)
        except Refusal:
            self._forget(key)
            raise
        finally:
            if key in self.in_place:
                self._arm(key, lease)

    async def repair(self, target: str, fault: str) -> Outcome:
        key = (target, fault)
        outcome = await self._drivers[target].repair(target, fault)
        self._forget(key)
        if timer := self._timers.pop(key, None):
            timer.cancel()
        lapsed = key in self._lapsed
        self._lapsed.discard(key)
        return replace(outcome, lapsed=lapsed)

    def end_all(self) -> None:
        """For an agent that is starting, and cannot know how long its predecessor's faults have lasted."""
        for key in self.in_place:
            self._arm(key, 0)

    async def undo_all(self) -> None:
        """For an agent that is stopping. What fails stays on disk for the next one."""
        await self.close()
        for key in self.in_place:
            await self._undo(key)

    async def close(self) -> None:
        await cancel(self._timers.values())

    def _arm(self, key: _Fault, seconds: float) -> None:
        self._timers[key] = asyncio.ensure_future(self._expire(key, seconds))

    async def _expire(self, key: _Fault, seconds: float) -> None:
        await asyncio.sleep(seconds)
        while not await self._undo(key):
            await asyncio.sleep(_RETRY_PAUSE)

    async def _undo(self, key: _Fault) -> bool:
        target, fault = key
        if target not in self._drivers:
            log.error("cannot undo '%s' on %s, which the configuration no longer lists", fault, target)
            return True
        async with self._lock_of(target):
            try:
                limit = _REPAIR_LIMIT + self._time_limits.get(target, 0)
                await asyncio.wait_for(self._drivers[target].repair(target, fault), limit)
            except Exception as error:
                log.error("cannot undo '%s' on %s: %r", fault, target, error)
                return False
            log.warning("undid '%s' on %s, whose lease has ended", fault, target)
            self._forget(key)
            self._lapsed.add(key)
        return True

    def _forget(self, key: _Fault) -> None:
        if key in self.in_place:
            remaining = [other for other in self.in_place if other != key]
            with suppress(Refusal):
                self._store.put("faults", remaining)
            # If the disk refused, the next agent repeats a repair, which does no harm.
            self._store.values["faults"] = remaining
