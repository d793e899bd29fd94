"""The things on which an inventory allows faults. Each lists the faults that it allows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from tisvep.errors import hint
from tisvep.files.fields import (
    ByKind,
    Bytes,
    IpAddress,
    Name,
    PositiveSeconds,
    ProbeUrl,
    Section,
    Share,
    matching,
    whole_number,
)

# A setting ends up in a command line or a configuration file, so it can be no more than one plain word.
_SETTING = r"[A-Za-z0-9][A-Za-z0-9_.]{0,63}"
Setting = Annotated[str, matching(_SETTING, "a setting: one word of letters, digits, '_' or '.'")]

_PLACEHOLDER = re.compile(r"\$(\w+)|\$\{(\w+)\}")
_BUILT_IN = ("config", "origin", "port", "python", "scratch")
# Its key must not end in `_file`, which would name a file of the controller's.
_NodePath = Annotated[str, matching(r"/[^\0]*", "an absolute path on the node")]


def placeholders(*texts: str) -> set[str]:
    return {found[1] or found[2] for text in texts for found in _PLACEHOLDER.finditer(text)}


def fill_in(text: str, values: Mapping[str, str]) -> str:
    """Any other `$` is left alone, since services have uses of their own for it."""
    return _PLACEHOLDER.sub(lambda found: values.get(found[1] or found[2], found[0]), text)


@dataclass(frozen=True, kw_only=True)
class _Common(Section):
    url: ProbeUrl | None = None
    runs_on: Name | None = None  # The target beneath this one, with which it falls.


@dataclass(frozen=True)
class ProcessTarget(_Common):
    """A process that the agent itself starts, and stops when it exits."""

    kind: Literal["process"]
    node: Name
    faults: list[Literal["kill", "freeze"]]
    command: list[str]
    settings: dict[Name, Setting] = field(default_factory=dict)  # Those that a campaign may change.
    config_file: str | None = None  # A template.
    restart: PositiveSeconds | None = None  # How long after its death the agent starts it again.

    def __post_init__(self) -> None:
        if not self.command:
            raise ValueError("'command' is empty")
        for name in self.settings:
            if name in _BUILT_IN:
                raise ValueError(f"${name} has a meaning of its own; give the setting another name")
            if not re.fullmatch(r"\w+", name):
                raise ValueError(f"a setting's name has only letters, digits and '_', unlike '{name}'")
        if ("config" in placeholders(*self.command)) != (self.config_file is not None):
            raise ValueError("'config_file' and the word $config in 'command' go together; one is missing")
        if self.config_file is None:
            self.check_reach()

    def check_reach(self, template: str = "") -> None:
        """A setting that the service never sees would pass for a factor that has no effect."""
        used = placeholders(*self.command, template)
        for name in self.settings:
            if name not in used:
                raise ValueError(
                    f"the setting '{name}' is not used; write ${name} in 'command' or the template"
                )


@dataclass(frozen=True)
class GuestTarget(_Common):
    """A server, VM or container of the platform."""

    kind: Literal["guest"]
    node: Name
    faults: list[Literal["stop", "reset", "pause"]]
    guest: str


@dataclass(frozen=True)
class DaemonTarget(_Common):
    """A process that something else started."""

    kind: Literal["daemon"]
    node: Name
    faults: list[Literal["kill", "freeze"]]
    pidfile: _NodePath
    start: list[str] | None = None  # With none, a repair waits for whatever supervises it.

    def __post_init__(self) -> None:
        if self.start == []:
            raise ValueError("'start' is empty")


@dataclass(frozen=True)
class UnitTarget(_Common):
    kind: Literal["unit"]
    node: Name
    faults: list[Literal["stop", "kill"]]
    # systemctl would take `*` for a pattern.
    unit: Annotated[str, matching(r"[A-Za-z0-9][A-Za-z0-9_.:@\\-]{0,254}", "the name of one systemd unit")]


@dataclass(frozen=True)
class ContainerTarget(_Common):
    kind: Literal["container"]
    node: Name
    faults: list[Literal["stop", "kill", "pause"]]
    container: Annotated[str, matching(r"[A-Za-z0-9][A-Za-z0-9_.-]*", "a container's name or id")]
    engine: Literal["docker", "podman"] = "docker"


@dataclass(frozen=True)
class LinkTarget(_Common):
    kind: Literal["link"]
    node: Name
    faults: list[Literal["down", "loss", "delay"]]
    interface: Annotated[
        str,
        matching(
            r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}", "an interface: up to 15 letters, digits, '_', '.' or '-'"
        ),
    ]
    loss: Share | None = None
    delay: PositiveSeconds | None = None

    def __post_init__(self) -> None:
        _require_keys(self, loss="10%", delay="50 ms")


@dataclass(frozen=True)
class Disk(Section):
    folder: _NodePath
    size: Bytes


@dataclass(frozen=True)
class HostTarget(_Common):
    """The node as a whole."""

    kind: Literal["host"]
    node: Name
    faults: list[Literal["reboot", "partition", "cpu", "memory", "disk"]]
    reboot: list[str] | None = None
    partition: list[IpAddress] | None = None
    cpu: Annotated[int, whole_number(1, 1024)] | None = None  # Busy processes.
    memory: Bytes | None = None
    disk: Disk | None = None

    def __post_init__(self) -> None:
        _require_keys(
            self,
            reboot="[systemctl, reboot]",
            partition="[192.0.2.7]",
            cpu="2",
            memory="512 MiB",
            disk="{folder: /var/cache, size: 1 GiB}",
        )


def _require_keys(target: LinkTarget | HostTarget, **examples: str) -> None:
    """Each of these faults is described by the key of its own name, which has no default."""
    for fault, example in examples.items():
        if fault in target.faults and not getattr(target, fault):
            raise ValueError(f"the fault '{fault}' needs a key of that name, such as '{fault}: {example}'")


Target = Annotated[
    ProcessTarget | DaemonTarget | UnitTarget | ContainerTarget | LinkTarget | HostTarget | GuestTarget,
    ByKind(),
]

# These end by themselves, so a repair only waits for that.
SELF_HEALING = ("reset", "reboot")


def check_settings(target: Target, settings: Mapping[str, str]) -> None:
    known = target.settings if isinstance(target, ProcessTarget) else {}
    if not known:
        raise ValueError("the inventory gives this target no 'settings'")
    for key, value in settings.items():
        if key not in known:
            raise ValueError(f"unknown setting '{key}'; {hint(key, known)}")
        if not re.fullmatch(_SETTING, value):
            raise ValueError(f"'{value}' is not a setting: one word of letters, digits, '_' or '.'")
