"""Frames over SSH, to agents that `tisvep deploy` has started. Each node has its own threads."""

import asyncio
import queue
import threading
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, closing, suppress

from tisvep import node_layout
from tisvep.blocking import in_thread
from tisvep.inventory.spec import Inventory
from tisvep.transport.channel import Inbox, TransportError
from tisvep.transport.ssh import relay as ssh_relay
from tisvep.transport.ssh.connection import BREAKAGES, Connection, describe
from tisvep.transport.ssh.program import RemoteProgram, start_program
from tisvep.transport.ssh.trust import Rejection
from tisvep.units import format_seconds

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
# Failed logins in quick succession get an address banned.
_PAUSE_AFTER_REJECTION = 30.0
_MOST_QUEUED = 256


class Link:
    """Keeps one node connected. What is sent while it is not is dropped, so that nothing arrives late."""

    def __init__(self, inventory: Inventory, node: str, deliver: Callable[[str, str], None]) -> None:
        self._inventory = inventory
        self._node = node
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        # Half of the silence, which leaves the other half to connect again before a request is given up.
        self._patience = inventory.transport.silence / 2
        self._stopped = threading.Event()
        self._connection = Connection()
        self._outbox: queue.Queue[str] | None = None
        self.attempted = asyncio.Event()
        self.was_connected = False
        self.problem: str | None = "the SSH connection is not open yet"
        threading.Thread(target=self._stay_connected, name=f"ssh {node}", daemon=True).start()

    def send(self, frame: str) -> None:
        if outbox := self._outbox:
            with suppress(queue.Full):
                outbox.put_nowait(frame)

    def close(self) -> None:
        self._stopped.set()
        self._connection.close()

    def _on_loop(self, action: Callable[..., object], *arguments: str) -> None:
        # The loop may close while a connection is still being made.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(action, *arguments)

    def _stay_connected(self) -> None:
        pause = _FIRST_PAUSE
        while True:
            self._connection = Connection()
            if self._stopped.is_set():
                return
            with closing(self._connection):
                try:
                    relay = self._start_relay()
                    pause = _FIRST_PAUSE
                    self.problem = self._carry(relay)
                except TransportError as error:
                    self.problem = str(error)
                    # A node that is booting turns logins away for a while.
                    pause = min(2 * pause, _LONGEST_PAUSE)
                    if isinstance(error, Rejection) and not self.was_connected:
                        pause = _PAUSE_AFTER_REJECTION
                except Exception as error:
                    # Whatever a library makes of a strange server, the node must still be tried again.
                    self.problem, pause = f"{type(error).__name__}: {error}", _LONGEST_PAUSE
                self._on_loop(self.attempted.set)
            self._stopped.wait(pause)

    def _start_relay(self) -> RemoteProgram:
        request = {
            "folder": str(node_layout.relative_folder(self._inventory.name, self._node)),
            "socket": node_layout.SOCKET,
            "log": node_layout.LOG,
            "answer": node_layout.ANSWER,
        }
        node = self._inventory.nodes[self._node]
        relay, standing = start_program(self._connection, self._node, node, ssh_relay, request)
        if standing["transport"] != "ssh":
            raise TransportError("its agent was deployed for a broker; run `tisvep deploy` again")
        return relay

    def _carry(self, relay: RemoteProgram) -> str:
        """Pass frames both ways until the connection is lost, and say how it was."""
        relay.set_patience(self._patience)
        outbox = self._outbox = queue.Queue(_MOST_QUEUED)
        threading.Thread(target=self._write, args=(relay, outbox), daemon=True).start()
        self.was_connected, self.problem = True, None
        self._on_loop(self.attempted.set)
        try:
            while (line := relay.read_line()) is not None:
                if line.startswith("<"):
                    self._on_loop(self._deliver, self._node, line)
        except TimeoutError:
            return f"the SSH connection was silent for {format_seconds(self._patience)}"
        except BREAKAGES as error:
            return f"the SSH connection broke: {describe(error)}"
        finally:
            self._outbox = None
        return "the SSH connection was closed"

    def _write(self, relay: RemoteProgram, outbox: "queue.Queue[str]") -> None:
        # A node without power closes nothing, so only the missing echo of an empty line gives it away.
        interval, due = min(1.0, self._patience / 5), time.monotonic()
        try:
            while self._outbox is outbox:
                try:
                    line = outbox.get(timeout=max(0.0, due - time.monotonic()))
                except queue.Empty:
                    line, due = "", time.monotonic() + interval
                relay.write(f"{line}\n".encode())
        except BREAKAGES:
            # Half a line may have gone out. The reader now misses its echo, and connects again.
            return


class SshChannel:
    def __init__(self, inventory: Inventory, nodes: list[str]) -> None:
        self._inbox = Inbox()
        self.links: Mapping[str, Link] = {node: Link(inventory, node, self._inbox.deliver) for node in nodes}

    async def send(self, node: str, frame: str) -> None:
        if link := self.links.get(node):
            link.send(frame)

    async def receive(self) -> tuple[str, str]:
        return await self._inbox.take()


@asynccontextmanager
async def controller_channel(inventory: Inventory, nodes: list[str]) -> AsyncIterator[SshChannel]:
    """Does not wait for the nodes. Each link says when it has first tried, and what stands in its way."""
    channel = SshChannel(inventory, nodes)
    try:
        yield channel
    finally:
        await asyncio.gather(*(in_thread(link.close) for link in channel.links.values()))
