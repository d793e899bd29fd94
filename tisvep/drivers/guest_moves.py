"""Moves a chain's guests in turn or at once, and waits for them to arrive."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import TypeVar

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.waiting import poll

_POLL = 0.01
# In a serial migration nothing arrives between one guest's end and the next one's start.
_IDLE_LIMIT = 2.0
_Result = TypeVar("_Result")


async def each_guest(
    moves: Mapping[str, Callable[[], Awaitable[_Result]]], hostname: str, *, parallel: bool
) -> list[_Result]:
    """`moves` has the work for each guest. If cancelled, this ends only when each move is called off."""
    done: dict[str, _Result] = {}
    for batch in [list(moves)] if parallel else [[guest] for guest in moves]:
        results = await asyncio.gather(*(moves[guest]() for guest in batch), return_exceptions=True)
        done |= {
            guest: it for guest, it in zip(batch, results, strict=True) if not isinstance(it, BaseException)
        }
        errors = [result for result in results if isinstance(result, BaseException)]
        if unforeseen := [error for error in errors if not isinstance(error, Refusal | Failure)]:
            raise unforeseen[0]
        if errors:
            moved = [f"now on {hostname}: {', '.join(done)}"] if done else []
            untouched = not done and all(isinstance(error, Refusal) for error in errors)
            raise (Refusal if untouched else Failure)("; ".join([*map(str, errors), *moved]))
    return list(done.values())


async def move_guests(
    moves: Mapping[str, Callable[[], Awaitable[Outcome]]], hostname: str, *, parallel: bool
) -> Outcome:
    done = await each_guest(moves, hostname, parallel=parallel)
    return Outcome(
        detail="; ".join(it.detail for it in done if it.detail),
        unfinished_at=max(now() if it.unfinished_at is None else it.unfinished_at for it in done),
        timings={series: bounds for it in done for series, bounds in it.timings.items()},
        counts={name: count for it in done for name, count in it.counts.items()},
    )


async def await_guests(
    states: Callable[[], Awaitable[Mapping[str, str]]], arriving: str, hostname: str
) -> Outcome:
    """Until each is in the state "running" on this host. `arriving` is the state of one on its way."""
    last_motion, fewest = now(), None

    async def look() -> bool | None:
        nonlocal last_motion, fewest
        began = now()
        if not (missing := {guest: state for guest, state in (await states()).items() if state != "running"}):
            return True
        if arriving in missing.values() or fewest is None or len(missing) < fewest:
            last_motion, fewest = now(), len(missing)
        elif began - last_motion > _IDLE_LIMIT:
            places = ", ".join(f"{guest} is {state}" for guest, state in missing.items())
            raise Failure(f"the chain does not run on {hostname}, and nothing is on its way: {places}")
        return None

    return Outcome(unfinished_at=(await poll(look, _POLL)).unfinished_at)
