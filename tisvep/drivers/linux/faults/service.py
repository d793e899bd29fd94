"""The process that an agent runs for one target: its files, its start and its end."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from tisvep.blocking import in_thread
from tisvep.clock import now
from tisvep.collectors.video import origin
from tisvep.collectors.video.processes import command_for
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.linux.environment import child_environment, read_secrets
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.procfs import Process
from tisvep.drivers.linux.faults.records import Record
from tisvep.drivers.linux.marks import digest
from tisvep.drivers.linux.output import ServiceOutput, ended_how
from tisvep.inventory.commands import fill_in, placeholders
from tisvep.inventory.targets import ProcessTarget

_GRACE = 2.0
LEADER = "process.json"


class Service:
    def __init__(self, name: str, target: ProcessTarget, folder: Path) -> None:
        self.name, self.target, self._folder = name, target, folder
        self._template = _read_template(name, target)
        self._secrets = read_secrets(target.secrets)
        variables = [*sorted(target.env.items()), *sorted(target.secrets)]
        self._definition = digest(
            target.command, sorted(target.settings.items()), target.url, self._template, *variables
        )
        self.output = ServiceOutput(folder / "output", list(self._secrets.values()))
        self._configured = Record(folder / "settings.json")
        self._child: subprocess.Popen[bytes] | None = None
        self.leader = recorded_leader(folder / LEADER)

    def running(self) -> Process | None:
        if self._child:
            self._child.poll()
        return self.leader and self.leader.afresh()

    def at_work(self) -> Process:
        process = self.running()
        if process is None:
            raise Refusal(f"{self.name} is not running: {self.ending()}")
        if process.frozen:
            raise Refusal(f"{self.name} is not running: it is frozen")
        return process

    def started(self) -> Outcome:
        assert self.leader is not None
        return Outcome(detail=f"started process {self.leader.pid}")

    def members(self) -> list[Process]:
        return procfs.group_of(self.leader) if self.leader else []

    def has_exited(self) -> bool:
        """As opposed to having been killed."""
        return self._child is not None and (status := self._child.poll()) is not None and status >= 0

    def ending(self) -> str:
        status = self._child.poll() if self._child else None
        said = self.output.last_words()
        if status is None:
            return f"it has ended{': ' if said else ''}{said}"
        return f"it {ended_how(status, said)}"

    async def take_over(self) -> None:
        """Leave an earlier agent's process running if it is still what the inventory describes."""
        if self._configured.read().get("definition") != self._definition:
            await self.configure({})
        elif not self.running():
            await self.start()

    async def configure(self, settings: Mapping[str, str]) -> None:
        await self.stop()
        # Without the record, an agent that takes over from here empties the folder again.
        self._configured.clear()
        scratch = self._folder / "scratch"
        if scratch.exists():
            await in_thread(lambda: shutil.rmtree(scratch))
        self._configured.write(definition=self._definition, settings=dict(settings))
        await self.start()

    async def start(self) -> None:
        # Workers that outlived their leader would hold its port.
        await procfs.kill(self.members)
        try:
            words, variables = self._prepare()
            with self.output.begin() as output:
                # Its exit status is collected by `running`.
                self._child = subprocess.Popen(
                    words,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=child_environment() | variables | self._secrets,
                    preexec_fn=partial(enrol, self._folder / LEADER),
                )
        except OSError as error:
            raise Failure(f"cannot start {self.name}: {error.filename}: {error.strerror}") from error
        except subprocess.SubprocessError as error:
            raise Failure(f"cannot start {self.name}: nothing can be written in {self._folder}") from error
        self.leader = procfs.find(self._child.pid)

    async def stop(self) -> None:
        if self.leader:
            await stop_group(self.leader)
        self.running()
        self.output.pass_on(ended=True)

    def _prepare(self) -> tuple[list[str], dict[str, str]]:
        scratch = self._folder / "scratch"
        scratch.mkdir(mode=0o700, exist_ok=True)
        config = self._folder / "config"
        values = self.target.settings | self._configured.read().get("settings", {})
        values |= {"python": sys.executable, "scratch": str(scratch), "config": str(config)}
        if port := _port(self.target):
            values["port"] = port
        if self.target.config_file:
            config.touch(mode=0o600)
            config.write_bytes(os.fsencode(fill_in(self._template, values)))
        command = [fill_in(word, values) for word in self.target.command]
        if self.target.command[0] == "$origin":
            command[:1] = command_for(origin.main)
        return command, {name: fill_in(text, values) for name, text in self.target.env.items()}


def enrol(record: Path) -> None:
    """Runs in the child, so that none is unknown to a later agent, whenever this one is killed."""
    # A group of its own lets a signal reach the workers that it forks, and nothing else.
    os.setpgrp()
    itself = procfs.find(os.getpid())
    assert itself is not None
    # Not synced: the wait would count as repair time, and no process survives a power cut.
    record.write_text(json.dumps([procfs.boot_id(), asdict(itself)]))


def recorded_leader(record: Path) -> Process | None:
    with suppress(OSError, ValueError):
        boot, leader = json.loads(record.read_text())
        if boot == procfs.boot_id():
            return Process(**leader)
    return None


async def stop_group(leader: Process) -> None:
    for number in (signal.SIGTERM, signal.SIGCONT):
        procfs.send(procfs.group_of(leader), number)
    give_up = now() + _GRACE
    while leader.afresh() and now() < give_up:
        await asyncio.sleep(0.005)
    await procfs.kill(lambda: procfs.group_of(leader))


def _port(target: ProcessTarget) -> str | None:
    with suppress(ValueError):
        if port := urlsplit(target.url or "").port:
            return str(port)
    return None


def _read_template(name: str, target: ProcessTarget) -> str:
    try:
        template = os.fsdecode(Path(target.config_file).read_bytes()) if target.config_file else ""
        target.check_reach(template)
    except OSError as error:
        raise Refusal(f"target {name}: {target.config_file}: {error.strerror}") from error
    except ValueError as error:
        raise Refusal(f"target {name}: {error}") from error
    if "port" in placeholders(template) and not _port(target):
        raise Refusal(f"target {name}: $port in 'config_file' is the port in 'url', which names none")
    return template
