"""What a healthy lab will not do, played by a stand-in for nova's answers on the virtual clock."""

import asyncio
from dataclasses import replace

import pytest

from tests.conftest import ROOT
from tisvep.clock import now
from tisvep.drivers.capabilities import Failure
from tisvep.drivers.openstack.api import CloudApi, CloudError, CloudLogin
from tisvep.drivers.openstack.driver import cloud_drivers
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.targets import GuestTarget

pytestmark = pytest.mark.virtual

SHIPPED = read_inventory(ROOT / "inventory/openstack.yaml")
# Status, task, host and the state of the newest migration record.
AT_HOME = ("ACTIVE", None, "compute-1", None)
MOVING = ("MIGRATING", "migrating", "compute-1", "running")
ARRIVED = ("ACTIVE", None, "compute-2", "completed")


class ScriptedNova(CloudApi):
    """Once acted on, each server goes through `script`, which is keyed by seconds."""

    def __init__(self, script, before=AT_HOME, missing=None):
        super().__init__("scripted")
        self.script, self.before, self.missing = script, before, missing or {}
        self.began = {}

    def state(self, name):
        passed = [at for at in self.script if name in self.began and now() >= self.began[name] + at]
        return self.script[max(passed)] if passed else self.before

    def server(self, name):
        status, task, host, _ = self.state(name)
        details = {"status": status, "OS-EXT-STS:task_state": task, "OS-EXT-SRV-ATTR:host": host}
        return {"id": name, "name": name, "tenant_id": "p"} | details

    async def login(self):
        return CloudLogin("4", "user", "project", "p", ("admin",), None)

    async def get(self, service, path, **query):
        if path in self.missing:
            raise CloudError("no such thing", self.missing[path])
        if path == "/servers/detail":
            return {"servers": [self.server(query["name"].strip("^$"))]}
        if path.startswith("/servers/"):
            return {"server": self.server(path.split("/")[2])}
        if path == "/os-migrations":
            state = self.state(query["instance_uuid"])
            record = {"uuid": "old" if state is self.before else "new", "status": state[3]}
            return {"migrations": [record] if state[3] else []}
        return {path.rpartition("/")[2].removeprefix("os-"): []}

    async def write(self, service, method, path, body=None, microversion=None):
        self.began[path.split("/")[2]] = now()
        return {}


def cloud_with(nova):
    target = GuestTarget("guest", "controller", ["stop", "reset"], "cache")
    return cloud_drivers(nova, replace(SHIPPED, targets={"cache": target}), "controller", interval=0.5)


def migrate(cloud, parallel=True):
    return cloud.migration.migrate("video", "compute-2", parallel=parallel, block=False)


@pytest.mark.parametrize(
    "stuck",
    [("MIGRATING", "migrating", "compute-2", "completed"), ("ACTIVE", None, "compute-2", "running")],
    ids=["completed-but-migrating", "active-but-record-open"],
)
async def test_half_the_signs_of_success_end_no_wait_and_leave_the_chain_busy(stuck):
    cloud = cloud_with(ScriptedNova({0: MOVING, 3: stuck}))
    for wait in (migrate(cloud), cloud.migration.confirm("video", "compute-2")):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(wait, 30)
    assert (await cloud.migration.describe("video")).busy


async def test_the_poll_interval_is_the_width_of_each_servers_bounds():
    outcome = await migrate(cloud_with(ScriptedNova({0: MOVING, 7.2: ARRIVED})), parallel=False)
    assert outcome.timings == {
        f"vm.{guest}.migrate": (7.0, 7.5) for guest in ("balancer", "firewall", "cache")
    }
    assert (outcome.unfinished_at, now()) == (22.0, 22.5)


async def test_confirmation_waits_through_the_pauses_of_a_serial_move():
    cloud = cloud_with(ScriptedNova({0: MOVING, 7.1: ARRIVED}))
    moving = asyncio.ensure_future(migrate(cloud, parallel=False))
    await asyncio.sleep(1.2)
    await cloud.migration.confirm("video", "compute-2")
    assert now() == pytest.approx(22.2)
    await moving


@pytest.mark.parametrize(
    "end",
    [
        ("ERROR", None, "compute-2", "error"),
        ("ERROR", "migrating", "compute-1", "running"),
        ("ACTIVE", None, "compute-1", "completed"),
        ("ACTIVE", None, "compute-1", "cancelled"),
        ("ACTIVE", None, "compute-3", "completed"),
        ("SHUTOFF", None, "compute-2", "completed"),
    ],
    ids=str,
)
async def test_a_move_that_ends_in_any_other_way_is_a_failure(end):
    cloud = cloud_with(ScriptedNova({0: MOVING, 3: end}))
    with pytest.raises(Failure, match=f"cache is {end[0]}"):
        await migrate(cloud)
    with pytest.raises(Failure, match="does not run on compute-2"):
        await cloud.migration.confirm("video", "compute-2")


async def test_a_rollback_that_turns_into_an_error_is_told_as_that():
    ends = {3: ("ACTIVE", None, "compute-1", "failed"), 4: ("ERROR", None, "compute-1", "error")}
    with pytest.raises(Failure, match="cache is ERROR"):
        await migrate(cloud_with(ScriptedNova({0: MOVING, **ends})))


async def test_an_earlier_record_does_not_vouch_for_this_move():
    with pytest.raises(Failure, match="no record"):
        await migrate(cloud_with(ScriptedNova({}, before=("ACTIVE", None, "compute-1", "completed"))))


async def test_a_repair_waits_for_a_stop_that_passed_its_deadline():
    nova = ScriptedNova({0: ("ACTIVE", "powering-off", "h", None), 60: ("SHUTOFF", None, "h", None)})
    cloud = cloud_with(nova)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(cloud.faults.inject("cache", "stop"), 10)
    repairing = asyncio.ensure_future(cloud.faults.repair("cache", "stop"))
    while nova.began["cache"] == 0:
        assert not repairing.done()
        await asyncio.sleep(0.1)
    nova.script = {0: AT_HOME}
    assert (await repairing).changed
    assert nova.began["cache"] >= 60


async def test_a_reboot_that_ends_in_error_is_neither_a_fault_nor_repaired():
    cloud = cloud_with(ScriptedNova({0: ("ERROR", None, "h", None)}))
    for request in (cloud.faults.inject, cloud.faults.repair):
        with pytest.raises(Failure, match="ERROR"):
            await request("cache", "reset")


@pytest.mark.parametrize(
    ("missing", "subject", "level", "cure"),
    [({"/servers": 406}, "nova", "error", "Train"), ({}, "SFC", "warning", "install networking-sfc")],
)
async def test_inspection_names_what_the_cloud_lacks(missing, subject, level, cure):
    last = (await cloud_with(ScriptedNova({}, missing=missing)).inspections[0].inspect())[-1]
    assert (last.subject, last.level) == (subject, level)
    assert cure in last.detail
