"""Joins an SSH session to a deployed agent's socket. The agent lives on when the session ends.

The controller sends this source to the node, so it imports only the standard library.
"""

import getpass
import json
import os
import select
import socket
import sys
from contextlib import suppress
from pathlib import Path

# A controller writes every second. Without this limit, sshd would keep a vanished one's session for hours.
_IDLE_LIMIT = 120.0


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    folder = Path.home() / request["folder"]
    with socket.socket(socket.AF_UNIX) as agent:
        try:
            # From within the folder, because a socket's path may be only 107 bytes long.
            os.chdir(folder)
            agent.connect(request["socket"])
        except OSError:
            state = f"its agent is not running (see {folder / request['log']})"
            if not folder.exists():
                state = f"no agent is deployed there for the user {getpass.getuser()}"
            print(request["answer"] + json.dumps({"error": f"{state}; run `tisvep deploy`"}))
            return
        with suppress(OSError):
            _pass_on(agent)


def _pass_on(agent: socket.socket) -> None:
    sink_of = {sys.stdin.fileno(): agent.fileno(), agent.fileno(): sys.stdout.fileno()}
    while ready := select.select(list(sink_of), [], [], _IDLE_LIMIT)[0]:
        for source in ready:
            if not (data := os.read(source, 2**16)):
                return
            while data:
                data = data[os.write(sink_of[source], data) :]


if __name__ == "__main__":
    main()
