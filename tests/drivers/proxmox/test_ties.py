"""Volumes with which Proxmox moves no running guest, by QemuMigrate.pm and LXC/Migrate.pm."""

import pytest

from tisvep.drivers.capabilities import Refusal


def volume(volid, **flags):
    return {"volumes": [{"volid": volid, "cdrom": 0, "is_unused": 0, "is_attached": 1} | flags]}


SNAPSHOT = volume("local-zfs:vm-102-disk-0", referenced_in_snapshot={"clean": 1})


async def errors(bench, vmid, change):
    bench.chain_of(101, vmid)
    bench.chain["storage"] = "auto"
    vars(bench.guests[vmid]).update(change)
    async with bench.driver() as driver:
        return [finding.detail for finding in await driver.inspect() if finding.level == "error"]


@pytest.mark.parametrize(
    ("vmid", "change", "cause"),
    [
        (102, volume("local:iso/installer.iso", cdrom=1), "local CD-ROM local:iso/installer.iso"),
        (102, volume("cdrom", cdrom=1), "local CD-ROM"),
        (102, volume("/dev/sdb"), "host's device /dev/sdb"),
        (102, SNAPSHOT, "snapshots of the local disk"),
        (102, volume("local-zfs:base-900-disk-0/vm-102-disk-0"), "linked clone"),
        (102, volume("local:900/base-900-disk-0.qcow2/102/vm-102-disk-0.qcow2"), "linked clone"),
        (201, {"config": {"mp0": "/srv/media,mp=/media"}}, "host's /srv/media as mp0"),
        (201, {"config": {"mp3": "mp=/data,volume=/dev/sdb1,shared=0"}}, "host's /dev/sdb1 as mp3"),
    ],
)
async def test_a_check_names_the_obstacle_and_no_guest_moves(bench, vmid, change, cause):
    [error] = await errors(bench, vmid, change)
    assert cause in error
    async with bench.driver() as driver:
        with pytest.raises(Refusal, match=cause):
            await driver.migrate("video", "pve-2", parallel=False, block=True)
    assert bench.changes() == []


@pytest.mark.parametrize(
    ("vmid", "change"),
    [
        (102, SNAPSHOT | {"replicated": True}),
        (102, volume("local-lvm:vm-102-state-clean", is_vmstate=1, referenced_in_snapshot={"clean": 1})),
        (201, {"config": {"mp0": "/mnt/nfs,mp=/media,shared=1", "mp1": "local-lvm:vm-201-disk-1,mp=/data"}}),
    ],
)
async def test_what_proxmox_can_move_draws_no_error(bench, vmid, change):
    assert await errors(bench, vmid, change) == []
