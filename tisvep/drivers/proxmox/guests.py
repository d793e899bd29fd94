"""Finds guests, and reads their state from the node that holds them."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.proxmox.api import ProxmoxApi, Rejected

_HA_AT_WORK = (
    "migrate",
    "relocate",
    "request_stop",
    "request_start",
    "request_start_balance",
    "fence",
    "recovery",
)


@dataclass(frozen=True)
class GuestRecord:
    vmid: str
    kind: str  # qemu or lxc
    node: str
    state: str  # running, stopped, or one of QEMU's own such as paused
    lock: str | None
    ha: str | None  # The state in which HA holds it, if HA manages it.

    def __str__(self) -> str:
        return f"{'container' if self.is_container else 'VM'} {self.vmid}"

    @property
    def is_container(self) -> bool:
        return self.kind == "lxc"

    @property
    def path(self) -> str:
        return f"nodes/{self.node}/{self.kind}/{self.vmid}"

    @property
    def busy(self) -> bool:
        # HA says "started" a round before it starts the guest.
        about_to_start = (self.ha, self.state) == ("started", "stopped")
        return self.lock is not None or self.ha in _HA_AT_WORK or about_to_start

    def runs_on(self, node: str) -> bool:
        """A migration hands the guest over before it resumes and unlocks it."""
        return self.node == node and self.state == "running" and self.lock != "migrate"

    def objection(self) -> str | None:
        """Why it must be neither moved nor faulted now."""
        if self.lock:
            tool = "pct" if self.is_container else "qm"
            cure = f"wait, or if no task holds it, run `{tool} unlock {self.vmid}`"
            return f"{self} is locked ({self.lock}); {cure}"
        if self.state != "running":
            return f"{self} is {self.state}, not running"
        if self.ha not in (None, "started"):
            return f"HA holds {self} in the state '{self.ha}'; wait until it is 'started'"
        return None

    def require_fit(self) -> None:
        if objection := self.objection():
            raise Refusal(objection)


async def read(api: ProxmoxApi, vmid: str, kind: str, node: str) -> GuestRecord | None:
    """None if the guest is not on that node."""
    try:
        status = await api.get(f"nodes/{node}/{kind}/{vmid}/status/current")
    except Rejected as error:
        # This comes as a 500, like most other errors.
        if "does not exist" in str(error):
            return None
        raise
    # `status` says "running" of a paused VM too.
    state = status.get("qmpstatus", status["status"])
    ha = (status["ha"].get("state") or "queued") if status["ha"].get("managed") else None
    return GuestRecord(vmid, kind, node, state, status.get("lock"), ha)


async def find(api: ProxmoxApi, vmids: Sequence[str]) -> list[GuestRecord]:
    """The cluster's list lags by up to 10 s, so it only says which node to ask first."""
    listed = {str(item["vmid"]): item for item in await api.get("cluster/resources", type="vm")}
    if unknown := [vmid for vmid in vmids if vmid not in listed]:
        raise Failure(f"the cluster has no guest {', '.join(unknown)}, or the token lacks VM.Audit on it")
    return await asyncio.gather(
        *(_trace(api, vmid, listed[vmid]["type"], listed[vmid]["node"]) for vmid in vmids)
    )


async def _trace(api: ProxmoxApi, vmid: str, kind: str, last_seen: str) -> GuestRecord:
    if guest := await read(api, vmid, kind, last_seen):
        return guest
    # Twice round, since it may move to a node that has just been asked.
    for node in 2 * await online_nodes(api):
        if guest := await read(api, vmid, kind, node):
            return guest
    raise Failure(f"guest {vmid} has left {last_seen} and is on no node that is online")


async def online_nodes(api: ProxmoxApi) -> list[str]:
    members = await api.get("cluster/status")
    return [item["name"] for item in members if item["type"] == "node" and item.get("online")]
