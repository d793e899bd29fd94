"""Real processes for tests: the command itself, and Mosquitto."""

import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress

import psutil

from tests.conftest import require_program
from tisvep.campaign.connection.local_agents import free_port

TISVEP = (sys.executable, "-m", "tisvep")


def wait_for(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.02)
    return result


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mosquitto(folder, port=None, settings="allow_anonymous true"):
    """Yields the port. `user root` keeps a broker started by root able to read the test's files."""
    port = port or free_port()
    config = folder / "mosquitto.conf"
    config.write_text(f"user root\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{settings}\n")
    with started(require_program("mosquitto"), "-c", config, stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port))
        yield port


class Descendants:
    """Finds every process started from now on by a mark in its environment, even once it is an orphan."""

    def __init__(self, monkeypatch):
        self.mark = uuid.uuid4().hex
        monkeypatch.setenv("TISVEP_TEST_MARK", self.mark)

    def alive(self, holding=""):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TISVEP_TEST_MARK") == self.mark:
                    found += [process] if holding in " ".join(process.cmdline()) else []
        return found
