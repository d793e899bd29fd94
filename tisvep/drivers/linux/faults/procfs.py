"""Processes as /proc shows them, whoever started them. Agents have no psutil, which is compiled."""

import os
import signal
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.waiting import poll

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_SIGNAL_POLL = 0.002


@dataclass(frozen=True)
class Process:
    pid: int
    state: str
    parent: int
    group: int
    session: int
    threads: int
    started: int  # Clock ticks since the boot. With the id, this tells a process from every other.
    # An agent's stored record of a process may lack these two. The ticks include those of the children that
    # it has reaped, so that a family's total does not fall when one ends.
    cpu_ticks: int = 0
    resident_pages: int = 0

    @property
    def alive(self) -> bool:
        # The first thread is a zombie while the others are still dying, and they hold the sockets.
        return self.state not in "ZX" or self.threads > 1

    @property
    def frozen(self) -> bool:
        return self.state == "T"

    def afresh(self) -> "Process | None":
        """How this same process stands now, if it lives."""
        current = find(self.pid)
        return current if current and current.alive and current.started == self.started else None


def boot_id() -> str:
    return BOOT_ID.read_text().strip()


def find(pid: int) -> Process | None:
    try:
        # The name in brackets may hold anything.
        state, *words = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        field = dict(enumerate(map(int, words), start=4))  # Numbered as in proc(5).
        return Process(
            pid,
            state.decode(),
            parent=field[4],
            group=field[5],
            session=field[6],
            threads=field[20],
            started=field[22],
            cpu_ticks=field[14] + field[15] + field[16] + field[17],
            resident_pages=field[24],
        )
    except (OSError, ValueError, KeyError):
        return None


def facts(path: str) -> dict[str, list[str]]:
    """One of the files that have a name, a colon and some words on each line."""
    lines = (line.partition(":") for line in Path(path).read_text(errors="replace").splitlines())
    return {name: words.split() for name, _, words in lines}


def owners(pid: int) -> list[int]:
    """Its real, effective and saved users. Empty for a thread, which /proc also shows under its own id."""
    with suppress(OSError):
        status = facts(f"/proc/{pid}/status")
        if status["Tgid"] == [str(pid)]:
            return [int(user) for user in status["Uid"][:3]]
    return []


def _pids() -> list[int]:
    return [int(entry.name) for entry in Path("/proc").iterdir() if entry.name.isdigit()]


def living() -> list[Process]:
    return [process for pid in _pids() if (process := find(pid)) and process.alive]


def group_of(leader: Process) -> list[Process]:
    """The living members of its group, which may outlast it."""
    if (holder := find(leader.pid)) and holder.started != leader.started:
        return []  # An id is given out again only once its group is empty.
    members = []
    for pid in _pids():
        with suppress(OSError):
            if os.getpgid(pid) == leader.pid and (member := find(pid)):
                members.append(member)
    return [member for member in members if member.alive and member.session == leader.session]


def family_of(*elders: Process) -> list[Process]:
    """Those that live, and their descendants, parents first."""
    everyone = living()
    family = {current.pid: current for elder in elders if (current := elder.afresh())}
    while young := [item for item in everyone if item.parent in family and item.pid not in family]:
        family.update((item.pid, item) for item in young)
    return list(family.values())


def send(processes: Iterable[Process], number: int) -> None:
    for process in processes:
        try:
            os.kill(process.pid, number)
        except ProcessLookupError:
            pass
        except PermissionError as error:
            raise Refusal(f"not permitted to signal process {process.pid}; run the agent as root") from error


async def _signal_until_none(number: int, due: Callable[[], list[Process]]) -> float:
    """Again and again, which catches a child forked meanwhile. Gives the last time that one was due."""

    async def look() -> bool | None:
        send(processes := due(), number)
        return None if processes else True

    return (await poll(look, _SIGNAL_POLL)).unfinished_at


async def kill(members: Callable[[], list[Process]]) -> float:
    return await _signal_until_none(signal.SIGKILL, members)


async def freeze(members: Callable[[], list[Process]]) -> float:
    # One that is held up in the kernel stops on its way out, and may be waiting for a frozen child.
    send(members(), signal.SIGSTOP)
    return await _signal_until_none(
        signal.SIGSTOP, lambda: [item for item in members() if item.state in "RS"]
    )
