"""Chains: guests that move together, and any traffic that is steered through them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from tisvep.files.fields import IpAddress, Name, Place, Port, ProbeUrl, Section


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
    """Either functions with their traffic, or guests alone."""

    hosts: list[Name] = field(default_factory=list)  # With none, the platform chooses.
    functions: list[Function] = field(default_factory=list)
    traffic: Traffic | None = None
    controller: Name | None = None  # With none, the host on which the chain stands acts as its controller.
    storage: Literal["shared", "block", "auto"] | None = None  # Never None once the chain is made.
    url: ProbeUrl | None = None
    guests: list[str] = field(default_factory=list)  # In chain order, each once. Functions fill it in.

    def __post_init__(self) -> None:
        running = list(dict.fromkeys(it.guest for function in self.functions for it in function.instances))
        if self.functions and self.guests and self.guests != running:
            raise ValueError("give either 'functions' or 'guests', not both")
        object.__setattr__(self, "guests", self.guests or running)
        object.__setattr__(self, "storage", self.storage or ("shared" if self.steered else "auto"))

    def guest_places(self, place: Place) -> Iterator[tuple[Place, str]]:
        """Wherever the file names one of its guests, given the chain's own place."""
        for position, function in enumerate(self.functions):
            for index, item in enumerate(function.instances):
                yield (*place, "functions", position, "instances", index, "guest"), item.guest
        for index, guest in enumerate([] if self.functions else self.guests):
            yield (*place, "guests", index), guest

    @property
    def steered(self) -> bool:
        return self.traffic is not None

    @property
    def steered_traffic(self) -> Traffic:
        """For code that only a steered chain reaches."""
        assert self.traffic is not None
        return self.traffic

    @property
    def controllers(self) -> list[str]:
        return [self.controller] if self.controller else self.hosts

    @property
    def receivers(self) -> list[str]:
        """The nodes that take messages for a host."""
        return self.hosts or self.controllers

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(self.controllers + self.hosts))
