"""Times an outage in which a service takes requests and answers none, more finely than the timeout.

One poll at a time cannot. A late answer does not show that the service was down until then: the request may
have been lost and sent again, or have waited for a dead server behind a balancer. So once a poll has timed
out, new ones start without waiting for the old, and the first answer to any of them ends the outage.

This rests on one assumption: a service that is up answers about as fast as it did before it hung.
"""

import asyncio
import statistics
from collections import deque
from collections.abc import Awaitable, Callable

from tisvep.clock import now
from tisvep.tasks import cancel

_REMEMBERED_ANSWERS = 101
_MOST_AT_ONCE = 40
_SCHEDULING = 0.025
# Our requests queue up at a frozen service. They come so seldom that it needs a tenth of the time for them.
_ANSWERS_APART = 10

Note = Callable[[bool, float, float], None]  # A state, and two instants between which it was seen.


class HangTimer:
    def __init__(
        self,
        check: Callable[[], Awaitable[object]],
        note: Note,
        interval: float,
        timeout: float,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._is_wanted = is_wanted
        self._check, self._note, self._interval, self._timeout = check, note, interval, timeout
        self._answers: deque[float] = deque(maxlen=_REMEMBERED_ANSWERS)

    async def take(self, up: bool, started: float, ended: float) -> None:
        """Passes on one ordinary poll. If it timed out, returns only when the hang is over."""
        if up:
            self._answers.append(ended - started)
        if up or round(ended - started - self._timeout, 6) < 0 or not self._answers:
            self._note(up, started, ended)
            return
        slowest = min(2 * max(self._answers) + _SCHEDULING, self._timeout)
        # It shows the service down from when its answer was due, and has watched it until now.
        self._note(False, started, started + slowest)
        self._note(False, started, ended)
        await self._follow(started, slowest, statistics.median(self._answers))

    async def _follow(self, last_down: float, slowest: float, usual: float) -> None:
        apart = max(
            self._interval, min(max(self._timeout / _MOST_AT_ONCE, _ANSWERS_APART * usual), self._timeout)
        )
        polls: dict[asyncio.Task[object], float] = {}
        unanswered: deque[tuple[float, float]] = deque()  # When each was sent, and when its answer was due.
        queued = 0.0
        try:
            while self._is_wanted():
                sent, queued = now(), queued + usual
                polls[asyncio.ensure_future(self._check())] = sent
                unanswered.append((sent, sent + slowest + queued))
                done, _ = await asyncio.wait(polls, timeout=apart, return_when=asyncio.FIRST_COMPLETED)
                # An answer may have lain unread while we stalled, so only the last look in vain counts.
                while unanswered and unanswered[0][1] <= sent:
                    last_down, due = unanswered.popleft()
                    self._note(False, last_down, min(max(due, last_down + apart), now()))
                if done:
                    first = max(done, key=lambda poll: bool(poll.result()))
                    self._note(bool(first.result()), max(polls[first], last_down), now())
                    return
                overdue = [poll for poll, began in polls.items() if now() - began >= self._timeout]
                await cancel(overdue)
                for poll in overdue:
                    del polls[poll]
        finally:
            await cancel(polls)
