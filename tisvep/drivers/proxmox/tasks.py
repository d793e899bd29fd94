"""Proxmox answers a change with a task. This starts one, follows it and judges its end."""

import asyncio
import re
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.proxmox import api as client
from tisvep.drivers.proxmox.api import ProxmoxApi, Rejected
from tisvep.drivers.proxmox.guests import GuestRecord, online_nodes
from tisvep.drivers.waiting import Seen

MIGRATIONS = ("qmigrate", "vzmigrate")
_HA_REQUESTS = ("hamigrate", "hastop", "hastart")
_POWER = ("qmstart", "qmstop", "qmshutdown", "qmpause", "qmresume", "vzstart", "vzstop", "vzshutdown")
_PAGE = 500
_STAMP = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d ")
_ROUTINE = re.compile(r"migration active|auto-increased downtime|xbzrle|start(ing)? |found |copying |$")


@dataclass(frozen=True)
class Task:
    upid: str
    subject: str

    @property
    def path(self) -> str:
        """Only the node that runs a task knows it, wherever its guest has gone since."""
        return f"nodes/{self.upid.split(':')[1]}/tasks/{self.upid}"

    @property
    def only_queues(self) -> bool:
        return self.upid.split(":")[5] in _HA_REQUESTS


async def begin(api: ProxmoxApi, guest: GuestRecord, action: str, parameters: Mapping[str, object]) -> Task:
    subject = f"{action.removeprefix('status/')} task of {guest}"
    try:
        return Task(await api.post(f"{guest.path}/{action}", parameters), subject)
    except Rejected as error:
        raise Refusal(f"Proxmox refused the {subject}: {error}") from error


async def finish(api: ProxmoxApi, task: Task) -> Seen[str]:
    """The exit status of a task that succeeded."""
    seen = await api.watch(lambda: _exit_status(api, task))
    if not _is_success(seen.value):
        causes = _causes(await log(api, task))
        raise Failure(f"the {task.subject} failed: {'; '.join([seen.value, *causes])}")
    return seen


def _causes(lines: list[str]) -> list[str]:
    """Proxmox labels only its verdicts as errors. What led to the first stands just before it, unlabelled."""
    texts = [_STAMP.sub("", line) for line in lines]
    first = next((at for at, text in enumerate(texts) if "ERROR:" in text), len(texts))
    before = [text for text in texts[:first][-4:] if not _ROUTINE.match(text)]
    return [*before, *[text.partition("ERROR:")[2].strip() for text in texts if "ERROR:" in text][:3]]


async def _exit_status(api: ProxmoxApi, task: Task) -> str | None:
    status = await api.get(f"{task.path}/status")
    return status.get("exitstatus", "no exit status") if status["status"] == "stopped" else None


def _is_success(exit_status: str) -> bool:
    return re.fullmatch(r"OK|WARNINGS: \d+", exit_status) is not None


async def warnings(api: ProxmoxApi, task: Task, exit_status: str) -> list[str]:
    if exit_status == "OK":
        return []
    lines = [line.partition("WARN:")[2].strip() for line in await log(api, task) if "WARN:" in line]
    return [f"the {task.subject} warned: {line}" for line in lines or [exit_status]]


async def log(api: ProxmoxApi, task: Task) -> list[str]:
    """As much as can be read. The task has ended by now, and an unreadable log does not change how."""
    lines: list[str] = []
    with suppress(Failure):
        while True:
            page = await api.get(f"{task.path}/log", start=len(lines), limit=_PAGE)
            lines += [line["t"] for line in page]
            if len(page) < _PAGE:
                break
    return lines


async def recent(api: ProxmoxApi, node: str) -> list[Any]:
    """Running and finished tasks that move, start or stop a guest."""
    tasks = await api.get(f"nodes/{node}/tasks", source="all", limit=200)
    return [task for task in tasks if task["type"] in (*MIGRATIONS, *_HA_REQUESTS, *_POWER)]


@dataclass(frozen=True)
class PendingTasks:
    running: bool
    queued: bool  # HA has been asked for something, and has not begun it.


async def activity(api: ProxmoxApi, vmids: Collection[str], nodes: Collection[str]) -> PendingTasks:
    """Work that no lock shows: a container shuts down and starts unlocked, and HA's queue is invisible."""
    listings = await asyncio.gather(*(recent(api, node) for node in await online_nodes(api) if node in nodes))
    running = queued = False
    for vmid in vmids:
        own = [task for listing in listings for task in listing if task["id"] == vmid]
        # The list learns late that a task has ended.
        for task in (task for task in own if "endtime" not in task):
            running |= await _exit_status(api, Task(task["upid"], "")) is None
        last = max(own, key=lambda task: (task["starttime"], task["pstart"]), default=None)
        if last and last["type"] in _HA_REQUESTS and time.time() - last["starttime"] < client.PATIENCE:
            queued |= "endtime" not in last or _is_success(last.get("status", ""))
    return PendingTasks(running, queued)
