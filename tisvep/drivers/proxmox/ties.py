"""What binds a guest to its node, found out before any guest of a chain moves."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tisvep.drivers.proxmox.api import ProxmoxApi
from tisvep.drivers.proxmox.guests import GuestRecord


@dataclass(frozen=True)
class Ties:
    obstacles: list[str]  # With any of these, Proxmox moves the running guest nowhere.
    disks: list[str] = field(default_factory=list)  # Local ones, which a live migration must copy.
    devices: list[str] = field(default_factory=list)
    barred_nodes: list[str] = field(default_factory=list)


async def ties(api: ProxmoxApi, guest: GuestRecord) -> Ties:
    if guest.is_container:
        return Ties(_host_mounts(await api.get(f"{guest.path}/config")))
    answer = await api.get(f"{guest.path}/migrate")
    volumes = sorted(answer["local_disks"], key=lambda volume: volume["volid"])
    replicated = any(volume.get("referenced_in_snapshot") for volume in volumes) and any(
        str(job["guest"]) == guest.vmid for job in await api.get("cluster/replication")
    )
    return Ties(
        obstacles=[cause for volume in volumes if (cause := _obstacle(volume, replicated))],
        disks=[volume["volid"] for volume in volumes if not (volume["cdrom"] or volume["is_unused"])],
        devices=answer["local_resources"],
        # A node with nothing against it is listed too.
        barred_nodes=[node for node, reasons in answer.get("not_allowed_nodes", {}).items() if reasons],
    )


def _obstacle(volume: Mapping[str, Any], replicated: bool) -> str | None:
    name, snapshots = volume["volid"], volume.get("referenced_in_snapshot")
    if volume["cdrom"]:
        # Proxmox makes a cloud-init disk anew on the other node.
        generated = re.search(r"vm-\d+-cloudinit", name)
        return None if generated else f"the local CD-ROM {name}; eject it, or put it on shared storage"
    if name.startswith("/"):
        return f"the host's device {name}; mark it as shared if every node has it"
    if re.search(r":(\d+/)?base(vol)?-\d+-[^/]+/", name):
        return f"the linked clone {name} on local storage; use a full clone"
    if snapshots and not replicated and not volume.get("is_vmstate"):
        return f"snapshots of the local disk {name} ({', '.join(sorted(snapshots))}); delete them"
    return None


def _host_mounts(config: Mapping[str, Any]) -> list[str]:
    found = []
    for key in sorted(key for key in config if re.fullmatch(r"rootfs|mp\d+", key)):
        parts = (part if "=" in part else f"volume={part}" for part in config[key].split(","))
        mount = dict(part.split("=", 1) for part in parts)
        if mount["volume"].startswith("/") and mount.get("shared", "0") not in ("1", "on", "yes", "true"):
            found.append(f"the host's {mount['volume']} as {key}; mark it as shared if every node has it")
    return found
