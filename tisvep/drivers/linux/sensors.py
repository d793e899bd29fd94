"""Looks at this node's processes and resources, through /proc."""

import os
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from tisvep.blocking import in_thread
from tisvep.collectors.network import KINDS, network_check
from tisvep.collectors.orders import WatchOrder
from tisvep.collectors.prometheus import page_sampler
from tisvep.drivers.capabilities import Look, Refusal
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.procfs import Process
from tisvep.drivers.linux.user_commands import UserCommands

Values = dict[str, float]
# Amounts as they stand, and counters, of which the growth per second is wanted.
_Reading = tuple[Values, Values]

_SECTOR = 512


class Sensors:
    def __init__(self, leaders: Mapping[str, Callable[[], Process | None]], commands: UserCommands) -> None:
        self._leaders, self._commands = leaders, commands

    def look(self, order: WatchOrder, url: str | None) -> Look:
        if order.kind in KINDS:
            return network_check(str(url), order.kind, order.expectation)
        if order.kind == "command":
            return self._commands.probe(str(order.command), order.settings, order.expectation.expect or "")
        if order.kind == "command-value":
            return self._commands.sampler(str(order.command), order.settings)
        if order.kind == "prometheus":
            return partial(in_thread, page_sampler(str(url), order.metrics))
        if order.kind == "disk":
            return _sampler(partial(_disk, order.path))
        if order.kind in _OF_NODE:
            return _sampler(_OF_NODE[order.kind])
        if (leader := self._leaders.get(str(order.target))) is None:
            raise Refusal(f"{order.target} is not a process or daemon of this node")
        if order.kind == "process-use":
            return _sampler(lambda: _use_of(leader()))

        async def is_running() -> bool:
            return (process := leader()) is not None and not process.frozen

        return is_running


def _sampler(read: Callable[[], _Reading]) -> Look:
    before: Values = {}
    then = 0.0

    def sample() -> Values | None:
        nonlocal before, then
        (amounts, counters), instant = read(), time.monotonic()
        # A counter that has fallen belongs to a new process or device.
        grown = {name: count - before[name] for name, count in counters.items() if name in before}
        rates = {name: round(more / (instant - then), 3) for name, more in grown.items() if more >= 0}
        before, then = counters, instant
        return amounts | rates or None

    # A filesystem can hang, and must not take the agent with it.
    return lambda: in_thread(sample)


def _percent_seconds(ticks: float) -> float:
    """Whose growth per second is a percentage of one core."""
    return 100 * ticks / os.sysconf("SC_CLK_TCK")


def _cpu() -> _Reading:
    whole, *lines = Path("/proc/stat").read_text().splitlines()
    user, nice, system, _, _, hard, soft = map(int, whole.split()[1:8])
    cores = sum(line.startswith("cpu") for line in lines)
    return {}, {"cpu_percent": _percent_seconds(user + nice + system + hard + soft) / cores}


def _memory() -> _Reading:
    size = {name: 1024 * int(words[0]) for name, words in procfs.facts("/proc/meminfo").items()}
    used, swapped = size["MemTotal"] - size["MemAvailable"], size["SwapTotal"] - size["SwapFree"]
    return {"used_bytes": used, "swap_bytes": swapped}, {}


def _disk(path: str) -> _Reading:
    space, device = os.statvfs(path), Path(path).stat().st_dev
    amounts = {"used_bytes": float((space.f_blocks - space.f_bfree) * space.f_frsize)}
    traffic = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    if not traffic.exists():
        return amounts, {}
    counts = [_SECTOR * int(word) for word in traffic.read_text().split()]
    return amounts, {"read_bytes_per_second": counts[2], "written_bytes_per_second": counts[6]}


def _network() -> _Reading:
    """By interface, since a sum would count a bridged packet several times."""
    counters: Values = {}
    for line in Path("/proc/thread-self/net/dev").read_text().splitlines()[2:]:
        name, _, numbers = line.strip().partition(":")
        counts = numbers.split()
        if int(counts[0]) or int(counts[8]):
            counters[f"{name}.received_bytes_per_second"] = int(counts[0])
            counters[f"{name}.sent_bytes_per_second"] = int(counts[8])
    return {}, counters


def _use_of(leader: Process | None) -> _Reading:
    """Of the process and its descendants. One that is not running has no use, which is not a use of zero."""
    if leader is None:
        return {}, {}
    ticks = pages = threads = files = 0
    for process in procfs.family_of(leader):
        try:
            files += sum(1 for _ in Path(f"/proc/{process.pid}/fd").iterdir())
        except (FileNotFoundError, ProcessLookupError):
            continue
        ticks += process.cpu_ticks
        pages += process.resident_pages
        threads += process.threads
    amounts: Values = {
        "rss_bytes": pages * os.sysconf("SC_PAGE_SIZE"),
        "threads": threads,
        "open_files": files,
    }
    return amounts, {"cpu_percent": _percent_seconds(ticks)}


_OF_NODE = {"cpu": _cpu, "memory": _memory, "network": _network}
