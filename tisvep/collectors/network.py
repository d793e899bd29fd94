"""One look at a service over the network: by HTTP, by a TCP connection, or by an ICMP echo."""

import asyncio
import secrets
import socket
import struct
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from tisvep.collectors.expectation import NOTHING, Expectation, holds
from tisvep.collectors.http import OUR_OWN, ProbeError, http_check, pieces

# Each asks less than the one before, so a URL serves its own kind of probe and all after it.
KINDS = ("http", "tcp", "ping")
# By address family: the protocol, and the types of an echo's request and reply.
_ECHO = {socket.AF_INET: (socket.IPPROTO_ICMP, 8, 0), socket.AF_INET6: (socket.IPPROTO_ICMPV6, 128, 129)}


def kind_of(url: str) -> str:
    return urlsplit(url).scheme.removesuffix("s")


def network_check(
    url: str, kind: str | None = None, expectation: Expectation = NOTHING
) -> Callable[[], Awaitable[bool]]:
    parts, kind = urlsplit(url), kind or kind_of(url)
    if kind == "http":
        return http_check(url, expectation)
    host, port = str(parts.hostname), parts.port or (443 if parts.scheme == "https" else 80)

    async def check() -> bool:
        try:
            if kind == "tcp":
                return await _converse(host, port, expectation)
            await _echo(host)
        except OSError as error:
            if error.errno in OUR_OWN:
                raise ProbeError(f"cannot probe {url}: {error}") from error
            return False
        return True

    return check


async def _converse(host: str, port: int, expectation: Expectation) -> bool:
    reader, writer = await asyncio.open_connection(host, port)
    try:
        if expectation.send is not None:
            writer.write(expectation.send.encode())
        # With `send` alone, any answer will do.
        return expectation == NOTHING or await holds(pieces(reader), expectation.expect or "")
    finally:
        writer.transport.abort()


async def _echo(host: str) -> None:
    """Returns once the host has answered. The probe's timeout is what ends a wait in vain."""
    loop = asyncio.get_running_loop()
    family, _, _, _, address = (await loop.getaddrinfo(host, None, type=socket.SOCK_DGRAM))[0]
    protocol, request, reply = _ECHO[family]
    token = secrets.token_bytes(16)
    with _icmp_socket(family, protocol) as link:
        link.setblocking(False)
        link.connect(address)
        # The kernel fills in the checksum for IPv6, which covers the addresses.
        checksum = 0xFFFF - sum(struct.unpack("!8H", token), request << 8) % 0xFFFF
        await loop.sock_sendall(link, struct.pack("!BBHI", request, 0, checksum, 0) + token)
        while True:
            # From the end, since a raw socket may put an IP header first. It also hears others' echoes.
            packet = await loop.sock_recv(link, 2048)
            if packet.endswith(token) and packet[-len(token) - 8] == reply:
                return


def _icmp_socket(family: int, protocol: int) -> socket.socket:
    try:
        return socket.socket(family, socket.SOCK_DGRAM, protocol)
    except PermissionError:
        try:
            return socket.socket(family, socket.SOCK_RAW, protocol)
        except PermissionError as error:
            raise ProbeError("a ping probe needs root, or a group in net.ipv4.ping_group_range") from error
