"""Aborts a trial as soon as a probe with `guard: true` sees its service go down."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import now
from tisvep.errors import TisvepError
from tisvep.tasks import cancel


class GuardTripped(TisvepError):
    def __init__(self, probe: str, target: str | None) -> None:
        super().__init__(f"guard {probe} found {target or 'its service'} down")


def _tripped(context: TrialContext) -> list[str]:
    return [name for name, watch in context.watches.items() if watch.guard and context.probes[name].changes]


def check_guards(context: TrialContext) -> None:
    for name in _tripped(context):
        raise GuardTripped(name, context.watches[name].target)


async def look_once_more(context: TrialContext) -> None:
    """What the last step broke may have escaped the polls so far, and come back with the repair."""
    ended = now()
    for name, watch in context.watches.items():
        if watch.guard:
            context.awaiting(f"guard {name} to look once more", context.deadline)
            await context.probes[name].until_polled(ended, ended + context.deadline - now())


async def guarded(context: TrialContext, work: Coroutine[Any, Any, None]) -> None:
    if not any(watch.guard for watch in context.watches.values()):
        await work
        return
    task = asyncio.ensure_future(work)
    alarm = asyncio.ensure_future(context.changed.until(lambda: bool(_tripped(context)), None))
    try:
        await asyncio.wait([task, alarm], return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel([task, alarm])
    # A step's own error must not hide that the run has to end.
    error = None if task.cancelled() else task.exception()
    check_guards(context)
    if error:
        raise error
