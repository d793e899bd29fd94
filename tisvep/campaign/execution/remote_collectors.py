"""Fetches what a collector on an agent has seen, and places it on the controller's clock.

The agent gives each look's age, a duration on its own clock. It worked those out at some instant between
our request and its reply, so the round trip widens the bounds and no two machines' times are subtracted.
"""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

from tisvep.campaign.connection.client import Client
from tisvep.campaign.steps.trial_context import Spoiled
from tisvep.clock import Moment, now
from tisvep.collectors.orders import WatchOrder
from tisvep.protocol.messages import READ_COLLECTOR, STOP_COLLECTOR, Status
from tisvep.tasks import Pulse, background, together

_LEAST_PAUSE, _MOST_PAUSE = 0.05, 1.0
# A fetch costs both ends more than a look does, so rows that nobody waits for are left to gather.
_ROWS_AT_LEISURE = 10
_CLOCK_RATE_ERROR = 1e-4

Rows = list[tuple[Moment, Any]]


@dataclass
class RemoteCollector:
    client: Client
    node: str
    order: WatchOrder
    deliver: Callable[[Rows], None]
    is_urgent: Callable[[], bool] = lambda: False
    name: str = field(default_factory=lambda: secrets.token_hex(8))
    fetched: Pulse = field(default_factory=Pulse)
    complete_until: float | None = None  # All that was seen before this has been delivered.
    _next: int = 0

    async def run(self) -> None:
        was_late, settings = False, json.dumps(asdict(self.order))
        while True:
            fields = {"ID": self.name, "FROM": str(self._next), "SETTINGS": settings}
            reply = await self.client.request(
                self.node, READ_COLLECTOR, fields, self.order.keep, patient=True
            )
            if reply.restarted or (reply.status is Status.REFUSED and self._next):
                raise Spoiled(f"a collector on {self.node} was lost: {reply.detail}")
            reply.require_ok()
            # A reply that was held up dates its rows poorly. They are still there to be asked for again.
            was_late = bool(reply.delay) and not was_late
            if was_late:
                continue
            rows = json.loads(reply.fields["ROWS"])
            self.deliver(
                [(_dated(began, ended, reply.sent, reply.received), seen) for _, began, ended, seen in rows]
            )
            self._next = rows[-1][0] + 1 if rows else self._next
            if reply.fields["MORE"] == "0":
                self.complete_until = reply.sent
                self.fetched.fire()
                await self._pause()

    async def _pause(self) -> None:
        step = max(_LEAST_PAUSE, min(self.order.interval, _MOST_PAUSE))
        at_leisure = min(_ROWS_AT_LEISURE * self.order.interval, _MOST_PAUSE)
        for _ in range(max(1, round(at_leisure / step))):
            await asyncio.sleep(step)
            if self.fetched.awaited or self.is_urgent():
                return

    async def catch_up(self, since: float) -> None:
        await self.fetched.until(
            lambda: self.complete_until is not None and self.complete_until >= since, None
        )

    async def stop(self) -> None:
        """Should this be lost, the collector ends by itself once it goes unread."""
        await self.client.request(self.node, STOP_COLLECTOR, {"ID": self.name}, 1.0)


def _dated(began: float, ended: float, sent: float, received: float) -> Moment:
    return Moment(sent - began * (1 + _CLOCK_RATE_ERROR), received - ended * (1 - _CLOCK_RATE_ERROR))


@asynccontextmanager
async def fetching(collectors: Sequence[RemoteCollector]) -> AsyncIterator[None]:
    """The collectors run from before the block until after it, and nothing that they saw is left unfetched.

    They start and stop together: one by one, hundreds would add minutes to each trial.
    """

    async def catch_up() -> None:
        await together([collector.catch_up(now()) for collector in collectors])

    if not collectors:
        yield
        return
    try:
        async with background(together(collector.run() for collector in collectors)):
            await catch_up()
            yield
            await catch_up()
    finally:
        await together(collector.stop() for collector in collectors)
