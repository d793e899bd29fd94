"""A deployed agent's end of the SSH transport: a private Unix socket that carries one frame on each line.

A caller is first told how the agent stands. An empty line is echoed, to show that the way is open.
"""

import asyncio
import os
import socket
import struct
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

from tisvep.protocol.frames import MAX_FRAME_LENGTH
from tisvep.transport.channel import Inbox

MAX_LINE_LENGTH = 2 * MAX_FRAME_LENGTH
# A controller that is this far behind has gone. If not, it connects again and repeats its requests.
_MOST_UNSENT = 16 * MAX_FRAME_LENGTH


class SocketChannel:
    def __init__(self, node: str) -> None:
        self._node = node
        self._callers: set[asyncio.StreamWriter] = set()
        self._inbox = Inbox()

    async def send(self, node: str, frame: str) -> None:
        """To every caller, since a request's own connection may have been replaced by now."""
        for caller in self._callers:
            _write(caller, frame)

    async def receive(self) -> tuple[str, str]:
        return await self._inbox.take()

    def callers(self) -> list[int]:
        """Their process ids."""
        ends = [caller.get_extra_info("socket") for caller in self._callers if not caller.is_closing()]
        return [
            struct.unpack("iII", it.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0] for it in ends
        ]

    @asynccontextmanager
    async def listening(
        self, path: Path, greeting: Callable[[], str], *, frames: bool
    ) -> AsyncIterator[None]:
        async def attend(reader: asyncio.StreamReader, caller: asyncio.StreamWriter) -> None:
            self._callers.add(caller)
            try:
                _write(caller, greeting())
                with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                    while frames:
                        if frame := (await reader.readuntil())[:-1].decode(errors="replace"):
                            self._inbox.deliver(self._node, frame)
                        else:
                            _write(caller, "")
            finally:
                self._callers.discard(caller)
                caller.close()

        path.unlink(missing_ok=True)
        with short_name(path) as name, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(name)
            path.chmod(0o600)
            server = await asyncio.start_unix_server(attend, sock=listener, limit=MAX_LINE_LENGTH)
            try:
                yield
            finally:
                server.close()
                path.unlink(missing_ok=True)
                for caller in self._callers:
                    caller.transport.abort()
                while self._callers:
                    await asyncio.sleep(0)


def _write(caller: asyncio.StreamWriter, line: str) -> None:
    if caller.transport.get_write_buffer_size() > _MOST_UNSENT:
        caller.transport.abort()
    if not caller.is_closing():
        caller.write(f"{line}\n".encode())


@contextmanager
def short_name(path: Path) -> Iterator[str]:
    """A socket's path may be only 107 bytes long, and two of our names can exceed that."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)
