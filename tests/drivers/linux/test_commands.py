import asyncio
import sys

import psutil
import pytest

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.plugins.contract.rig import eventually


async def test_arguments_and_input_arrive_untouched_by_a_shell():
    assert await run("echo", "$HOME; *") == "$HOME; *\n"
    assert await run("cat", "/dev/stdin", stdin="a $line\n") == "a $line\n"


async def test_a_missing_program_is_refused_with_the_cure():
    with pytest.raises(Refusal, match="tisvep-absent is not installed on this node; install"):
        await run("tisvep-absent")


async def test_a_failure_carries_what_the_program_said():
    with pytest.raises(Failure, match="failed: no such bridge"):
        await run(sys.executable, "-c", "raise SystemExit('no such bridge')")


async def test_cancelling_ends_the_program_and_its_children(tmp_path):
    record = tmp_path / "pids"
    script = (
        "import os, sys, time\n"
        "if child := os.fork():\n"
        "    print(os.getpid(), child, file=open(sys.argv[1], 'w'), flush=True)\n"
        "time.sleep(100)"
    )
    task = asyncio.ensure_future(run(sys.executable, "-c", script, str(record)))
    assert await eventually(lambda: record.exists() and record.read_text().endswith("\n"), 60)
    processes = [psutil.Process(int(pid)) for pid in record.read_text().split()]
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert await eventually(lambda: all(map(has_ended, processes)), 30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
