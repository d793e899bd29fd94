"""The migrations that an agent is waiting for, and how one is cancelled."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome
from tisvep.tasks import cancel

# How long a cancelled driver has to abort its migration and put the guests' settings back.
_GRACE = 30.0


class Migrations:
    def __init__(self) -> None:
        self._cancellable: dict[str, asyncio.Task[Outcome]] = {}

    async def run(self, chain: str, move: Coroutine[Any, Any, Outcome], *, cancellable: bool) -> Outcome:
        task = asyncio.ensure_future(move)
        if cancellable:
            self._cancellable[chain] = task
        try:
            await asyncio.wait([task])
        finally:
            if self._cancellable.pop(chain, None) or not cancellable:
                await _wind_down(task)
        if task.cancelled():
            raise Failure("the migration was cancelled")
        return task.result()

    async def cancel(self, chain: str) -> Outcome:
        if (task := self._cancellable.pop(chain, None)) is None:
            return Outcome(changed=False, detail="no migration that may be cancelled is under way")
        await _wind_down(task)
        return Outcome(changed=task.cancelled())


async def _wind_down(task: "asyncio.Task[Outcome]") -> None:
    """Cancels it once only, since a second cancellation would break off the driver's abort."""
    task.cancel()
    give_up = now() + _GRACE
    while not task.done() and now() < give_up:
        with suppress(asyncio.CancelledError):
            await asyncio.wait([task], timeout=give_up - now())
    await cancel([task])
