"""The part of Proxmox VE's API that the driver uses, answered from the model."""

import re

from tests.drivers.proxmox.cluster import ApiError

RIGHTS = ("Sys.Audit", "VM.Audit", "VM.Migrate", "VM.PowerMgmt", "VM.Config.Disk", "Datastore.AllocateSpace")
_BOOLEANS = ("online", "restart", "with-local-disks")
_GUEST = r"/nodes/(?P<node>[^/]+)/(?P<kind>qemu|lxc)/(?P<vmid>\d+)"
_TASK = r"/nodes/(?P<node>[^/]+)/tasks/(?P<upid>[^/]+)"
_ROUTES = []


def route(method, pattern, *parameters):
    def add(handler):
        _ROUTES.append((method, pattern, set(parameters), handler))
        return handler

    return add


def answer(cluster, method, path, given):
    for verb, pattern, known, handler in _ROUTES:
        if verb == method and (match := re.fullmatch(pattern, path)):
            wrong = dict.fromkeys(given.keys() - known, "property is not defined in schema")
            wrong |= {
                key: "type check ('boolean') failed" for key in _BOOLEANS if given.get(key, "0") not in "01"
            }
            if wrong:
                raise ApiError(400, "Parameter verification failed.", wrong)
            if not cluster.online.get(match.groupdict().get("node"), True):
                raise ApiError(595, "No route to host")
            return handler(cluster, given, **match.groupdict())
    raise ApiError(501, f"Method '{method} {path}' not implemented")


def _require(cluster, path, right):
    if (path, right) in cluster.denied:
        raise ApiError(403, f"Permission check failed ({path}, {right})")


def _guest(cluster, right, node, kind, vmid):
    _require(cluster, f"/vms/{vmid}", right)
    guest = cluster.guests.get(int(vmid))
    if guest is None or (guest.node, guest.kind) != (node, kind):
        folder = "lxc" if kind == "lxc" else "qemu-server"
        raise ApiError(500, f"Configuration file 'nodes/{node}/{folder}/{vmid}.conf' does not exist")
    return guest


def _movable(cluster, node, kind, vmid):
    if not cluster.quorate:
        raise ApiError(500, "cluster not ready - no quorum?")
    guest = _guest(cluster, "VM.Migrate", node, kind, vmid)
    if guest.lock and kind == "qemu":
        raise ApiError(500, f"VM is locked ({guest.lock})")
    return guest


@route("GET", "/version")
def version(cluster, given):
    return {"version": cluster.version, "release": cluster.version.rpartition(".")[0], "repoid": "0123abcd"}


@route("GET", "/access/permissions", "path")
def permissions(cluster, given):
    path = given["path"]
    return {path: {right: 0 for right in RIGHTS if (path, right) not in cluster.denied}}


@route("GET", "/cluster/status")
def members(cluster, given):
    _require(cluster, "/", "Sys.Audit")
    nodes = [
        {"type": "node", "id": f"node/{name}", "name": name, "online": int(online)}
        for name, online in cluster.online.items()
    ]
    return [{"type": "cluster", "id": "cluster", "name": "lab", "quorate": int(cluster.quorate)}, *nodes]


@route("GET", "/cluster/resources", "type")
def resources(cluster, given):
    return [
        {
            "id": f"{guest.kind}/{vmid}",
            "type": guest.kind,
            "vmid": vmid,
            "node": cluster.listed[vmid],
            "status": "running",
        }
        for vmid, guest in cluster.guests.items()
        if (f"/vms/{vmid}", "VM.Audit") not in cluster.denied
    ]


@route("GET", _GUEST + "/status/current")
def status(cluster, given, **place):
    guest = _guest(cluster, "VM.Audit", **place)
    lock, state, ha = guest.lock, guest.state, guest.ha
    coarse = "stopped" if state == "stopped" else "running"
    return {
        "vmid": guest.vmid,
        "status": coarse,
        "ha": {"managed": 1, "state": ha} if ha else {"managed": 0},
        **({"qmpstatus": state if guest.answers_qmp else coarse} if guest.kind == "qemu" else {}),
        **({"lock": lock} if lock else {}),
    }


@route("GET", "/cluster/replication")
def replication_jobs(cluster, given):
    replicated = [vmid for vmid, guest in cluster.guests.items() if guest.replicated]
    return [
        {"id": f"{vmid}-0", "guest": vmid, "jobnum": 0, "target": "pve-2", "type": "local"}
        for vmid in replicated
    ]


@route("GET", _GUEST.replace("qemu|", "") + "/config")
def container_config(cluster, given, **place):
    guest = _guest(cluster, "VM.Audit", **place)
    return {"digest": "0" * 40, "rootfs": f"{guest.disk}:vm-{guest.vmid}-disk-0,size=8G"} | guest.config


@route("GET", _GUEST.replace("|lxc", "") + "/migrate")
def preconditions(cluster, given, **place):
    guest = _movable(cluster, **place)
    others = [node for node in cluster.online if node != guest.node]
    disks = [{"volid": f"local:vm-{guest.vmid}-cloudinit", "cdrom": 1, "is_unused": 0, "size": 4096}]
    if guest.disk != "ceph":
        disks.append(
            {"volid": f"{guest.disk}:vm-{guest.vmid}-disk-0", "cdrom": 0, "is_unused": 0, "size": 2**30}
        )
    return {
        "running": int(guest.state != "stopped"),
        "local_disks": [*disks, *guest.volumes],
        "local_resources": list(guest.devices),
        "allowed_nodes": [node for node in others if node not in cluster.barred],
        "not_allowed_nodes": {
            node: {"unavailable_storages": [guest.disk]} if node in cluster.barred else {} for node in others
        },
        "mapped-resources": [],
        "mapped-resource-info": {},
        "has-dbus-vmstate": 1,
    }


@route(
    "POST",
    _GUEST.replace("|lxc", "") + "/migrate",
    "target",
    "online",
    "with-local-disks",
    "targetstorage",
    "bwlimit",
)
@route("POST", _GUEST.replace("qemu|", "") + "/migrate", "target", "restart", "target-storage", "bwlimit")
def migrate(cluster, given, **place):
    if given["target"] == place["node"]:
        raise ApiError(400, "Parameter verification failed.", {"target": "target is local node."})
    guest = _movable(cluster, **place)
    if given["target"] not in cluster.online:
        raise ApiError(500, f"no such cluster node '{given['target']}'")
    if guest.state != "stopped" and "1" not in (given.get("online"), given.get("restart")):
        raise ApiError(500, "can't migrate running VM without --online")
    if storage := given.get("targetstorage") or given.get("target-storage"):
        _require(cluster, f"/vms/{guest.vmid}", "VM.Config.Disk")
        _require(cluster, f"/storage/{storage}", "Datastore.AllocateSpace")
    return cluster.migrate(
        guest, given["target"], given.get("with-local-disks") == "1", storage, int(given.get("bwlimit", 0))
    )


@route("POST", _GUEST + "/status/(?P<action>stop|start)")
@route("POST", _GUEST.replace("|lxc", "") + "/status/(?P<action>reset|suspend|resume)")
def power(cluster, given, action, **place):
    guest = _guest(cluster, "VM.PowerMgmt", **place)
    if guest.state == "stopped" and action not in ("stop", "start"):
        raise ApiError(500, f"VM {guest.vmid} not running")
    return cluster.power(guest, action)


def _described(task):
    fields = ("node", "type", "user", "pstart", "starttime", "upid")
    return {"id": str(task.vmid), "pid": task.pstart} | {name: getattr(task, name) for name in fields}


def _task(cluster, node, upid):
    for task in cluster.tasks:
        if (task.node, task.upid) == (node, upid):
            return task
    raise ApiError(400, "Parameter verification failed.", {"upid": "no such task"})


@route("GET", "/nodes/(?P<node>[^/]+)/tasks", "source", "limit")
def task_list(cluster, given, node):
    listing = []
    for task in cluster.tasks[::-1]:
        if task.node == node and (ending := task.exitstatus):
            listing.append(_described(task) | {"status": ending, "endtime": task.starttime})
        elif task.node == node and given.get("source") in ("all", "active"):
            listing.append(_described(task) | {"status": "RUNNING"})
    return listing[: int(given.get("limit", 50))]


@route("GET", _TASK + "/status")
def task_status(cluster, given, **place):
    task = _task(cluster, **place)
    ending = task.exitstatus
    return _described(task) | (
        {"status": "stopped", "exitstatus": ending} if ending else {"status": "running"}
    )


@route("GET", _TASK + "/log", "start", "limit")
def task_log(cluster, given, **place):
    lines = [{"n": number, "t": line} for number, line in enumerate(_task(cluster, **place).log, 1)]
    return lines[int(given.get("start", 0)) :][: int(given.get("limit", 50)) or None]
