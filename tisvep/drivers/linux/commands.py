"""Runs a system program, never through a shell."""

import asyncio
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.linux.environment import child_environment
from tisvep.node_layout import SYSTEM_FOLDERS

_PACKAGES = {
    "ip": "iproute2",
    "ip6tables": "iptables",
    "nft": "nftables",
    "ovs-ofctl": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
}
_NOT_PERMITTED = re.compile("Operation not permitted|Permission denied")


async def run(program: str, *arguments: str, stdin: str = "") -> str:
    """The program's output. A Refusal if it is missing or lacks the right, a Failure if it fails otherwise.

    Cancelling kills the program and its children, so that nothing changes after a request's deadline.
    """
    process = await _start(program, arguments, stdin)
    try:
        output, errors = await process.communicate()
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        await process.communicate()
        raise
    if process.returncode == 0:
        return output.decode(errors="replace")
    said = " ".join(errors.decode(errors="replace").split()) or f"exit status {process.returncode}"
    if _NOT_PERMITTED.search(said):
        raise Refusal(f"{program} is not permitted; run the agent as root ({said})")
    raise Failure(f"{program} failed: {said}")


async def _start(program: str, arguments: tuple[str, ...], stdin: str) -> asyncio.subprocess.Process:
    path = shutil.which(program, path=os.pathsep.join([*os.get_exec_path(), *SYSTEM_FOLDERS]))
    if path is None:
        package = _PACKAGES.get(program, program)
        raise Refusal(f"{program} is not installed on this node; install the package {package}")
    # nft reopens /dev/stdin, which fails on the socket that Python 3.10 would give it for a pipe.
    with tempfile.TemporaryFile() as source:
        source.write(stdin.encode())
        source.seek(0)
        try:
            return await asyncio.create_subprocess_exec(
                *(path, *arguments),
                stdin=source,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=child_environment() | {"LC_ALL": "C"},
                start_new_session=True,
            )
        except OSError as error:
            raise Refusal(f"cannot start {path}: {error.strerror}") from error
