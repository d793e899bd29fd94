"""The shipped workload, the real origin, and a scripted server that stands in for a cache."""

import asyncio
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace

from tests.conftest import ROOT
from tests.labs.processes import listens, started, wait_for
from tisvep.campaign.connection.local_agents import free_port
from tisvep.clock import now
from tisvep.collectors.video import origin
from tisvep.collectors.video.processes import command_for
from tisvep.collectors.video.settings import Video
from tisvep.files.document import read_document
from tisvep.files.validation import validate

SHIPPED = validate(read_document(ROOT / "collectors/video.yaml"), Video)


def small(**changes):
    return replace(SHIPPED, **{"rate": 200, "scale_kb": 2} | changes)


@contextmanager
def origin_process(*flags):
    port = free_port()
    with started(*command_for(origin.main), "--port", port, *flags):
        wait_for(lambda: listens(port))
        yield f"http://127.0.0.1:{port}/"


async def until(condition):
    give_up = now() + 60
    while not condition():
        assert now() < give_up, "the condition never came true"
        await asyncio.sleep(0.005)


def whole(size, fields=""):
    return f"HTTP/1.1 200 OK\r\nContent-Length: {size}\r\n{fields}\r\n".encode() + bytes(size)


class Scripted:
    """`answer(number, size)` gives the bytes to send for each request in turn, or None to hang.

    `closed` holds the numbers of those that the client has done with.
    """

    def __init__(self, answer):
        self.answer, self.heads, self.closed = answer, [], set()

    @property
    def paths(self):
        return [head.split()[1] for head in self.heads]

    async def handle(self, reader, writer):
        number = None
        with suppress(OSError, EOFError, asyncio.CancelledError):
            self.heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
            number = len(self.heads)
            reply = self.answer(number, int(self.heads[-1].split()[1].rpartition("/")[2]))
            if reply is not None:
                writer.write(reply)
                writer.write_eof()
            await reader.read()
        writer.close()
        self.closed.add(number)


@asynccontextmanager
async def scripted(answer=lambda number, size: whole(size)):
    server = Scripted(answer)
    async with await asyncio.start_server(server.handle, "127.0.0.1", 0, backlog=1024) as listening:
        server.url = f"http://127.0.0.1:{listening.sockets[0].getsockname()[1]}/"
        yield server
