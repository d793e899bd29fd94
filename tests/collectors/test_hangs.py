"""Outages without answers, on a virtual clock, against made-up services whose true outage is known."""

import asyncio

import pytest

from tisvep.agent.watches import Watches
from tisvep.campaign.event_loop import run_on_clock
from tisvep.clock import now
from tisvep.collectors.expectation import Expectation
from tisvep.collectors.orders import WatchOrder
from tisvep.collectors.probe import Probe
from tisvep.tasks import background

BEGINS, INTERVAL, TIMEOUT = 1.003, 0.01, 1.0


def service(kind, length, work):
    """It serves one request at a time, also those whose clients have left."""
    began, free = now() + BEGINS, 0.0

    async def check():
        nonlocal free
        start = max(now(), free)
        if began <= start + work and start < began + length:
            if kind == "frozen":
                start = began + length
            else:
                # The request is lost, and comes again after 0.9 s.
                await asyncio.sleep(0.9)
                return await check()
        free = start + work
        await asyncio.sleep(free - now())
        return True

    return check


async def watch(where, check, seconds):
    probe = Probe(INTERVAL)
    if where == "controller":
        async with background(probe.run(check, TIMEOUT, times_hangs=True)):
            await asyncio.sleep(seconds)
        return probe
    watches, first, more = Watches(), 0, True
    order = WatchOrder("tcp", INTERVAL, TIMEOUT, 600, "db", expectation=Expectation(expect="PONG"))
    watches.read("p", 0, order, lambda: check)
    await asyncio.sleep(seconds)
    while more:
        rows, more = watches.read("p", first, order, lambda: check)
        first += len(rows)
        for _, began, ended, up in rows:
            probe.note(up, now() - began, now() - ended)
    await watches.close()
    return probe


@pytest.mark.parametrize("where", ["controller", "agent"])
@pytest.mark.parametrize("kind", ["frozen", "lossy"])
@pytest.mark.parametrize(("length", "work", "width"), [(1.3, 0.001, 0.2), (2, 0.001, 0.2), (7.7, 0.05, 2.5)])
def test_a_hang_is_bounded_closely_and_truly(where, kind, length, work, width):
    async def measure():
        return await watch(where, service(kind, length, work), length + 4)

    probe = run_on_clock(measure(), virtual=True)
    lower, upper = probe.downtime()
    assert [change.up for change in probe.changes] == [False, True]
    assert lower <= length <= upper < lower + width


@pytest.mark.parametrize("where", ["controller", "agent"])
@pytest.mark.parametrize(
    ("hangs", "refuses", "truth"), [(0.01, 0, 0), (1.5, 1.5, 3)], ids=["one poll", "killed"]
)
def test_a_hang_may_end_in_an_answer_at_once_or_in_refusals(where, hangs, refuses, truth):
    async def measure():
        began = now() + BEGINS

        async def check():
            if 0 <= now() - began < hangs:
                await asyncio.Event().wait()
            return not 0 <= now() - began < hangs + refuses

        return await watch(where, check, 6)

    probe = run_on_clock(measure(), virtual=True)
    assert [change.up for change in probe.changes] == [False, True]
    lower, upper = probe.downtime()
    assert truth - 0.1 < lower <= truth <= upper
