"""Runs the inventory's `commands`, each in a process group of its own that ends with it."""

import asyncio
import itertools
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from tisvep.clock import now
from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Finding, Look, Outcome, Refusal
from tisvep.drivers.linux.environment import child_environment, read_secrets
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.programs import locate
from tisvep.drivers.linux.faults.service import enrol, recorded_leader
from tisvep.drivers.linux.output import ended_how, last_words
from tisvep.inventory.commands import Command, fill_in
from tisvep.units import format_seconds

_POLL = 0.002
# A daemon leaves the group just after its parent has exited.
_GRACE = 0.2
_KILL_LIMIT = 2.0
_MOST_OUTPUT = 2**24


@dataclass(frozen=True)
class _Done:
    output: str
    quote: str  # Its end, fit to be shown.
    unfinished_at: float


class UserCommands:
    def __init__(self, commands: Mapping[str, Command], folder: Path) -> None:
        self.commands, self._folder = commands, folder
        self._serials = itertools.count()

    async def end_orphans(self) -> None:
        """Those of a killed agent, which could otherwise still act after their repair."""
        for record in self._folder.glob("*.json"):
            if leader := recorded_leader(record):
                with suppress(Refusal):
                    await procfs.kill(partial(procfs.group_of, leader))
            record.unlink()

    def check(self, name: str, settings: Mapping[str, str]) -> str:
        """Refuses what could not be started. Gives the program's path."""
        read_secrets(self.commands[name].secrets)
        return self._prepare(self.commands[name], settings)[0][0]

    async def inspect(self) -> list[Finding]:
        findings = []
        for name in self.commands:
            try:
                findings.append(Finding(f"command {name}", "ok", f"runs {self.check(name, {})}"))
            except Refusal as error:
                findings.append(Finding(f"command {name}", "error", str(error)))
        return findings

    async def run(self, command: str, settings: Mapping[str, str]) -> Outcome:
        done = await self._succeed(command, settings)
        return Outcome(detail=done.quote, unfinished_at=done.unfinished_at)

    def probe(self, name: str, settings: Mapping[str, str], expected: str) -> Look:
        self.check(name, settings)

        async def succeeds() -> bool:
            try:
                done = await self._once(name, settings, now() + self.commands[name].timeout)
            except Failure:
                return False
            return expected in done.output

        return succeeds

    def sampler(self, name: str, settings: Mapping[str, str]) -> Look:
        self.check(name, settings)

        async def sample() -> dict[str, float] | None:
            done = await self._once(name, settings, now() + self.commands[name].timeout)
            try:
                value = float(done.output)
            except ValueError:
                raise Failure(
                    f"the command {name} must print one number, not {json.dumps(done.quote)}"
                ) from None
            return {"value": value} if math.isfinite(value) else None

        return sample

    async def _succeed(self, name: str, settings: Mapping[str, str]) -> _Done:
        command, failed_at = self.commands[name], None
        give_up = now() + command.timeout
        while True:
            began = now()
            try:
                done = await self._once(name, settings, give_up)
            except Failure as error:
                if command.retry is None:
                    raise
                if now() + command.retry >= give_up:
                    raise Failure(f"no success within {format_seconds(command.timeout)}: {error}") from error
                failed_at = began
                await asyncio.sleep(command.retry)
                continue
            except Refusal as error:
                if failed_at is None:
                    raise
                raise Failure(str(error)) from error
            if command.retry is None:
                return done
            # What it waits for came about at some time after the last attempt in vain began.
            return _Done(done.output, done.quote, NEVER_SEEN_UNFINISHED if failed_at is None else failed_at)

    def _prepare(self, command: Command, settings: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
        values = {**command.settings, **settings, "python": sys.executable}
        environment = child_environment() | {key: fill_in(text, values) for key, text in command.env.items()}
        words = command.words(values)
        return [locate(words, environment), *words[1:]], environment

    async def _once(self, name: str, settings: Mapping[str, str], give_up: float) -> _Done:
        command = self.commands[name]
        (words, environment), secrets = self._prepare(command, settings), read_secrets(command.secrets)
        record = self._folder / f"{next(self._serials)}.json"
        with ExitStack() as stack:
            try:
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                stack.callback(record.unlink, missing_ok=True)
                output = stack.enter_context(tempfile.TemporaryFile("a+b", dir=self._folder))
                errors = stack.enter_context(tempfile.TemporaryFile("a+b", dir=self._folder))
                process = subprocess.Popen(
                    words,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    env=environment | secrets,
                    preexec_fn=partial(enrol, record),
                )
            except OSError as error:
                raise Refusal(
                    f"cannot start the command {name}: {error.filename}: {error.strerror}"
                ) from error
            except subprocess.SubprocessError as error:
                raise Refusal(f"cannot start the command {name}: cannot write in {self._folder}") from error
            try:
                unfinished_at, overrun = await _watch(process, (output, errors), give_up)
            finally:
                await _end_group(process)
            said = [last_words(file, secrets.values()) for file in (output, errors)]
            printed = os.pread(output.fileno(), _MOST_OUTPUT, 0).decode(errors="replace")
        quote = " ".join(filter(None, said))
        if overrun:
            limit = overrun.format(format_seconds(command.timeout))
            raise Failure(f"the command {name} {limit}, and was killed{': ' if quote else ''}{quote}")
        if process.returncode:
            raise Failure(f"the command {name} {ended_how(process.returncode, quote)}")
        if command.expect is not None and command.expect not in printed:
            raise Failure(
                f"the command {name} did not print '{command.expect}': {quote or 'it said nothing'}"
            )
        return _Done(printed, said[0], unfinished_at)


async def _watch(
    process: "subprocess.Popen[bytes]", files: tuple[IO[bytes], ...], give_up: float
) -> tuple[float, str]:
    """When it was last seen running, and which limit it broke, if any."""
    began, unfinished_at = now(), NEVER_SEEN_UNFINISHED
    while True:
        looked = now()
        if process.poll() is not None:
            break
        unfinished_at = looked
        if looked >= give_up:
            return unfinished_at, "did not end within its 'timeout' of {}"
        if sum(os.fstat(file.fileno()).st_size for file in files) > _MOST_OUTPUT:
            return unfinished_at, f"printed more than {_MOST_OUTPUT >> 20} MiB"
        # A thousandth of a long command's time is close enough.
        await asyncio.sleep(min(max(_POLL, (looked - began) / 1000), 0.05))
    while _signal_group(process.pid, 0) and now() < looked + _GRACE:
        await asyncio.sleep(_POLL)
    return unfinished_at, ""


async def _end_group(process: "subprocess.Popen[bytes]") -> None:
    _signal_group(process.pid, signal.SIGKILL)
    # One that has become another user's, as under sudo, may be beyond our reach.
    give_up = now() + _KILL_LIMIT
    while process.poll() is None and now() < give_up:
        await asyncio.sleep(_POLL)


def _signal_group(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True
