"""Runs the controller's work on an event loop of its own."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from tisvep.clock import VirtualLoop

T = TypeVar("T")


def run_on_clock(work: Coroutine[Any, Any, T], *, virtual: bool) -> T:
    with asyncio.Runner(loop_factory=VirtualLoop if virtual else None) as runner:
        return runner.run(work)
