"""Real sshd processes on loopback, each with its own keys, configuration and home.

The controller's home is a temporary one too, so nothing reads or writes this machine's ~/.ssh.
"""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from tests.conftest import require_program
from tests.labs.processes import wait_for
from tisvep.campaign.connection.local_agents import free_port


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@cache
def node_python():
    """$TISVEP_TEST_PYTHON, or python3.10 from PATH, or else this interpreter."""
    command = [os.environ.get("TISVEP_TEST_PYTHON", "python3.10"), "-c", "import sys; print(sys.executable)"]
    with suppress(OSError, subprocess.CalledProcessError):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    assert "TISVEP_TEST_PYTHON" not in os.environ, "TISVEP_TEST_PYTHON does not run"
    return os.path.realpath(sys.executable)


def make_key(path, kind="ed25519"):
    """Returns the public key's line."""
    key = (
        ed25519.Ed25519PrivateKey.generate() if kind == "ed25519" else ec.generate_private_key(ec.SECP256R1())
    )
    form = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
    path.write_bytes(key.private_bytes(*form))
    path.chmod(0o600)
    public = key.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
    Path(f"{path}.pub").write_bytes(public + b"\n")
    return public.decode()


def append(path, text):
    with path.open("a") as file:
        file.write(f"{text}\n")


def script(path, text):
    path.write_text(text)
    path.chmod(0o755)


@dataclass
class Server:
    name: str
    folder: Path
    port: int
    host_keys: dict[str, str]

    @property
    def home(self):
        return self.folder / "home"

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def agent_folder(self, testbed="lab"):
        return self.home / ".tisvep" / testbed / self.name


class Lab:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.ssh = folder / "controller" / ".ssh"
        self.ssh.mkdir(parents=True)
        self.config, self.known_hosts = self.ssh / "config", self.ssh / "known_hosts"
        self.config.touch()
        self.known_hosts.touch()
        self.public_key = make_key(self.ssh / "id_ed25519")
        stack.callback(self._end_agents)

    def server(self, name, *, listed=True, known=True, settings="", isolate=None):
        """`isolate` prepares the server's folder, and gives a command that runs it in a namespace."""
        sshd, folder = require_program("sshd"), self.folder / name
        for part in ("home", "bin"):
            (folder / part).mkdir(parents=True)
        keys = {kind: make_key(folder / kind, kind) for kind in ("ed25519", "ecdsa")}
        server = Server(name, folder, free_port(), keys)
        (folder / "authorized").write_text(f"{self.public_key}\n")
        (folder / "bin" / "python3").symlink_to(node_python())
        # Run as root on a machine with systemd, a test would otherwise install real services.
        script(folder / "bin" / "systemctl", "#!/bin/sh\necho offline\nexit 1\n")
        wrapper, seen = isolate(folder) if isolate else ([], folder)
        if os.geteuid() == 0 and not isolate:
            # The empty folder in which sshd confines itself. Its service would have made it.
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        (folder / "sshd_config").write_text(
            f"""{settings}
            ListenAddress 127.0.0.1:{server.port}
            HostKey {folder}/ed25519
            HostKey {folder}/ecdsa
            AuthorizedKeysFile {seen}/authorized
            SetEnv HOME={seen}/home PATH={seen}/bin:/usr/bin:/bin
            AuthenticationMethods publickey
            PermitUserRC no
            StrictModes no
            UsePAM no
            PidFile none
            LogLevel DEBUG1
            """
        )
        self.start([*wrapper, sshd, "-D", "-f", folder / "sshd_config", "-E", folder / "log"])
        wait_for(lambda: (folder / "log").exists() and "Server listening" in server.log)
        if listed:
            self.list_host(name, server.port)
        if known:
            self.trust(server)
        return server

    def list_host(self, name, port, *lines):
        append(self.config, "\n  ".join([f"Host {name}", *lines, "HostName 127.0.0.1", f"Port {port}"]))

    def trust(self, server, name=None, kind="ed25519"):
        append(self.known_hosts, f"{name or f'[127.0.0.1]:{server.port}'} {server.host_keys[kind]}")

    def start(self, command):
        process = psutil.Popen(
            [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
        )
        self.stack.callback(_end_family, process)
        return process

    def key_agent(self, key_file):
        """Returns the socket of a real ssh-agent that holds the key."""
        path = self.folder / "agent"
        self.start([require_program("ssh-agent"), "-D", "-a", path])
        wait_for(path.exists)
        environment = os.environ | {"SSH_AUTH_SOCK": str(path)}
        wait_for(lambda: subprocess.run(["ssh-add", "-q", key_file], env=environment).returncode == 0)
        return path

    def cable(self, server):
        """Leads the way to a server through a proxy that can fail."""
        cable = Cable(server.port)
        self.stack.callback(cable.close)
        self.list_host(server.name, cable.port, "ConnectTimeout 5")
        self.trust(server, f"[127.0.0.1]:{cable.port}")
        return cable

    def inventory(self, nodes, **sections):
        path = self.folder / "inventory.yaml"
        head = {"version": 1, "name": "lab", "key": {"file": "keys/lab.key"}, "transport": {"kind": "ssh"}}
        path.write_text(json.dumps(head | {"nodes": nodes} | sections))
        return path

    def _end_agents(self):
        """Agents detach themselves, so they are found by the home that only this lab gives out."""
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TISVEP_AGENT", "").startswith(f"{self.folder.resolve()}/"):
                    process.kill()


def _end_family(process):
    with suppress(psutil.NoSuchProcess):
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


class Cable:
    """A TCP proxy that can hang up, or go silent without closing, as a machine without power does."""

    def __init__(self, target):
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets, self._dead = [], set()
        self._powered = True
        threading.Thread(target=self._accept, daemon=True).start()

    def lose_power(self):
        self._powered = False
        self._dead.update(self._sockets)

    def restore_power(self):
        """Connections from before stay silent."""
        self._powered = True

    def hang_up(self):
        for link in list(self._sockets):
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._sockets.append(self._listener)
        self.hang_up()
        for link in self._sockets:
            link.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                self._sockets.append(near)
                if self._powered:
                    far = socket.create_connection(("127.0.0.1", self._target))
                    self._sockets.append(far)
                    for ends in ((near, far), (far, near)):
                        ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and source not in self._dead:
                sink.sendall(data)
            if source not in self._dead:
                sink.shutdown(socket.SHUT_WR)


@contextmanager
def open_lab(folder):
    require_program("ssh")
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        made = Lab(folder, stack)
        patch.setenv("HOME", str(made.ssh.parent))
        patch.delenv("SSH_AUTH_SOCK", raising=False)
        yield made


@pytest.fixture
def lab(tmp_path_factory):
    # A short name, since the path of ssh-agent's socket is limited.
    with open_lab(tmp_path_factory.mktemp("ssh")) as made:
        yield made
