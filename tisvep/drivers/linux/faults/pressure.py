"""Pressure on CPU, memory and disk, from processes that end when their input closes.

So no pressure outlives its agent, however that dies, and a full disk cannot keep the next one from starting.
"""

import asyncio
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Outcome, Refusal
from tisvep.drivers.linux.environment import child_environment
from tisvep.drivers.linux.faults import procfs
from tisvep.inventory.faults import Disk

# Given as text, since a deployed agent is one zip file. Each prints a line once its pressure is in effect.
_TETHER = """
import errno, os, sys, tempfile, threading, time
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
"""
_SPIN = """
print("busy", flush=True)
while True:
    pass
"""
# Random bytes can be neither compressed nor shared, and reading them keeps them out of swap. If memory
# runs out, the kernel is to kill this process and no bystander.
_HOLD = """
with open("/proc/self/oom_score_adj", "w") as file:
    file.write("1000")
size, step = int(sys.argv[1]), 2**22
held = [os.urandom(min(step, size - start)) for start in range(0, size, step)]
print(f"holding {size} bytes", flush=True)
while True:
    time.sleep(1)
    for piece in held:
        piece[::4096]
"""
# The file has no name, so its space is freed with this process, even by a power cut.
_FILL = """
size, filled = int(sys.argv[1]), 0
file, step = tempfile.TemporaryFile(dir=sys.argv[2]), size
while step := min(step, size - filled):
    try:
        os.posix_fallocate(file.fileno(), filled, step)
        filled += step
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        step //= 2
if os.fstat(file.fileno()).st_blocks * 512 < 0.9 * filled:
    sys.exit("this file system sets no space aside for a file")
print(f"holding {filled} bytes", flush=True)
threading.Event().wait()
"""


class Pressure:
    def __init__(self, program: str, arguments: Sequence[str], count: int, check: Callable[[], None]) -> None:
        self._command = [sys.executable, "-I", "-S", "-c", _TETHER + program, *arguments]
        self._count, self._check = count, check
        self._processes: list[asyncio.subprocess.Process] = []

    async def check(self) -> str | None:
        if not await self.in_place():
            self._check()
        return None

    async def in_place(self) -> bool:
        return any(process.returncode is None for process in self._processes)

    async def inject(self) -> Outcome:
        await self.repair()
        try:
            for _ in range(self._count):
                self._processes.append(
                    await asyncio.create_subprocess_exec(
                        *self._command,
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        stderr=subprocess.PIPE,
                        env=child_environment(),
                    )
                )
            said = [await _announcement(process) for process in self._processes]
        except BaseException:
            await self.repair()
            raise
        return Outcome(detail=said[0], unfinished_at=NEVER_SEEN_UNFINISHED)

    async def repair(self) -> Outcome:
        ended = [process.returncode for process in self._processes if process.returncode is not None]
        changed = await self.in_place()
        for process in self._processes:
            with suppress(ProcessLookupError):
                process.kill()
        for process in self._processes:
            await process.communicate()
            assert process.stdin is not None
            process.stdin.close()
        self._processes = []
        return Outcome(changed, f"the pressure had ended early, with status {ended[0]}" if ended else "")


async def _announcement(process: asyncio.subprocess.Process) -> str:
    assert process.stdout is not None
    assert process.stderr is not None
    if line := await process.stdout.readline():
        return line.decode().strip()
    last_line = (await process.stderr.read()).decode(errors="replace").strip().rpartition("\n")[2]
    raise Failure(f"the pressure did not build up: {last_line or f'status {await process.wait()}'}")


def cpu(count: int) -> Pressure:
    return Pressure(_SPIN, [], count, lambda: None)


def memory(size: int) -> Pressure:
    def check() -> None:
        facts = procfs.facts("/proc/meminfo")
        free = sum(int(facts[name][0]) * 1024 for name in ("MemAvailable", "SwapFree"))
        if size > free:
            raise Refusal(f"only {free >> 20:,} MiB of memory and swap are available; lower 'memory'")

    return Pressure(_HOLD, [str(size)], 1, check)


def disk(settings: Disk) -> Pressure:
    def check() -> None:
        if not os.access(settings.folder, os.W_OK | os.X_OK) or not Path(settings.folder).is_dir():
            raise Refusal(f"{settings.folder} is not a folder in which the agent may write")
        if not os.statvfs(settings.folder).f_bavail:
            raise Refusal(f"the file system of {settings.folder} is full already")

    return Pressure(_FILL, [str(settings.size), settings.folder], 1, check)
