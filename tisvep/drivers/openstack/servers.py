"""What nova says about servers and their migrations."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import dataclass

from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.openstack.api import CloudApi, Json, is_id

_ENDED = ("completed", "done", "failed", "error", "cancelled")


@dataclass(frozen=True)
class Server:
    guest: str  # As the inventory writes it.
    id: str
    status: str
    task: str | None
    fault: str
    host: str | None  # None on no host, and for a user who may not see hosts.

    @property
    def running(self) -> bool:
        return self.status == "ACTIVE" and self.task is None

    @property
    def state(self) -> str:
        remark = self.task or self.fault
        return f"{self.status} ({remark})" if remark else self.status


@dataclass(frozen=True)
class MigrationRecord:
    """Nova's record of a live migration."""

    id: str
    status: str

    @property
    def ended(self) -> bool:
        return self.status in _ENDED


@dataclass(frozen=True)
class Position:
    server: Server
    move: MigrationRecord | None  # The latest.

    @property
    def busy(self) -> bool:
        """Nova clears the task before it closes the record, and on some failures after. Both must end."""
        return self.server.task is not None or (self.move is not None and not self.move.ended)

    def __str__(self) -> str:
        record = f"is '{self.move.status}'" if self.move else "is not on record"
        server = self.server
        return f"{server.guest} is {server.state} on {server.host}, and its last migration {record}"


async def find_server(api: CloudApi, guest: str) -> Server:
    """Looked up anew for each request, since a server may be rebuilt under its name while an agent runs."""
    login = await api.login()
    if is_id(guest):
        found = [(await api.get("compute", f"/servers/{guest}"))["server"]]
    else:
        # Nova hands the name to its database as a pattern, and databases differ on how to escape one.
        pattern = re.sub(r"[^A-Za-z0-9_-]+", ".+", guest)
        similar = await api.collect("compute", "/servers/detail", "servers", name=f"^{pattern}$")
        found = [server for server in similar if server["name"] == guest]
    found = [server for server in found if server["tenant_id"] == login.project_id]
    return _server(guest, only(found, "server", guest, login.project))


async def find_servers(api: CloudApi, guests: Sequence[str]) -> list[Server]:
    """The servers of a chain. Each has a host."""
    servers = await asyncio.gather(*(find_server(api, guest) for guest in guests))
    named: dict[str, str] = {}
    for server in servers:
        if server.host is None and server.status in ("ACTIVE", "MIGRATING", "PAUSED", "SHUTOFF"):
            raise Refusal(
                f"this user may not see on which host {server.guest} runs; it needs the role admin, "
                "or the rights that docs/openstack.md lists"
            )
        if server.host is None:
            raise Refusal(f"{server.guest} is {server.state}, and nova shows no host for it")
        if (other := named.setdefault(server.id, server.guest)) != server.guest:
            raise Refusal(f"'{other}' and '{server.guest}' are one server; write it the same way throughout")
    return servers


def only(found: Sequence[Json], kind: str, word: str, project: str) -> Json:
    if not found:
        raise Refusal(f"project {project} has no {kind} '{word}'; correct the inventory, or the project")
    if len(found) > 1:
        ids = ", ".join(sorted(item["id"] for item in found))
        raise Refusal(f"{len(found)} {kind}s are named '{word}'; put one's id in the inventory: {ids}")
    return found[0]


async def refresh(api: CloudApi, server: Server) -> Server:
    return _server(server.guest, (await api.get("compute", f"/servers/{server.id}"))["server"])


async def last_move(api: CloudApi, server: Server) -> MigrationRecord | None:
    # Nova lists the newest first. `limit` is a page size, so only the first page is read.
    page = await api.get(
        "compute",
        "/os-migrations",
        instance_uuid=server.id,
        project_id=(await api.login()).project_id,
        migration_type="live-migration",
        limit=1,
    )
    return next((MigrationRecord(record["uuid"], record["status"]) for record in page["migrations"]), None)


async def survey(api: CloudApi, guests: Sequence[str]) -> list[Position]:
    servers = await find_servers(api, guests)
    moves = await asyncio.gather(*(last_move(api, server) for server in servers))
    return list(map(Position, servers, moves))


def _server(guest: str, body: Json) -> Server:
    fault = body.get("fault", {}).get("message", "")
    task, host = body.get("OS-EXT-STS:task_state"), body.get("OS-EXT-SRV-ATTR:host")
    return Server(guest, body["id"], body["status"], task, fault, host)
