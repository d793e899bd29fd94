"""Faults on the node as a whole."""

from tisvep.drivers.linux.faults import packets, pressure
from tisvep.drivers.linux.faults.reboot import Reboot
from tisvep.drivers.linux.faults.target import Builders, Fault, FaultSite
from tisvep.inventory.targets import HostTarget

_Site = FaultSite[HostTarget]
builds = Builders[_Site]()


@builds("reboot")
def _reboot(site: _Site) -> Fault:
    obstacle = None
    if site.local:
        obstacle = "a reboot of a node with 'local: true' would end the controller too"
    elif not site.lasting:
        obstacle = "this agent keeps no state that would outlast a reboot; start it with `tisvep deploy`"
    reboot = Reboot(site.setting, site.record("reboot"), site.folder / "reboot.log", obstacle)
    site.stack.push_async_callback(reboot.close)
    return reboot


@builds("partition")
def _partition(site: _Site) -> Fault:
    return packets.partition(site.owner, site.setting)


@builds("cpu")
def _cpu(site: _Site) -> Fault:
    return _ending_with_agent(site, pressure.cpu(site.setting))


@builds("memory")
def _memory(site: _Site) -> Fault:
    return _ending_with_agent(site, pressure.memory(site.setting))


@builds("disk")
def _disk(site: _Site) -> Fault:
    return _ending_with_agent(site, pressure.disk(site.setting))


def _ending_with_agent(site: _Site, fault: Fault) -> Fault:
    site.stack.push_async_callback(fault.repair)
    return fault
