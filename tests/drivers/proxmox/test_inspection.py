import pytest

from tests.conftest import ROOT
from tisvep.errors import InputError
from tisvep.inventory.reading import read_inventory


async def complaints(bench):
    async with bench.driver() as driver:
        findings = await driver.inspect()
    assert bench.changes() == []
    return [f"{item.level} {item.subject}: {item.detail}" for item in findings if item.level != "ok"]


async def test_a_sound_cluster_draws_no_complaint(bench):
    assert await complaints(bench) == []


async def test_each_missing_right_is_named(bench):
    bench.document["platform"]["target_storage"] = {"pve-2": "tank"}
    lacking = [
        ("/nodes/pve-2", "Sys.Audit"),
        ("/storage/tank", "Datastore.AllocateSpace"),
        ("/vms/101", "VM.Config.Disk"),
        ("/vms/102", "VM.Audit"),
        ("/vms/103", "VM.Migrate"),
        ("/vms/201", "VM.PowerMgmt"),
    ]
    needless = [("/vms/101", "VM.PowerMgmt"), ("/vms/201", "VM.Migrate")]
    bench.cluster.denied.update(lacking, needless)
    token, unseen, unmovable = await complaints(bench)
    assert token.endswith("its user " + ", ".join(f"{right} on {path}" for path, right in lacking))
    assert "no guest 102, or the token lacks VM.Audit" in unseen
    assert "(/vms/103, VM.Migrate); grant this to both" in unmovable


async def test_the_cluster_is_checked_against_the_inventory(bench):
    bench.chain_of(201)
    bench.cluster.version, bench.cluster.quorate, bench.cluster.online["pve-2"] = "7.4-3", False, False
    bench.document["nodes"]["pve-1"]["hostname"] = "pve1"
    assert await complaints(bench) == [
        "warning proxmox: Proxmox VE 7.4-3; tisvep follows the API of 9.x",
        "error cluster: it has no quorum, so no guest can move or start",
        "error cluster: it has no node 'pve1', so give that node a 'hostname'; did you mean 'pve-1'?",
        "error cluster: its node pve-2 is offline",
        "warning guest 201: container 201 cannot migrate live: each move restarts it, "
        "and copies any local volumes",
    ]


async def test_each_unfit_guest_is_named(bench):
    vars(bench.guests[101]).update(disk="thin", devices=("hostpci0",), ha="started")
    bench.guests[102].state, bench.guests[103].lock = "stopped", "backup"
    bench.cluster.barred.add("pve-2")
    bench.chain["functions"][1]["instances"][0]["egress"] = "tap120i1"
    bench.document["targets"]["container"]["faults"] = ["reset"]
    expected = [
        "warning guest 101: HA manages VM 101",
        "error guest 101: it has the local disks thin:vm-101-disk-0; give the chain 'storage: auto'",
        "error guest 101: hostpci0 binds it to pve-1",
        "error guest 101: pve-2 lacks its storage",
        "error guest 102: VM 102 is stopped",
        "warning guest 102: tap120i1 is not how Proxmox names its interfaces",
        "error guest 103: VM 103 is locked (backup)",
        "error guest 201: Proxmox cannot reset a container",
    ]
    found = await complaints(bench)
    assert [line[: len(start)] for line, start in zip(found, expected, strict=True)] == expected


async def test_block_storage_without_a_local_disk_is_pointed_out(bench):
    bench.chain["storage"] = "block"
    bench.guests[101].disk = bench.guests[102].disk = "thin"
    assert await complaints(bench) == [
        "warning guest 103: it has no local disk, so 'storage: block' copies nothing"
    ]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("guest: 102", "guest: firewall", "a guest goes by its number"),
        ("egress: tap102i1", "egress: tap101i1", "'tap101i1' is used twice"),
        ("entry: eno2", "entry: 'eno2\" drop'", "is not a host interface"),
        ("host: pve-1.example", "host: https://pve-1.example:8006", "not a bare name or address"),
        ("!campaigns", "!campaigns=hush", "without the secret"),
        ("  steering:", "  target_storage: {pve2: tank}\n  steering:", "did you mean 'pve-2'"),
        ("    storage: shared", "    controller: pve-1", "each host has its own rules"),
    ],
)
def test_a_wrong_inventory_is_refused_with_its_cure(tmp_path, right, wrong, cause):
    path = tmp_path / "inventory.yaml"
    path.write_text((ROOT / "inventory/proxmox.yaml").read_text().replace(right, wrong))
    with pytest.raises(InputError, match=cause) as refusal:
        read_inventory(path)
    assert "hush" not in str(refusal.value)
