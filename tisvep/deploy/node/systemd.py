"""An agent as a systemd service, which comes back after a crash and after a reboot."""

import os
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tisvep.deploy.node.detached import STOP_LIMIT
from tisvep.errors import TisvepError
from tisvep.files.safe_write import write_whole

_UNITS = Path("/etc/systemd/system")
_CALL_LIMIT = 120.0

_TEMPLATE = """\
# Written by `tisvep deploy`, which also replaces and removes it.
[Unit]
Description=tisvep agent of {node} in {testbed}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
# Naming the user sets HOME, under which a cloud's credentials are looked for.
User=root
WorkingDirectory=~
ExecStart={command}
Restart=always
RestartSec=2
# The agent stops its own services in good order.
KillMode=mixed
TimeoutStopSec={stop_limit:g}
# A service that runs out of memory must not take the agent with it.
OOMPolicy=continue

[Install]
WantedBy=multi-user.target
"""


def systemd_is_ours() -> bool:
    """Whether systemd runs this machine, and we may give it a unit."""
    if os.geteuid() == 0 and os.access(_UNITS, os.W_OK):
        with suppress(OSError, TisvepError):
            state = _systemctl("is-system-running").stdout.strip()
            return state in ("initializing", "starting", "running", "degraded", "maintenance")
    return False


@dataclass(frozen=True)
class Unit:
    testbed: str
    node: str
    kind = "systemd"

    @property
    def name(self) -> str:
        # The doubling keeps node c of testbed a-b apart from node b-c of testbed a.
        return f"tisvep-{self.testbed.replace('-', '--')}-{self.node}.service"

    def text(self, command: list[str]) -> str:
        words = " ".join(map(_quoted, command))
        return _TEMPLATE.format(testbed=self.testbed, node=self.node, command=words, stop_limit=STOP_LIMIT)

    def start(self, command: list[str]) -> None:
        write_whole(_UNITS / self.name, self.text(command).encode(), 0o644)
        _require("daemon-reload")
        _require("enable", self.name)
        _require("start", self.name)

    def is_running(self) -> bool:
        return _systemctl("is-active", self.name).returncode == 0

    def stop(self) -> None:
        """The unit stays enabled, so a reboot in the middle of an upgrade still brings an agent back."""
        # A unit that systemd could not load cannot be stopped either.
        if (_UNITS / self.name).exists() and _systemctl("stop", self.name).returncode and self.is_running():
            raise TisvepError(f"systemd does not stop {self.name}")

    def remove(self) -> None:
        if (_UNITS / self.name).exists():
            _require("disable", self.name)
            (_UNITS / self.name).unlink()
            _require("daemon-reload")
            _systemctl("reset-failed", self.name)


def _quoted(word: str) -> str:
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, escaped)
    return f'"{word}"'


def _systemctl(*arguments: str) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(
            ["systemctl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_CALL_LIMIT,
        )
    except subprocess.TimeoutExpired as error:
        raise TisvepError(f"`systemctl {' '.join(arguments)}` did not end in {_CALL_LIMIT:g} s") from error


def _require(*arguments: str) -> None:
    if (answer := _systemctl(*arguments)).returncode:
        raise TisvepError(f"`systemctl {' '.join(arguments)}` failed: {' '.join(answer.stderr.split())}")
