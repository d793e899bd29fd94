"""Probes that expect an answer, against a server on loopback that sends it in pieces."""

import asyncio

import pytest

from tisvep.collectors.expectation import Expectation
from tisvep.collectors.network import network_check

OK = b"HTTP/1.1 200 OK\r\n"
CHUNKED = [OK + b"Transfer-Encoding: chunked\r\n\r\n", b"3\r\nrea\r\n", b"2;x=y\r\ndy\r\n0\r\n\r\n"]
SIZED = [OK + b"X-Role: primary\r\nContent-Length: 5\r\n\r\nre", b"ady"]


@pytest.mark.parametrize(
    ("kind", "pieces", "keys", "up"),
    [
        ("tcp", [b"+PO", b"NG\r\n"], {"send": "PING\r\n", "expect": "PONG"}, True),
        ("tcp", [b"-LOADING\r\n", None], {"send": "PING\r\n", "expect": "PONG"}, False),
        ("tcp", [b"anything"], {"send": "PING\r\n"}, True),
        ("tcp", [None], {"send": "PING\r\n"}, False),
        ("tcp", [b"SSH-2.0\r\n"], {"expect": "SSH-"}, True),
        ("http", [b"HTTP/1.1 401 No\r\n"], {"status": [401]}, True),
        ("http", [b"HTTP/1.1 302 Found\r\n"], {"status": [200, 204]}, False),
        ("http", SIZED, {"header": "x-role: primary", "expect": "ready"}, True),
        ("http", SIZED, {"header": "X-Role"}, True),
        ("http", SIZED, {"header": "X-Role: replica"}, False),
        ("http", SIZED, {"expect": "primary"}, False),
        ("http", CHUNKED, {"expect": "ready"}, True),
        ("http", CHUNKED, {"expect": "x=y"}, False),
        ("http", [b"HTTP/1.0 200 OK\n\nready", None], {"expect": "ready"}, True),
        ("http", [b"HTTP/1.1 500 Oops\r\n\r\nready"], {"expect": "ready"}, False),
    ],
)
async def test_up_means_the_expected_answer(kind, pieces, keys, up):
    """None closes the connection."""
    heard, writers = [], []

    async def serve(reader, writer):
        writers.append(writer)
        if kind == "http" or "send" in keys:
            heard.append(await reader.read(1000))
        for piece in pieces:
            writer.close() if piece is None else writer.write(piece)
            await asyncio.sleep(0.002)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"{kind}://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        try:
            assert await asyncio.wait_for(network_check(url, kind, Expectation(**keys))(), 10) is up
        finally:
            for writer in writers:
                writer.close()
    assert "send" not in keys or heard == [b"PING\r\n"]
