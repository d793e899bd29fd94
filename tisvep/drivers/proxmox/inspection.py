"""Asks the cluster whether it is fit for a campaign, and changes nothing."""

import re
from collections import defaultdict
from collections.abc import Awaitable, Iterator
from contextlib import closing
from dataclasses import replace

from tisvep.drivers.capabilities import Failure, Finding
from tisvep.drivers.proxmox.api import ProxmoxApi
from tisvep.drivers.proxmox.faults import impossible
from tisvep.drivers.proxmox.guests import GuestRecord, find
from tisvep.drivers.proxmox.ties import ties
from tisvep.errors import hint
from tisvep.inventory.chains import Chain
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import GuestTarget

_CHECKED_RELEASE = 9


async def inspect(api: ProxmoxApi, inventory: Inventory) -> list[Finding]:
    try:
        findings = [_version((await api.get("version"))["version"])]
    except Failure as error:
        return [Finding("proxmox", "error", str(error))]
    findings += await _spare_hosts(api)
    findings += await _or_error("token", _rights(api, inventory))
    findings += await _or_error("cluster", _members(api, inventory))
    for vmid in dict.fromkeys([*_chain_guests(inventory), *(item.guest for item in _targets(inventory))]):
        findings += await _or_error(f"guest {vmid}", _guest(api, inventory, vmid))
    return findings


async def _or_error(subject: str, check: Awaitable[list[Finding]]) -> list[Finding]:
    try:
        return await check
    except Failure as error:
        return [Finding(subject, "error", str(error))]


async def _spare_hosts(api: ProxmoxApi) -> list[Finding]:
    """One that is wrong would otherwise show only when it is needed."""
    findings = []
    for host in (host for host in api.settings.hosts if host != api.host):
        with closing(ProxmoxApi(replace(api.settings, host=host))) as spare:
            try:
                await spare.get("version")
            except Failure as error:
                findings.append(Finding("proxmox", "warning", str(error)))
    return findings


def _targets(inventory: Inventory) -> list[GuestTarget]:
    return list(inventory.guest_targets.values())


def _chain_guests(inventory: Inventory) -> list[str]:
    return [vmid for chain in inventory.chains.values() for vmid in chain.guests]


def _hostnames(inventory: Inventory) -> list[str]:
    hosts = (host for chain in inventory.chains.values() for host in chain.hosts)
    return list(dict.fromkeys(map(inventory.hostname, hosts)))


def _version(version: str) -> Finding:
    if version.split(".")[0] == str(_CHECKED_RELEASE):
        return Finding("proxmox", "ok", f"Proxmox VE {version}")
    return Finding(
        "proxmox", "warning", f"Proxmox VE {version}; tisvep follows the API of {_CHECKED_RELEASE}.x"
    )


def _needed_rights(api: ProxmoxApi, inventory: Inventory) -> dict[str, set[str]]:
    needed: dict[str, set[str]] = defaultdict(set)
    for path in ("/", *(f"/nodes/{name}" for name in _hostnames(inventory))):
        needed[path].add("Sys.Audit")
    for chain in inventory.chains.values():
        storages = [name for node, name in api.settings.target_storage.items() if node in chain.hosts]
        for name in storages:
            needed[f"/storage/{name}"].add("Datastore.AllocateSpace")
        for vmid in chain.guests:
            needed[f"/vms/{vmid}"] |= {"VM.Audit", "VM.Migrate", *(["VM.Config.Disk"] if storages else [])}
    for target in _targets(inventory):
        needed[f"/vms/{target.guest}"] |= {"VM.Audit", "VM.PowerMgmt"}
    return needed


async def _rights(api: ProxmoxApi, inventory: Inventory) -> list[Finding]:
    lacking = []
    for path, needed in _needed_rights(api, inventory).items():
        # The value beside each right says only whether it reaches the paths below.
        held = (await api.get("access/permissions", path=path)).get(path, {})
        lacking += [f"{right} on {path}" for right in sorted(needed - held.keys())]
    if lacking:
        return [Finding("token", "error", f"grant both the token and its user {', '.join(lacking)}")]
    return [Finding("token", "ok", f"{api.settings.token_id} has the rights that it needs")]


async def _members(api: ProxmoxApi, inventory: Inventory) -> list[Finding]:
    members, errors = await api.get("cluster/status"), []
    online = {item["name"]: item.get("online") for item in members if item["type"] == "node"}
    if any(item["type"] == "cluster" and not item.get("quorate") for item in members):
        errors.append("it has no quorum, so no guest can move or start")
    for name in _hostnames(inventory):
        if name not in online:
            errors.append(f"it has no node '{name}', so give that node a 'hostname'; {hint(name, online)}")
        elif not online[name]:
            errors.append(f"its node {name} is offline")
    sound = Finding("cluster", "ok", f"online: {', '.join(sorted(name for name in online if online[name]))}")
    return [Finding("cluster", "error", error) for error in errors] or [sound]


async def _guest(api: ProxmoxApi, inventory: Inventory, vmid: str) -> list[Finding]:
    [guest] = await find(api, [vmid])
    subject, objection = f"guest {vmid}", guest.objection()
    findings = [Finding(subject, "error", objection)] if objection else []
    for fault in (fault for item in _targets(inventory) if item.guest == vmid for fault in item.faults):
        if cause := impossible(guest, fault):
            findings.append(Finding(subject, "error", cause))
    if guest.ha:
        findings.append(Finding(subject, "warning", f"HA manages {guest}, so its times include HA's queue"))
    for chain in (chain for chain in inventory.chains.values() if vmid in chain.guests):
        findings += _foreign_interfaces(subject, guest, chain)
        if len(chain.hosts) > 1 and not objection:
            findings += await _mobility(api, inventory, guest, chain)
    return findings or [Finding(subject, "ok", f"{guest} runs on {guest.node}")]


def _foreign_interfaces(subject: str, guest: GuestRecord, chain: Chain) -> Iterator[Finding]:
    """A host cannot tell a misspelt interface from one whose guest is elsewhere, but its name can."""
    instances = (item for step in chain.functions for item in step.instances if item.guest == guest.vmid)
    own = {name for item in instances for name in (item.ingress, item.egress)}
    prefix = "veth" if guest.is_container else "tap"
    for name in sorted(own):
        if not re.fullmatch(rf"{prefix}{guest.vmid}i\d+|fw(ln|pr){guest.vmid}[op]\d+", name):
            detail = f"{name} is not how Proxmox names its interfaces: net0 is {prefix}{guest.vmid}i0"
            yield Finding(subject, "warning", detail)


async def _mobility(api: ProxmoxApi, inventory: Inventory, guest: GuestRecord, chain: Chain) -> list[Finding]:
    subject, errors, warnings = f"guest {guest.vmid}", [], []
    bound = await ties(api, guest)
    copies = chain.storage != "shared" and (guest.is_container or bound.disks)
    if guest.ha and copies and api.settings.target_storage.keys() & set(chain.hosts):
        errors.append(f"HA manages {guest} and would ignore 'target_storage'")
    errors += [f"it cannot move with {obstacle}" for obstacle in bound.obstacles]
    if guest.is_container:
        warnings.append(f"{guest} cannot migrate live: each move restarts it, and copies any local volumes")
    else:
        if bound.disks and chain.storage == "shared":
            errors.append(f"it has the local disks {', '.join(bound.disks)}; give the chain 'storage: auto'")
        if not bound.disks and chain.storage == "block":
            warnings.append("it has no local disk, so 'storage: block' copies nothing")
        if bound.devices:
            errors.append(f"{', '.join(bound.devices)} binds it to {guest.node}")
        for host in chain.hosts:
            if inventory.hostname(host) in bound.barred_nodes and host not in api.settings.target_storage:
                errors.append(f"{host} lacks its storage or a device, or an HA rule keeps it away")
    return [
        *(Finding(subject, "error", detail) for detail in errors),
        *(Finding(subject, "warning", detail) for detail in warnings),
    ]
