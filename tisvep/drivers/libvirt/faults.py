"""Stops, resets and pauses a guest, and undoes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import methodcaller

from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.libvirt.daemon import Daemon, library
from tisvep.inventory.spec import Inventory

_ACTIONS = {"stop": "destroy", "pause": "suspend", "reset": "reset"}


@dataclass(frozen=True)
class GuestFaults:
    _inventory: Inventory
    _node: str
    _daemons: Mapping[str, Daemon]

    async def inject(self, target: str, fault: str) -> Outcome:
        own, guest = self._daemons[self._node], self._inventory.guest_targets[target].guest
        await own.require_running(guest)
        if fault == "stop" and not await own.on(guest, methodcaller("isPersistent")):
            raise Refusal(f"{guest} is not defined on {self._node}, so nothing could start it again")
        await own.on(guest, methodcaller(_ACTIONS[fault]))
        return Outcome()

    async def repair(self, target: str, fault: str) -> Outcome:
        own, guest = self._daemons[self._node], self._inventory.guest_targets[target].guest
        match fault, await own.state(guest):
            case "stop", "stopped" if not await self._runs_elsewhere(guest):
                await own.on(guest, methodcaller("create"))
            case "pause", "paused":
                await own.on(guest, methodcaller("resume"))
            case _:
                return Outcome(changed=False)
        return Outcome()

    async def _runs_elsewhere(self, guest: str) -> bool:
        """A guest that has migrated is still defined here, and starting it would make two of it."""
        _, reason = await self._daemons[self._node].on(guest, methodcaller("state"))
        hosts = {
            host for chain in self._inventory.chains.values() if guest in chain.guests for host in chain.hosts
        }
        for host in sorted(hosts - {self._node}):
            try:
                if await self._daemons[host].state(guest) not in ("absent", "stopped"):
                    return True
            except Failure as error:
                if reason != library().VIR_DOMAIN_SHUTOFF_DESTROYED:
                    raise Refusal(
                        f"{guest} is not started here, since it may run on {host}: {error}"
                    ) from error
        return False
