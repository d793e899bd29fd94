"""Faults on servers, each beside its repair."""

from collections.abc import Mapping
from dataclasses import dataclass

from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.openstack.api import CloudApi, CloudError, Json, nothing_changed_yet
from tisvep.drivers.openstack.servers import Server, find_server, refresh
from tisvep.drivers.waiting import Seen, poll


@dataclass(frozen=True)
class _Fault:
    action: Json
    status: str  # Once the action has ended.
    repair: Json | None


_FAULTS = {
    "stop": _Fault({"os-stop": None}, "SHUTOFF", {"os-start": None}),
    "pause": _Fault({"pause": None}, "PAUSED", {"unpause": None}),
    "reset": _Fault({"reboot": {"type": "HARD"}}, "ACTIVE", None),
}


@dataclass(frozen=True)
class ServerFaults:
    api: CloudApi
    guests: Mapping[str, str]  # By target.
    interval: float

    async def inject(self, target: str, fault: str) -> Outcome:
        server = await self._find(target)
        if not server.running:
            raise Refusal(f"{target} is not running: {server.guest} is {server.state}")
        return await self._act(server, _FAULTS[fault].action, _FAULTS[fault].status)

    async def repair(self, target: str, fault: str) -> Outcome:
        server, kind = await self._find(target), _FAULTS[fault]
        if server.task:
            # The fault may still be on its way, if its request passed the deadline.
            server = (await self._idle(server)).value
        if server.status == "ERROR":
            raise Failure(
                f"{server.guest} is {server.state}; try `openstack server reboot --hard {server.id}`"
            )
        if kind.repair is None or server.status != kind.status:
            return Outcome(changed=False)
        return await self._act(server, kind.repair, "ACTIVE")

    async def _find(self, target: str) -> Server:
        await self.api.settle()
        with nothing_changed_yet():
            return await find_server(self.api, self.guests[target])

    async def _act(self, server: Server, action: Json, status: str) -> Outcome:
        try:
            await self.api.write("compute", "POST", f"/servers/{server.id}/action", action)
        except CloudError as error:
            if error.status in (403, 404, 409):
                raise Refusal(str(error)) from error
            raise
        # Nova sets the task before it answers, so a server without one has been dealt with.
        seen = await self._idle(server)
        if seen.value.status != status:
            raise Failure(
                f"after {next(iter(action))}, {server.guest} is {seen.value.state} and not {status}"
            )
        return Outcome(unfinished_at=seen.unfinished_at)

    async def _idle(self, server: Server) -> Seen[Server]:
        async def look() -> Server | None:
            current = await refresh(self.api, server)
            return current if current.task is None or current.status == "ERROR" else None

        return await poll(look, self.interval)
