import socket
import subprocess
import zlib
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.labs.processes import TISVEP, listens, started, wait_for
from tisvep.campaign.connection.local_agents import free_port


@pytest.fixture
def ask(origin):
    """All of a test's requests go over one connection."""
    with closing(HTTPConnection(urlsplit(origin).netloc)) as connection:

        def ask(path, method="GET"):
            connection.request(method, path)
            answer = connection.getresponse()
            return answer, answer.read()

        yield ask


def test_a_video_has_the_size_asked_for_and_may_be_cached(ask):
    for size in (1, 262_144, 3_000_001):
        answer, body = ask(f"/videos/7/{size}")
        assert (answer.status, len(body)) == (200, size)
        assert "public, max-age=31536000" in answer.headers["Cache-Control"]
    assert len(zlib.compress(body)) > 0.99 * size
    answer, body = ask("/videos/7/500", "HEAD")
    assert (answer.headers["Content-Length"], body) == ("500", b"")
    assert len(ask("http://videos.example/below/videos/7/500")[1]) == 500


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/health", 200), ("GET", "/videos/1/many", 404), ("GET", "/", 404), ("DELETE", "/health", 400)],
)
def test_all_else_is_empty_and_never_cached(ask, method, path, status):
    answer, body = ask(path, method)
    assert (answer.status, answer.headers["Cache-Control"], body) == (status, "no-store", b"")


def test_a_viewer_that_stalls_in_a_terabyte_holds_up_nobody(origin, ask):
    with socket.create_connection(("127.0.0.1", urlsplit(origin).port)) as viewer:
        viewer.sendall(b"GET /videos/1/1000000000000 HTTP/1.1\r\n\r\n")
        assert viewer.recv(12) == b"HTTP/1.1 200"
        assert ask("/health")[0].status == 200


def test_a_taken_port_and_a_bad_address_are_named(origin, tisvep):
    port = urlsplit(origin).port
    taken, bad = tisvep("origin", "--port", port), tisvep("origin", "--port", port, "--address", "here")
    assert taken.status == 1
    assert f"cannot listen on 127.0.0.1 port {port}: Address already in use" in taken.err
    assert (bad.status, bad.err) == (2, "error: 'here' is not an IP address\n")


def test_the_commands_further_processes_end_even_if_the_first_is_killed(descendants):
    port = free_port()
    with started(*TISVEP, "origin", "--port", port, "--processes", 3, stderr=subprocess.PIPE) as first:
        wait_for(lambda: listens(port) and len(descendants.alive()) == 3)
        first.kill()
        assert first.stderr.read() == ""
    wait_for(lambda: not descendants.alive())
