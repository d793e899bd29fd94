"""An inventory as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tisvep.files.fields import Name, Section, Version
from tisvep.inventory.chains import Chain
from tisvep.inventory.clients import WorkloadClient
from tisvep.inventory.commands import Command
from tisvep.inventory.linux import Netfilter
from tisvep.inventory.mock import Mock
from tisvep.inventory.secrets import SecretField
from tisvep.inventory.targets import CommandTarget, GuestTarget, Target, check_settings
from tisvep.inventory.transports import Login, Mqtt, SshAccess, Transport


@dataclass(frozen=True)
class PlatformSettings(Section):
    """The `platform` section. Each platform adds its own keys, in a subclass."""

    kind: str


@dataclass(frozen=True)
class Node(Section):
    address: str | None = None
    hostname: str | None = None  # What the platform calls this node, if not its name here.
    local: bool = False  # The controller starts this node's agent, on its own machine.
    firewall: Netfilter | None = None  # Where 315 puts its rule.
    observer: bool = False  # Its agent may probe every URL of the inventory, and not only its own.
    maintenance: list[str] | None = None  # The command that rejuvenates it.
    ssh: SshAccess = field(default_factory=SshAccess)
    mqtt: Login | None = None  # Who its agent is to the broker.
    key: SecretField | None = None  # Takes the place of the testbed's key, for this node.


@dataclass(frozen=True)
class Inventory(Section):
    version: Version
    name: Name
    nodes: dict[Name, Node]
    key: SecretField | None = None
    transport: Transport = field(default_factory=Mqtt)
    platform: PlatformSettings | None = None
    chains: dict[Name, Chain] = field(default_factory=dict)
    targets: dict[Name, Target] = field(default_factory=dict)
    clients: dict[Name, WorkloadClient] = field(default_factory=dict)
    mock: Mock = field(default_factory=Mock)
    commands: dict[Name, Command] = field(default_factory=dict)

    @property
    def guest_targets(self) -> dict[str, GuestTarget]:
        return {name: target for name, target in self.targets.items() if isinstance(target, GuestTarget)}

    def commands_of(self, target: str) -> list[Command]:
        """Its faults, their repairs and its check."""
        found = self.targets[target]
        if not isinstance(found, CommandTarget):
            return []
        repairs = [self.commands[fault].repair for fault in found.faults]
        return [self.commands[name] for name in (*found.faults, *repairs, found.check) if name]

    def check_settings(self, target: str, settings: Mapping[str, str]) -> None:
        check_settings(self.targets[target], settings)
        for command in self.commands_of(target):
            command.check_settings(command.share_of(settings))

    def hostname(self, node: str) -> str:
        return self.nodes[node].hostname or node

    def layers_below(self, target: str) -> list[str]:
        """What a target runs on, nearest first."""
        layers: list[str] = []
        while (below := self.targets[target].runs_on) in self.targets and below not in layers:
            assert below is not None
            layers.append(target := below)
        return layers

    def neighbours(self, chain: str) -> list[str]:
        """The chains that share a host with this one, itself included."""
        hosts = set(self.chains[chain].hosts)
        return [name for name, other in self.chains.items() if hosts & set(other.hosts)]

    def find_host(self, chain: str, word: str) -> str | None:
        """Which of a chain's hosts goes by this name or address."""
        hosts = self.chains[chain].hosts
        if word in hosts:
            return word
        return next((host for host in hosts if word in (self.hostname(host), self.nodes[host].address)), None)
