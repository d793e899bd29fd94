"""Runs one of our own modules on a node. Its source and its request travel on standard input."""

import inspect
import json
import shlex
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from types import ModuleType
from typing import Any

import paramiko

from tisvep.inventory.spec import Node
from tisvep.inventory.transports import SshAccess
from tisvep.node_layout import ANSWER
from tisvep.transport.channel import TransportError
from tisvep.transport.ssh.config import route_to
from tisvep.transport.ssh.connection import BREAKAGES, Connection, describe
from tisvep.transport.unix import MAX_LINE_LENGTH

# All that the login shell and the node's process list ever see, beside the interpreter's name.
_LOADER = (
    'import sys;sys.version_info<(3,10) and sys.exit("it is Python "+sys.version.split()[0]);'
    "exec(sys.stdin.buffer.read(int(sys.stdin.buffer.readline())))"
)
_ANSWER_LIMIT = 15.0


class RemoteProgram:
    def __init__(self, session: paramiko.Channel) -> None:
        self._session = session
        self._unread = b""

    def set_patience(self, seconds: float) -> None:
        self._session.settimeout(seconds)

    def write(self, data: bytes) -> None:
        # `sendall` copies what is left after each packet.
        for start in range(0, len(data), 2**15):
            self._session.sendall(data[start : start + 2**15])

    def read_line(self) -> str | None:
        """None at the end of the output."""
        while b"\n" not in self._unread and len(self._unread) < MAX_LINE_LENGTH:
            if not (data := self._session.recv(MAX_LINE_LENGTH)):
                if not self._unread:
                    return None
                break
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")


def start_program(
    connection: Connection, name: str, node: Node, module: ModuleType, request: Mapping[str, object]
) -> tuple[RemoteProgram, dict[str, Any]]:
    """Returns at the program's answer, a line of JSON. One that holds an `error` is raised."""
    session = connection.open(route_to(name, node))
    program, source = RemoteProgram(session), inspect.getsource(module).encode()
    sudo = ["sudo", "-n", "-H"] if node.ssh.sudo else []
    # paramiko waits without limit for the server to accept a command.
    with connection.closed_after(_ANSWER_LIMIT), suppress(*BREAKAGES):
        session.set_combine_stderr(True)
        session.exec_command(shlex.join([*sudo, node.ssh.python, "-I", "-S", "-c", _LOADER]))
    program.set_patience(_ANSWER_LIMIT)
    # A program that cannot start reads nothing, and its output then says why.
    with suppress(*BREAKAGES):
        program.write(b"%d\n%b%b\n" % (len(source), source, json.dumps(request).encode()))
    said: deque[str] = deque(maxlen=5)
    try:
        while (line := program.read_line()) is not None:
            # A login script may have printed something first.
            if ANSWER in line:
                answer = json.loads(line.partition(ANSWER)[2])
                if "error" in answer:
                    raise TransportError(answer["error"])
                return program, answer
            if line.strip():
                said.append(line.strip())
    except TimeoutError as error:
        raise TransportError(f"the node said nothing for {_ANSWER_LIMIT:g} s") from error
    except (*BREAKAGES, ValueError) as error:
        raise TransportError(f"the connection broke: {describe(error)}") from error
    transport = session.get_transport()
    if not said or transport is None or not transport.is_active():
        raise TransportError("the connection ended before the node had answered")
    raise TransportError(_why_not_started(node.ssh, list(said)))


def _why_not_started(access: SshAccess, said: list[str]) -> str:
    last = said[-1]
    if any(line.startswith(("File ", "Traceback ")) for line in said):
        return f"our program failed on the node: {last}"
    if access.sudo and "sudo" in last.lower() and f"{access.python}:" not in last:
        return f"sudo does not work ({last}); allow it without a password, or log in as root"
    return (
        f"cannot use {access.python} on the node ({last}); an agent needs Python 3.10 or later: "
        "install it, or name it in the node's 'ssh: {python: PATH}'"
    )
