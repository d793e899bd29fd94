"""Service chains: ordered functions, and the traffic that is steered through them."""

from dataclasses import dataclass
from typing import Literal

from tisvep.files.fields import IpAddress, Name, Port, ProbeUrl, Section


@dataclass(frozen=True)
class Instance(Section):
    """One guest that runs a function. The platform says what a port's name refers to."""

    guest: str
    ingress: str
    egress: str


@dataclass(frozen=True)
class Function(Section):
    name: Name
    instances: list[Instance]  # Two for 2N, three for 3N.


@dataclass(frozen=True)
class Traffic(Section):
    src_ip: IpAddress
    dst_ip: IpAddress
    entry: str  # The port at which the traffic reaches the switch.
    protocol: Literal["tcp", "udp"] | None = None
    dst_port: Port | None = None

    def __post_init__(self) -> None:
        if self.dst_port is not None and self.protocol is None:
            raise ValueError("'dst_port' needs a 'protocol'")
        if (":" in self.src_ip) != (":" in self.dst_ip):
            raise ValueError("'src_ip' and 'dst_ip' must both be IPv4 or both IPv6")


@dataclass(frozen=True)
class Chain(Section):
    hosts: list[Name]
    functions: list[Function]
    traffic: Traffic
    controller: Name | None = None  # With none, the host on which the chain stands acts as its controller.
    storage: Literal["shared", "block"] = "shared"
    url: ProbeUrl | None = None

    @property
    def guests(self) -> list[str]:
        """In chain order. A guest that runs two functions is listed once."""
        return list(dict.fromkeys(item.guest for function in self.functions for item in function.instances))

    @property
    def controllers(self) -> list[str]:
        return [self.controller] if self.controller else self.hosts

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(self.controllers + self.hosts))
