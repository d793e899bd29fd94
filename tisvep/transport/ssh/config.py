"""Finds the way to a node in the user's SSH configuration."""

import getpass
import os
import pwd
import re
import shlex
import shutil
import socket
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import paramiko

from tisvep.inventory.spec import Node
from tisvep.inventory.transports import HOST
from tisvep.transport.channel import TransportError

_DEFAULT_PORT = 22
_CONNECT_LIMIT = 10.0
_ASK_LIMIT = 30.0
_MOST_HOPS = 16
_DEFAULT_KEYS = ("~/.ssh/id_rsa", "~/.ssh/id_ecdsa", "~/.ssh/id_ed25519")
_TELLING_OPTIONS = ("user", "port", "proxyjump", "proxycommand", "identityfile", "hostkeyalias")
_JUMP = re.compile(r"(?:ssh://)?(?:(?P<user>.+)@)?(?P<host>\[.+\]|[^:]+)(?::(?P<port>[0-9]+))?")

_Options = dict[str, list[str]]


@dataclass(frozen=True)
class SshServer:
    """One SSH server on the way to a node."""

    hostname: str
    port: int
    user: str
    identity_files: tuple[Path, ...]
    identities_only: bool
    agent_socket: str | None
    known_hosts: tuple[Path, ...]
    host_key_alias: str | None
    proxy_command: str | None
    connect_limit: float
    by_hand: str  # The command with which the user reaches the same server.

    def __str__(self) -> str:
        return self.hostname if self.port == _DEFAULT_PORT else f"{self.hostname} port {self.port}"

    @property
    def known_as(self) -> str:
        plain = self.hostname if self.port == _DEFAULT_PORT else f"[{self.hostname}]:{self.port}"
        return (self.host_key_alias or plain).lower()


def route_to(name: str, node: Node) -> list[SshServer]:
    """The jump hosts in order, and then the node."""
    host = node.ssh.host or (name if _is_configured(name) else node.address or node.hostname or name)
    if not re.fullmatch(HOST, host):
        # As %h it would reach the shell that runs a ProxyCommand.
        raise TransportError(f"{host!r} is not a host's name or address")
    return _route(host, node.ssh.user, node.ssh.port, [], _MOST_HOPS)


def _is_configured(name: str) -> bool:
    """Whether the configuration says anything of this host that it does not say of every host."""
    own, anyone = _options(name), _options("unlisted.invalid")
    renamed = own["hostname"][0].lower() != name.lower()
    return renamed or any(own.get(key) != anyone.get(key) for key in _TELLING_OPTIONS)


def _route(
    host: str, user: str | None, port: int | None, jumps: list[str], hops_left: int
) -> list[SshServer]:
    if not hops_left:
        raise TransportError(f"the ProxyJump lines that lead to {host} form a loop")
    options = _options(host, user, port)
    try:
        hop = _hop(host, options, shlex.join(["ssh", *_arguments(host, user, port, jumps)]))
    except (ValueError, RuntimeError) as error:
        raise TransportError(f"a number or a path in the SSH settings of {host} is wrong: {error}") from error
    # As in ssh, only the first host of a list follows its own ProxyJump.
    if not jumps and (listed := _setting(options, "proxyjump")):
        jumps = listed.split(",")
    if not jumps:
        return [hop]
    *earlier, last = jumps
    jump = _JUMP.fullmatch(_expand(last, host, options))
    if jump is None or not re.fullmatch(HOST, jump["host"].strip("[]")):
        raise TransportError(f"the ProxyJump '{last}' of {host} is not [USER@]HOST[:PORT]")
    jump_port = int(jump["port"]) if jump["port"] else None
    return [*_route(jump["host"].strip("[]"), jump["user"], jump_port, earlier, hops_left - 1), hop]


def _hop(host: str, options: _Options, by_hand: str) -> SshServer:
    def path(text: str) -> Path:
        return _under_home(Path(_expand(os.path.expandvars(text), host, options)).expanduser())

    lists = (_setting(options, key) for key in ("userknownhostsfile", "globalknownhostsfile"))
    command, limit = _setting(options, "proxycommand"), _setting(options, "connecttimeout")
    agent = options.get("identityagent", ["SSH_AUTH_SOCK"])[0]
    return SshServer(
        hostname=options["hostname"][0],
        port=int(options["port"][0]),
        user=options["user"][0],
        identity_files=tuple(path(name) for name in options["identityfile"] if name != "none"),
        identities_only=_setting(options, "identitiesonly") == "yes",
        agent_socket=os.environ.get(agent) if agent in ("SSH_AUTH_SOCK", "none") else str(path(agent)),
        # ssh prints these unquoted, and a path may hold a space.
        known_hosts=tuple(path(name) for names in lists if names for name in re.split(" (?=[/~])", names)),
        host_key_alias=_setting(options, "hostkeyalias"),
        proxy_command=command and _expand(command, host, options),
        connect_limit=float(limit or 0) or _CONNECT_LIMIT,
        by_hand=by_hand,
    )


def _setting(options: _Options, key: str) -> str | None:
    value = options.get(key, ["none"])[0]
    return None if value == "none" else value


def _expand(text: str, host: str, options: _Options) -> str:
    tokens = {
        "%": "%",
        "d": str(Path.home()),
        "h": options["hostname"][0],
        "i": str(os.getuid()),
        "k": _setting(options, "hostkeyalias") or host,
        "L": socket.gethostname().partition(".")[0],
        "l": socket.gethostname(),
        "n": host,
        "p": options["port"][0],
        "r": options["user"][0],
        "u": getpass.getuser(),
    }
    return re.sub("%(.)", lambda match: tokens.get(match[1], match[0]), text)


def _account_home() -> Path:
    """ssh looks here, whatever $HOME says. Whoever points $HOME elsewhere expects to be followed."""
    with suppress(KeyError):
        return Path(pwd.getpwuid(os.getuid()).pw_dir)
    return Path.home()


def _under_home(path: Path) -> Path:
    with suppress(ValueError):
        return Path.home() / ".ssh" / path.relative_to(_account_home() / ".ssh")
    return path


def _config_file() -> Path:
    path = Path.home() / ".ssh" / "config"
    return path if path.exists() else Path(os.devnull)


def _arguments(host: str, user: str | None, port: int | None, jumps: list[str]) -> list[str]:
    flags = {
        "-F": Path.home() != _account_home() and _config_file(),
        "-J": ",".join(jumps),
        "-l": user,
        "-p": port,
    }
    return [*(word for flag, value in flags.items() if value for word in (flag, str(value))), host]


def _options(host: str, user: str | None = None, port: int | None = None) -> _Options:
    """Only ssh itself reads all of its configuration: Include, Match and the system's file."""
    ssh = shutil.which("ssh")
    if ssh is None:
        return _options_without_ssh(host, user, port)
    *flags, _ = _arguments(host, user, port, [])
    try:
        answer = subprocess.run(
            [ssh, "-G", *flags, "--", host],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ASK_LIMIT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise TransportError(f"ssh cannot read its configuration: {error}") from error
    if answer.returncode:
        raise TransportError(f"ssh cannot read its configuration: {'; '.join(answer.stderr.splitlines())}")
    options: _Options = {}
    for line in answer.stdout.splitlines():
        key, _, value = line.partition(" ")
        options.setdefault(key, []).append(value)
    return options


def _options_without_ssh(host: str, user: str | None, port: int | None) -> _Options:
    path = _config_file()
    given = "".join(f"{key} {value}\n" for key, value in (("User", user), ("Port", port)) if value)
    try:
        text = path.read_text(errors="replace")
        found = paramiko.SSHConfig.from_text(given + text).lookup(host)
    except (OSError, ValueError, paramiko.SSHException) as error:
        raise TransportError(f"cannot read {path}: {error}") from error
    if re.search(r"(?im)^\s*include\b", text):
        raise TransportError(f"{path} uses Include, which only ssh can follow; install the OpenSSH client")
    defaults = {
        "hostname": host,
        "user": getpass.getuser(),
        "port": str(_DEFAULT_PORT),
        "identityfile": list(_DEFAULT_KEYS),
        "userknownhostsfile": "~/.ssh/known_hosts",
        "globalknownhostsfile": "/etc/ssh/ssh_known_hosts",
    }
    merged = {**defaults, **{key: value for key, value in found.items() if value or key not in defaults}}
    return {key: [value] if isinstance(value, str) else list(value) for key, value in merged.items() if value}
