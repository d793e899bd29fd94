"""One blocking SSH connection, through any jump hosts. Another thread may close it at any moment."""

import logging
import os
import signal
import socket
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import cast

import paramiko

from tisvep.transport.channel import TransportError
from tisvep.transport.ssh.config import SshServer
from tisvep.transport.ssh.trust import Rejection, check_host_key, known_keys, log_in, prefer_known_kinds

BREAKAGES = (OSError, EOFError, paramiko.SSHException)

# sshd starts to drop connections when ten are logging in, as they would be at a jump host.
_MOST_LOGINS_AT_ONCE = 8
_turns: dict[tuple[str, int], threading.Semaphore] = {}

# paramiko logs each lost connection with a traceback, and we report it ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)


class _Tunnel:
    """A channel as the socket of the next hop. paramiko's thread would print a traceback on closing one
    whose own connection has gone."""

    def __init__(self, channel: paramiko.Channel) -> None:
        self._channel = channel

    def __getattr__(self, name: str) -> object:
        return getattr(self._channel, name)

    def close(self) -> None:
        with suppress(*BREAKAGES):
            self._channel.close()


class Connection:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._closers: list[Callable[[], object]] = []
        self._closed = False
        self._proxy_complaint: Callable[[], str] = str

    def open(self, route: list[SshServer]) -> paramiko.Channel:
        """Log in to each hop in turn, and open a session on the last."""
        transport = None
        for hop in route:
            turn = _turns.setdefault((hop.hostname, hop.port), threading.Semaphore(_MOST_LOGINS_AT_ONCE))
            with turn, self.closed_after(hop.connect_limit):
                transport = self._enter(hop, transport)
        assert transport is not None
        try:
            return transport.open_session(timeout=hop.connect_limit)
        except BREAKAGES as error:
            raise TransportError(f"{hop} does not open a session: {describe(error)}") from error

    def close(self) -> None:
        # Outermost first: closing a tunnel writes to the connection around it, which may be stuck.
        with self._lock:
            self._closed = True
            while self._closers:
                with suppress(*BREAKAGES):
                    self._closers.pop(0)()

    @contextmanager
    def closed_after(self, seconds: float) -> Iterator[None]:
        """paramiko lacks a time-out for some steps, and after others it carries on as if all was well."""
        watchdog = threading.Timer(seconds, self.close)
        watchdog.daemon = True
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()

    def _own(self, closer: Callable[[], object]) -> None:
        with self._lock:
            self._closers.append(closer)
        if self._closed:
            self.close()
            raise TimeoutError

    def _enter(self, hop: SshServer, previous: paramiko.Transport | None) -> paramiko.Transport:
        try:
            transport = paramiko.Transport(self._reach(hop, previous))
            transport.banner_timeout = transport.handshake_timeout = 2 * hop.connect_limit
            known = known_keys(hop)
            prefer_known_kinds(transport, known)
            negotiated = threading.Event()
            transport.start_client(negotiated)
            self._own(negotiated.set)
            self._own(transport.close)
            negotiated.wait()
            if not transport.is_active():
                raise transport.get_exception() or EOFError()
            check_host_key(hop, transport.get_remote_server_key(), known)
            log_in(transport, hop)
        except (*BREAKAGES, Rejection) as error:
            if isinstance(error, Rejection) and not self._closed:
                raise
            silent = self._closed or isinstance(error, TimeoutError)
            cause = f"no answer for {hop.connect_limit:g} s" if silent else describe(error)
            raise TransportError(f"cannot connect to {hop}: {self._proxy_complaint() or cause}") from error
        self._proxy_complaint = str
        return transport

    def _reach(self, hop: SshServer, previous: paramiko.Transport | None) -> socket.socket:
        address = (hop.hostname, hop.port)
        if previous is not None:
            try:
                channel = previous.open_channel("direct-tcpip", address, ("", 0), timeout=hop.connect_limit)
            except paramiko.ChannelException as error:
                raise ConnectionError(f"its jump host answers '{error.text}'") from error
            return cast(socket.socket, _Tunnel(channel))
        if hop.proxy_command:
            link = self._start_proxy(hop.proxy_command)
        else:
            link = socket.create_connection(address, hop.connect_limit)
            # Nagle's algorithm would hold a request back behind a heartbeat for 40 ms.
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._own(partial(_hang_up, link))
        return link

    def _start_proxy(self, command: str) -> socket.socket:
        """On a socket pair, because paramiko's ProxyCommand spins for ever once its process has ended."""
        ours, theirs = socket.socketpair()
        complaints = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs:
            # The line is the user's own, and a shell is what ssh gives it to. In a session of its own,
            # it outlives a Ctrl-C, after which the clean-up still needs it.
            process = subprocess.Popen(
                ["/bin/sh", "-c", f"exec {command}"],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=complaints,
                start_new_session=True,
            )

        def complaint() -> str:
            with suppress(OSError, ValueError, IndexError):
                lines = os.pread(complaints.fileno(), 4096, 0).decode(errors="replace").strip().splitlines()
                return f"its ProxyCommand says '{lines[-1]}'"
            return ""

        def stop() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            complaints.close()

        self._proxy_complaint = complaint
        self._own(stop)
        return ours


def _hang_up(link: socket.socket) -> None:
    with link:
        link.shutdown(socket.SHUT_RDWR)


def describe(error: BaseException) -> str:
    if isinstance(error, EOFError) or "Error reading SSH protocol banner" in str(error):
        return "the other end hung up"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
