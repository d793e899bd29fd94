"""Polls a service and keeps each change between up and down.

A poll sees the service at some instant between its own start and end. So a change lies between the start of
the last poll that saw the old state and the end of the first that saw the new one.

An outage can also pass with no failed poll: a hang that ends within the timeout, or any outage while the
probe itself is held up. It then shows only as a long gap, which counts as unknown: in the upper bound alone.
"""

import asyncio
import math
import statistics
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from tisvep.clock import Moment, now
from tisvep.collectors.hangs import HangTimer
from tisvep.tasks import Pulse

Check = Callable[[], Awaitable[bool]]

_SLICES = 10
_SCHEDULING = 0.1  # A busy machine delays a poll by this much without there being a gap to speak of.
_REMEMBERED_ANSWERS = 101


async def answers(check: Check, timeout: float = 5.0) -> bool:
    """The timeout passes in slices. A stall of our own uses up only one, so it is not taken for a failure."""
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle

    def slice_passed(left: int) -> None:
        nonlocal timer
        if left:
            timer = loop.call_later(timeout / _SLICES, slice_passed, left - 1)
        else:
            limit.reschedule(now())

    timer = loop.call_later(timeout / _SLICES, slice_passed, _SLICES - 1)
    with suppress(TimeoutError):
        async with asyncio.timeout(None) as limit:
            try:
                return await check()
            finally:
                timer.cancel()
    return False


@dataclass(frozen=True)
class Change:
    up: bool
    moment: Moment


class Probe:
    def __init__(self, interval: float, on_change: Callable[[Change], None] = lambda change: None) -> None:
        self._interval = interval
        self._on_change = on_change
        self._polled = Pulse()
        self._answer_times: deque[float] = deque(maxlen=_REMEMBERED_ANSWERS)
        self.unknown: list[Moment] = []  # The long gaps between polls that both saw the service up.
        self.unwatched: list[Moment] = []  # The same within outages, when the service may have been up.
        self._accounted_until = self._last_end = -math.inf
        self.longest_gap = 0.0
        # History begins when the service is first seen up, so changes alternate: down, up, down...
        self.changes: list[Change] = []
        self.up: bool | None = None
        self.first_up = 0.0  # When the poll ended that began the history.
        self.last_poll = 0.0  # When the last finished poll started.

    async def run(self, check: Check, timeout: float, *, times_hangs: bool = False) -> None:
        hangs = HangTimer(check, self.note, self._interval, timeout)
        while True:
            started = now()
            up = await answers(check, timeout)
            if times_hangs:
                await hangs.take(up, started, now())
            else:
                self.note(up, started, now())
            await asyncio.sleep(started + self._interval - now())

    def note(self, up: bool, started: float, ended: float) -> None:
        """Take one poll, our own or an agent's."""
        if self.up is not None:
            self.longest_gap = max(self.longest_gap, ended - self.last_poll)
            if up != self.up:
                self.changes.append(Change(up, Moment(self.last_poll, ended)))
                self._accounted_until = ended
                self._on_change(self.changes[-1])
            elif up and self._is_long(ended - self.last_poll):
                self.unknown.append(Moment(max(self.last_poll, self._accounted_until), ended))
                self._accounted_until = ended
            elif not up and started - self._last_end > 3 * self._interval + _SCHEDULING:
                self.unwatched.append(Moment(self._last_end, started))
        elif up:
            self.first_up = ended
        if up:
            self._answer_times.append(ended - started)
        if up or self.up is not None:
            self.up = up
        self.last_poll, self._last_end = started, ended
        self._polled.fire()

    def begin_again(self) -> None:
        """Forget the history so far. The service must be up."""
        self.changes, self.unknown, self.unwatched = [], [], []
        self.first_up, self.longest_gap = self._last_end, 0.0

    def has_kept(self, position: int, seconds: float) -> bool:
        """Whether the polls saw the state last that long after the change at this position."""
        later = self.changes[position + 1 : position + 2]
        last_seen = later[0].moment.earliest if later else self.last_poll
        return round(last_seen - self.changes[position].moment.latest, 6) >= seconds

    def _is_long(self, gap: float) -> bool:
        """A usual gap is an interval and an answer, or two answers of a service slower than the interval."""
        excess = gap - 3 * self._interval
        return excess > 0 and excess > 2 * statistics.median(self._answer_times)

    @property
    def awaited(self) -> bool:
        return self._polled.awaited

    async def until(self, condition: Callable[[], bool], deadline: float) -> bool:
        """Test `condition` after each poll, and say whether it came true in time."""
        return await self._polled.until(condition, deadline)

    async def until_polled(self, seen_from: float, deadline: float) -> bool:
        """Wait for a poll that starts after `seen_from`."""
        return await self.until(lambda: self.last_poll > seen_from, deadline)

    async def until_up(self, deadline: float, seen_from: float = -math.inf) -> bool:
        """Wait for a poll that starts no earlier than `seen_from` to find the service up."""
        return await self.until(lambda: bool(self.up) and self.last_poll >= seen_from, deadline)

    def downtime(self) -> tuple[float, float | None]:
        """Bounds on the total of the outages, with no upper one if the last has not ended."""
        unknown, unwatched = (
            sum(gap.latest - gap.earliest for gap in gaps) for gaps in (self.unknown, self.unwatched)
        )
        if not self.changes:
            # An outage too short to be seen would have had to fit between two polls.
            return 0.0, round(max(self.longest_gap, unknown), 6)
        moments = [change.moment for change in self.changes]
        if not self.up:
            moments.append(Moment(self.last_poll, self.last_poll))
        outages = [end.since(start) for start, end in zip(moments[::2], moments[1::2], strict=True)]
        lower, upper = (round(sum(bounds), 6) for bounds in zip(*outages, strict=True))
        return max(0.0, round(lower - unwatched, 6)), round(upper + unknown, 6) if self.up else None
