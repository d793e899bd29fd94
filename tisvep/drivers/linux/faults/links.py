"""Faults on a network interface."""

from tisvep.drivers.linux.faults import packets
from tisvep.drivers.linux.faults.link_state import LinkDown
from tisvep.drivers.linux.faults.target import Builders, Fault, FaultSite
from tisvep.drivers.linux.marks import digest
from tisvep.inventory.targets import LinkTarget

_Site = FaultSite[LinkTarget]
builds = Builders[_Site]()


@builds("down")
def _down(site: _Site) -> Fault:
    return LinkDown(site.target.interface, site.record("link"))


@builds("loss")
def _loss(site: _Site) -> Fault:
    return packets.loss(site.owner, site.target.interface, site.setting)


@builds("delay")
def _delay(site: _Site) -> Fault:
    # Above the handles that people choose, and below those that the kernel gives out.
    handle = 0x4000 + int(digest(site.owner), 16) % 0x4000
    return packets.Delay(site.target.interface, site.setting, f"{handle:x}:")
