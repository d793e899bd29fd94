"""Runs probes and samplers on this node, and keeps what they see until the controller has fetched it."""

import asyncio
import itertools
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from tisvep.clock import now
from tisvep.collectors.hangs import HangTimer
from tisvep.collectors.orders import PROBES, WatchOrder
from tisvep.drivers.capabilities import Look, Refusal
from tisvep.tasks import cancel

# Over a quarter of an hour of 10 ms polls, in some 20 MB. Beyond it the oldest go, which leaves a gap.
MOST_ROWS = 100_000
MOST_WATCHES = 64
_REPLY_LENGTH = 8000
# A time-out that fires this much too late shows that we stalled, and says nothing of the service.
_STALL = 0.05

_Row = tuple[int, float, float, object]  # Its number, the look's start and end, and what it saw.

log = logging.getLogger(__name__)


@dataclass
class _Watch:
    last_read: float
    rows: deque[_Row] = field(default_factory=lambda: deque(maxlen=MOST_ROWS))
    trouble: str = ""


class Watches:
    def __init__(self) -> None:
        self._watches: dict[str, _Watch] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def read(
        self, name: str, first: int, order: WatchOrder, make_look: Callable[[], Look]
    ) -> tuple[list[_Row], bool]:
        """Rows from number `first` on, with ages for times, and whether more wait. 0 starts the watch."""
        if name not in self._watches:
            if first:
                raise Refusal("the collector is gone: its agent restarted, or it went unread for too long")
            if len(self._watches) >= MOST_WATCHES:
                raise Refusal(f"an agent runs at most {MOST_WATCHES} collectors")
            look = make_look()
            self._watches[name] = _Watch(now())
            self._tasks[name] = asyncio.ensure_future(self._run(name, order, look))
        watch = self._watches[name]
        watch.last_read = now()
        while watch.rows and watch.rows[0][0] < first:
            watch.rows.popleft()
        if watch.trouble and not watch.rows and not first:
            raise Refusal(watch.trouble)
        rows: list[_Row] = []
        length = 0
        for number, began, ended, seen in watch.rows:
            rows.append((number, round(watch.last_read - began, 6), round(watch.last_read - ended, 6), seen))
            if (length := length + len(str(rows[-1]))) > _REPLY_LENGTH:
                break
        return rows, len(rows) < len(watch.rows)

    def stop(self, name: str) -> None:
        self._watches.pop(name, None)
        if task := self._tasks.pop(name, None):
            task.cancel()

    async def close(self) -> None:
        await cancel(self._tasks.values())

    async def _run(self, name: str, order: WatchOrder, look: Look) -> None:
        watch, numbers = self._watches[name], itertools.count()
        due = now()

        def note(seen: object, began: float, ended: float) -> None:
            watch.rows.append((next(numbers), began, ended, seen))

        def is_read() -> bool:
            return now() < watch.last_read + order.keep

        hangs = HangTimer(look, note, order.interval, order.timeout, is_read)
        while is_read():
            began = now()
            try:
                seen = await _within_timeout(look, order)
                if seen is not None and order.expectation.converses(order.kind):
                    await hangs.take(bool(seen), began, now())
                elif seen is not None:
                    note(seen, began, now())
            except Exception as error:
                # Our own trouble leaves a gap, and never an outage.
                earlier, watch.trouble = watch.trouble, str(error)
                if watch.trouble != earlier:
                    log.warning("collector %s: %s", order.kind, error)
            # Counted from when it was due, or a busy node's late wake-ups would add up to a lower rate.
            due = max(due + order.interval, now())
            await asyncio.sleep(due - now())
        del self._watches[name], self._tasks[name]


async def _within_timeout(look: Look, order: WatchOrder) -> object:
    began, task = now(), asyncio.ensure_future(look())
    try:
        await asyncio.wait([task], timeout=order.timeout)
        if task.done():
            return task.result()
        return False if order.kind in PROBES and now() - began < order.timeout + _STALL else None
    finally:
        task.cancel()
