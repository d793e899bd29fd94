"""One look at an HTTP service."""

import asyncio
import errno
import math
import re
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from urllib.parse import urlsplit

from tisvep.collectors.expectation import NOTHING, Expectation, holds
from tisvep.errors import TisvepError

# These say that this process has run out of something, and nothing about the service.
OUR_OWN = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS, errno.EADDRNOTAVAIL)
_STATUS = re.compile(rb"HTTP/1\.[01] (\d{3})\b")
_GOOD = range(200, 400)
_MOST_HEADERS = 200
_PIECE = 2**16


class ProbeError(TisvepError):
    """The probe cannot tell whether the service is up."""


def http_check(url: str, expectation: Expectation = NOTHING) -> Callable[[], Awaitable[bool]]:
    """Up means the expected answer, on a new connection: a kept one could outlive the listener."""
    parts = urlsplit(url)
    context = ssl.create_default_context() if parts.scheme == "https" else None
    port = parts.port or (443 if context else 80)
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    request = f"GET {path} HTTP/1.1\r\nHost: {parts.netloc}\r\nConnection: close\r\n\r\n".encode()

    async def check() -> bool:
        try:
            reader, writer = await asyncio.open_connection(parts.hostname, port, ssl=context)
            try:
                writer.write(request)
                return await _is_expected(reader, expectation)
            finally:
                writer.transport.abort()
        except OSError as error:
            if error.errno in OUR_OWN or isinstance(error, ssl.SSLCertVerificationError):
                raise ProbeError(f"cannot probe {url}: {error}") from error
            return False
        except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            return False

    return check


async def _is_expected(reader: asyncio.StreamReader, expectation: Expectation) -> bool:
    status = _STATUS.match(await reader.readuntil())
    if not status or int(status[1]) not in (expectation.status or _GOOD):
        return False
    if expectation.header is None and expectation.expect is None:
        return True
    headers: dict[str, str] = {}
    for _ in range(_MOST_HEADERS):
        if not (line := (await reader.readuntil()).strip()):
            break
        name, value = _split(line.decode(errors="replace"))
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    if expectation.header is not None:
        name, value = _split(expectation.header)
        if name not in headers or value not in headers[name]:
            return False
    return expectation.expect is None or await holds(_body(reader, headers), expectation.expect)


def _split(header: str) -> tuple[str, str]:
    name, _, value = header.partition(":")
    return name.lower(), value.strip()


async def _body(reader: asyncio.StreamReader, headers: dict[str, str]) -> AsyncIterator[bytes]:
    if "chunked" not in headers.get("transfer-encoding", "").lower():
        length = re.fullmatch("[0-9]{1,18}", headers.get("content-length", ""))
        async for piece in pieces(reader, int(length[0]) if length else math.inf):
            yield piece
        return
    while size := re.match(rb"0*([1-9a-fA-F][0-9a-fA-F]{0,15})", await reader.readuntil()):
        async for piece in pieces(reader, int(size[1], 16)):
            yield piece
        await reader.readuntil()


async def pieces(reader: asyncio.StreamReader, length: float = math.inf) -> AsyncIterator[bytes]:
    while length and (piece := await reader.read(int(min(length, _PIECE)))):
        length -= len(piece)
        yield piece
