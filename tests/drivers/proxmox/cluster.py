"""A model of a Proxmox VE cluster: its guests, its tasks and its HA manager. `server` puts the API on it."""

import itertools
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field

TOKEN_ID = "tisvep@pve!campaigns"
SECRET = "0b5f6c1e-7d2a-4c39-9e81-5a4d3c2b1a00"
_STEP = 0.005


class ApiError(Exception):
    def __init__(self, status, reason, errors=None):
        super().__init__(reason)
        self.status, self.errors = status, errors


@dataclass
class Guest:
    vmid: int
    kind: str = "qemu"
    node: str = "pve-1"
    state: str = "running"
    lock: str | None = None
    ha: str | None = None
    disk: str = "ceph"  # The only shared storage.
    devices: tuple = ()
    volumes: tuple = ()  # Further local ones, as Proxmox lists them before a migration.
    config: dict = field(default_factory=dict)
    replicated: bool = False
    answers_qmp: bool = True
    speed_limit: int | None = None  # KiB/s: the VM's own, or the datacenter's.
    downtime: int | None = 42
    resets: int = 0
    # How its next task goes wrong: rollback, warning, contended, offline, stays locked, or ignored by HA.
    mishap: str | None = None
    follower: int | None = None  # HA moves that guest along with this one.

    def take(self, mishap):
        happens = self.mishap == mishap
        if happens:
            self.mishap = None
        return happens


@dataclass
class Task:
    node: str
    type: str
    vmid: int
    user: str
    pstart: int
    starttime: int = field(default_factory=lambda: int(time.time()))
    exitstatus: str | None = None
    log: list = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)
    ended: float | None = None

    @property
    def upid(self):
        numbers = f"{self.pstart:08X}:{self.pstart:08X}:{self.starttime:08X}"
        return f"UPID:{self.node}:{numbers}:{self.type}:{self.vmid}:{self.user}:"


class Cluster:
    def __init__(self):
        self.online = {"pve-1": True, "pve-2": True, "pve-3": True}
        self.quorate, self.version = True, "9.1.4"
        self.guests = {vmid: Guest(vmid) for vmid in (101, 102, 103)} | {201: Guest(201, "lxc")}
        # /cluster/resources never catches up here, which is worse than any real lag.
        self.listed = dict.fromkeys(self.guests, "pve-1")
        self.tasks = []
        self.denied = set()  # Of (path, right).
        self.barred = set()  # Nodes that lack the guests' storage.
        self.on_move = lambda guest, source: None
        self.held, self.reached = set(), defaultdict(int)
        self._serials, self._threads = itertools.count(1), []

    def phase(self, name):
        """A moment in the work, at which a test can hold the cluster still."""
        self.reached[name] += 1
        time.sleep(_STEP)
        while name in self.held:
            time.sleep(_STEP)

    def close(self):
        self.held.clear()
        for thread in self._threads:
            thread.join()

    def _later(self, work):
        thread = threading.Thread(target=work)
        thread.start()
        self._threads.append(thread)

    def _open(self, guest, kind, user):
        self.tasks.append(task := Task(guest.node, kind, guest.vmid, user, next(self._serials)))
        return task

    def _run(self, task, guest, work):
        if not task.type.startswith("ha") and guest.take("contended"):
            status = f"can't lock file '/var/lock/qemu-server/lock-{guest.vmid}.conf' - got timeout"
        else:
            status = work(task) or "OK"
        if status == "OK" and not task.type.startswith("ha") and guest.take("warning"):
            task.log.append("WARN: the machine type is deprecated")
            status = "WARNINGS: 1"
        task.ended, task.exitstatus = time.monotonic(), status

    def _start(self, guest, kind, work):
        task = self._open(guest, kind, TOKEN_ID)
        self._later(lambda: self._run(task, guest, work))
        return task.upid

    def _as_ha(self, guest, kind, work):
        self._run(self._open(guest, kind, "root@pam"), guest, work)

    def _queue(self, guest, kind, work):
        def when_its_turn_comes():
            self.phase("queued")
            if not guest.take("ignored"):
                work()

        return self._start(guest, kind, lambda task: self._later(when_its_turn_comes))

    def migrate(self, guest, target, local_disks, storage, bwlimit):
        if guest.ha:
            return self._queue(guest, "hamigrate", lambda: self._ha_migrate(guest, target))
        if guest.kind == "lxc":
            return self._start(guest, "vzmigrate", lambda task: self._restart(task, guest, target, storage))
        return self._start(
            guest, "qmigrate", lambda task: self._live(task, guest, target, local_disks, storage, bwlimit)
        )

    def _ha_migrate(self, guest, target):
        if guest.follower:
            self.guests[guest.follower].ha = "migrate"
            self._later(lambda: self._ha_migrate(self.guests[guest.follower], target))
        guest.ha = "migrate"
        self.phase("assigned")
        if guest.kind == "qemu":
            self._as_ha(guest, "qmigrate", lambda task: self._live(task, guest, target, True, None))
            self.phase("not yet reported")
        else:
            self._as_ha(guest, "vzshutdown", lambda task: self._become(guest, "stopped"))
            self._as_ha(guest, "vzmigrate", lambda task: self._restart(task, guest, target, None))
            self.phase("moved but not started")
            guest.ha = "started"
            self.phase("due to start")
            self._as_ha(guest, "vzstart", lambda task: self._become(guest, "running"))
        guest.ha = "started"

    def _live(self, task, guest, target, local_disks, storage, bwlimit=None):
        self.phase("preparing")
        if guest.take("offline"):
            guest.state = "stopped"
        if guest.disk != "ceph" and not local_disks:
            task.log.append("ERROR: can't live migrate attached local disks without with-local-disks option")
            return "migration aborted"
        guest.lock, state = "migrate", guest.state
        if limit := min(filter(None, (bwlimit, guest.speed_limit)), default=None):
            task.log.append(f"migration speed limit: {limit / 1024:.1f} MiB/s")
        task.log.append("migration downtime limit: 100 ms")
        task.log += [f"migration active, transferred {step} MiB of 2.0 GiB VM-state" for step in range(620)]
        task.log.append("auto-increased downtime to continue migration: 200 ms")
        self.phase("copying")
        if guest.take("rollback"):
            task.log.append("ERROR: online migrate failure - aborting")
            guest.lock = None
            return "migration problems"
        if guest.downtime is not None:
            task.log.append(f"average migration speed: 1.0 GiB/s - downtime {guest.downtime} ms")
        task.log.append("migration completed, transferred 612.5 MiB VM-state")
        self._hand_over(guest, target, storage)
        guest.state = "paused" if state == "running" else state
        self.phase("handed over")
        guest.state = state
        self.phase("resumed")
        guest.lock = "migrate" if guest.take("stays locked") else None
        return None

    def _restart(self, task, guest, target, storage):
        self.phase("shutting down")
        state, guest.state, guest.lock = guest.state, "stopped", "migrate"
        self.phase("copying")
        self._hand_over(guest, target, storage)
        guest.lock = None
        self.phase("starting")
        guest.state = state

    def _hand_over(self, guest, target, storage):
        source, guest.node = guest.node, target
        if storage and guest.disk != "ceph":
            guest.disk = storage
        self.on_move(guest, source)

    def power(self, guest, action):
        prefix = "qm" if guest.kind == "qemu" else "vz"
        kind = prefix + {"suspend": "pause"}.get(action, action)

        def work(task):
            if (action, guest.state) == ("resume", "running"):
                return None
            if guest.lock:
                return f"VM is locked ({guest.lock})"
            guest.resets += action == "reset"
            return self._become(guest, {"stop": "stopped", "suspend": "paused"}.get(action, "running"))

        def through_ha():
            guest.ha = "request_stop" if action == "stop" else "started"
            self.phase("assigned")
            self._as_ha(guest, kind, work)
            if action == "stop":
                guest.ha = "stopped"

        if guest.ha and action in ("stop", "start"):
            return self._queue(guest, f"ha{action}", through_ha)
        return self._start(guest, kind, work)

    def _become(self, guest, state):
        self.phase("powering")
        guest.state = state
