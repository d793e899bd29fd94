"""The real driver against the double."""

import asyncio
import time

import pytest

from tests.drivers.proxmox.bench import until
from tests.drivers.proxmox.cluster import ApiError
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.inventory.migration_options import MigrationOptions


def migrate(driver, to="pve-2", parallel=False, block=False, **options):
    how = {"parallel": parallel, "block": block, "options": MigrationOptions(**options)}
    return asyncio.ensure_future(driver.migrate("video", to, **how))


async def move(bench, node="pve-1", **how):
    async with bench.driver(node) as driver:
        return await migrate(driver, **how)


async def test_vms_and_containers_are_recorded_as_different_things(bench):
    bench.chain_of(101, 201)
    bench.guests[101].downtime = 73
    outcome = await move(bench)
    assert set(outcome.timings) == {"vm.101.migrate", "vm.101.downtime", "container.201.restart"}
    # The log holds two settings in milliseconds before it, and over 600 lines.
    assert outcome.timings["vm.101.downtime"] == (0.072, 0.074)
    assert (bench.nodes(), bench.guests[201].state) == (["pve-2", "pve-2"], "running")
    first, second = bench.cluster.tasks
    assert first.ended < second.began


async def test_parallel_moves_overlap(bench):
    bench.cluster.held.add("copying")
    async with bench.driver() as driver:
        moving = migrate(driver, parallel=True)
        await until(lambda: bench.cluster.reached["copying"] == 3)
        bench.cluster.held.clear()
        assert len((await moving).timings) == 6


async def test_the_bounds_hold_the_true_end_even_through_a_silence(bench):
    bench.chain_of(101)
    bench.cluster.held.add("copying")

    def unreachable(method, path):
        raise ApiError(596, "Connection timed out")

    async with bench.driver() as driver:
        asked = time.monotonic()
        moving = migrate(driver)
        await bench.polls("/status")
        still_running = time.monotonic()
        await bench.polls("/status")
        bench.server.before = unreachable
        bench.cluster.held.clear()
        [task] = bench.cluster.tasks
        await until(lambda: task.ended)
        await bench.polls("/status")
        del bench.server.before
        outcome = await moving
    lower, upper = outcome.timings["vm.101.migrate"]
    assert still_running < outcome.unfinished_at < task.ended
    assert still_running - task.began < lower < task.ended - asked
    assert task.ended - task.began < upper < time.monotonic() - asked


@pytest.mark.parametrize("downtime", [None, 0])
async def test_a_downtime_that_the_log_does_not_give_is_not_made_up(bench, downtime):
    bench.chain_of(101)
    bench.guests[101].downtime = downtime
    outcome = await move(bench)
    assert (list(outcome.timings), outcome.detail) == (
        ["vm.101.migrate"],
        "the task log gives no downtime for VM 101",
    )


async def test_a_task_with_warnings_succeeds_and_reports_them(bench):
    bench.chain_of(101)
    bench.guests[101].mishap = "warning"
    assert (await move(bench)).detail == "the migrate task of VM 101 warned: the machine type is deprecated"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"state": "stopped"}, "VM 103 is stopped, so Proxmox would move it offline"),
        ({"state": "paused"}, "VM 103 is paused"),
        ({"lock": "backup"}, r"VM 103 is locked \(backup\).*qm unlock 103"),
        ({"ha": "error"}, "HA holds VM 103 in the state 'error'"),
        ({"disk": "local-lvm", "ha": "started"}, "local-lvm:vm-103-disk-0; give the chain 'storage: auto'"),
    ],
)
async def test_one_unfit_guest_keeps_the_whole_chain_from_starting(bench, change, cause):
    vars(bench.guests[103]).update(change)
    with pytest.raises(Refusal, match=cause):
        await move(bench)
    assert bench.changes() == []


async def test_a_lock_taken_at_the_last_moment_is_a_refusal(bench):
    bench.server.before = lambda method, path: (
        method == "POST" and setattr(bench.guests[101], "lock", "snapshot")
    )
    with pytest.raises(Refusal, match=r"VM is locked \(snapshot\)"):
        await move(bench)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        ("rollback", "migration problems; online migrate failure"),
        ("contended", "can't lock file"),
        ("offline", "reached pve-2 stopped, so this was no live migration"),
        ("stays locked", r"has ended, but it does not run on pve-2: VM 102 is locked \(migrate\)"),
    ],
)
async def test_a_move_that_goes_wrong_fails_and_ends_a_serial_migration(bench, impatient, mishap, cause):
    bench.guests[102].mishap = mishap
    with pytest.raises(Failure, match=f"{cause}.*now on pve-2: VM 101$"):
        await move(bench)
    assert bench.guests[103].node == "pve-1"


async def test_a_parallel_migration_fails_only_once_all_its_moves_have_ended(bench):
    bench.guests[101].mishap = "contended"
    with pytest.raises(Failure, match="can't lock file"):
        await move(bench, parallel=True)
    assert [bool(task.exitstatus) for task in bench.cluster.tasks] == [True] * 3


async def test_a_request_whose_reply_is_lost_is_neither_repeated_nor_called_refused(bench):
    def lose(method, path):
        if method == "POST":
            raise ApiError(596, "Connection timed out")

    bench.server.after = lose
    with pytest.raises(Failure, match="does not answer"):
        await move(bench)
    assert len(bench.changes()) == 1


async def test_guests_are_found_where_the_list_is_stale_and_those_already_there_stay(bench):
    bench.guests[101].node, bench.guests[102].node = "pve-2", "pve-3"
    outcome = await move(bench, "pve-2")
    assert bench.changes() == ["/nodes/pve-3/qemu/102/migrate", "/nodes/pve-1/qemu/103/migrate"]
    assert "vm.101.migrate" not in outcome.timings


async def test_a_host_that_cannot_see_the_chains_rules_does_not_move_it(bench):
    bench.steering["pve-1"].state = "present"
    with pytest.raises(Refusal, match="stands on pve-1, which alone can see its rules"):
        await move(bench, "pve-2")


async def test_block_migration_takes_disks_to_each_hosts_storage_and_back(bench):
    bench.chain_of(101, 201, 102)
    bench.guests[101].disk = bench.guests[201].disk = "thin"
    bench.document["platform"]["target_storage"] = {"pve-1": "thin", "pve-2": "tank"}
    outcome = await move(bench, block=True)
    assert (bench.guests[101].disk, bench.guests[201].disk) == ("tank", "tank")
    assert "VM 102 has no local disk to copy" in outcome.detail
    await move(bench, "pve-2", to="pve-1", block=True)
    assert (bench.guests[101].disk, bench.guests[201].disk) == ("thin", "thin")
    bench.guests[101].ha = "started"
    with pytest.raises(Refusal, match="would ignore 'target_storage'"):
        await move(bench, block=True)


@pytest.mark.parametrize(
    ("vmid", "ha", "phases"),
    [
        (101, None, ["preparing", "handed over", "resumed"]),
        (101, "started", ["queued", "assigned", "copying"]),
        (201, None, ["shutting down", "starting"]),
        (201, "started", ["queued", "moved but not started", "due to start"]),
    ],
)
async def test_no_phase_of_a_move_passes_for_its_end_or_its_failure(bench, vmid, ha, phases):
    bench.chain_of(vmid)
    bench.guests[vmid].ha = ha
    bench.cluster.held.update(phases)
    # Two drivers, as the two hosts' agents have.
    async with bench.driver("pve-1") as sender, bench.driver("pve-2", poll=0.002) as receiver:
        moving, confirming, began = migrate(sender), None, time.monotonic()
        for phase in phases:
            await until(lambda phase=phase: bench.cluster.reached[phase])
            confirming = confirming or asyncio.ensure_future(receiver.confirm("video", "pve-2"))
            await bench.polls("/nodes/pve-2/tasks", 4)
            assert (await receiver.describe("video")).busy, phase
            assert not moving.done(), phase
            assert not confirming.done(), phase
            bench.cluster.held.remove(phase)
        outcome = await moving
        assert began < (await confirming).unfinished_at < bench.cluster.tasks[-1].ended
    assert (bench.guests[vmid].node, bench.guests[vmid].state) == ("pve-2", "running")
    assert outcome.timings.get("vm.101.downtime") == ((0.041, 0.043) if vmid == 101 else None)


async def test_an_ha_rollback_is_judged_by_its_own_task_and_not_an_earlier_one(bench):
    bench.chain_of(101)
    bench.guests[101].ha = "started"
    await move(bench)
    await until(lambda: bench.guests[101].ha == "started")
    vars(bench.guests[101]).update(node="pve-1", mishap="rollback")
    with pytest.raises(Failure, match="migration problems"):
        await move(bench)
    async with bench.driver("pve-2") as receiver:
        with pytest.raises(Failure, match="nothing is under way: VM 101 is on pve-1"):
            await receiver.confirm("video", "pve-2")


async def test_a_request_that_ha_drops_is_a_failure(bench, impatient):
    vars(bench.guests[101]).update(ha="started", mishap="ignored")
    with pytest.raises(Failure, match="HA took the request to move VM 101 and did nothing"):
        await move(bench)


async def test_a_guest_that_ha_moves_along_is_awaited_but_not_timed(bench):
    bench.chain_of(101, 102)
    bench.guests[101].ha = bench.guests[102].ha = "started"
    bench.guests[101].follower = 102
    outcome = await move(bench)
    assert (bench.nodes(), bench.guests[102].lock) == (["pve-2", "pve-2"], None)
    assert set(outcome.timings) == {"vm.101.migrate", "vm.101.downtime"}


async def test_a_lock_left_by_a_dead_task_is_not_waited_for(bench):
    bench.chain_of(101)
    vars(bench.guests[101]).update(node="pve-2", lock="migrate")
    async with bench.driver("pve-2") as receiver:
        with pytest.raises(Failure, match="qm unlock 101"):
            await receiver.confirm("video", "pve-2")


async def test_a_move_outlives_its_request_and_shows_as_busy(bench):
    bench.cluster.held.add("preparing")
    async with bench.driver() as driver:
        moving = migrate(driver)
        await until(lambda: bench.cluster.reached["preparing"])
        moving.cancel()
        assert (await driver.describe("video")).busy
        bench.cluster.held.clear()
        await until(lambda: bench.cluster.tasks[0].ended)
        state = await driver.describe("video")
    assert (state.busy, state.hostnames) == (False, {"101": "pve-2", "102": "pve-1", "103": "pve-1"})


async def test_auto_storage_copies_the_disks_of_those_guests_that_have_any(bench):
    bench.chain_of(101, 102)
    bench.guests[101].disk, bench.guests[102].ha = "thin", "started"
    bench.document["platform"]["target_storage"] = {"pve-2": "tank"}
    outcome = await move(bench, auto_storage=True)
    assert (bench.nodes(), bench.guests[101].disk, outcome.detail) == (["pve-2"] * 2, "tank", "")


async def test_a_bandwidth_is_sent_in_kibibytes_and_the_bytes_are_recorded(bench):
    bench.chain_of(101)
    outcome = await move(bench, bandwidth=125e6)
    assert [given["bwlimit"] for method, _, given in bench.server.requests if method == "POST"] == ["122070"]
    assert outcome.counts == {"101.bytes": 612.5 * 2**20}


async def test_a_bandwidth_that_did_not_apply_gives_no_sample(bench):
    bench.chain_of(101)
    bench.guests[101].speed_limit = 10 * 1024
    with pytest.raises(Failure, match=r"held it to 10\.0 MiB/s"):
        await move(bench, bandwidth=50 * 2**20)
    bench.guests[101].ha = "started"
    with pytest.raises(Refusal, match="would ignore BANDWIDTH"):
        await move(bench, "pve-2", to="pve-1", bandwidth=2**20)


async def test_a_chain_moves_under_its_rules_only_when_asked_to(bench):
    bench.steering["pve-1"].state = "present"
    await move(bench, keep_rules=True)
    assert bench.nodes() == ["pve-2"] * 3


@pytest.mark.parametrize(
    "cause",
    [
        "[pve-2] bridge 'vmbr1' does not exist",
        "volume 'pool/vm-101-cloudinit' already exists",
    ],
)
async def test_a_failure_quotes_the_unlabelled_line_that_holds_its_cause(bench, cause):
    def fail(task, *rest):
        lines = ["starting VM 101 on remote node 'pve-2'", cause, "ERROR: exit code 255"]
        task.log += [f"2026-01-01 10:00:00 {line}" for line in lines]
        return "migration aborted"

    bench.cluster._live = fail
    with pytest.raises(Failure) as caught:
        await move(bench)
    assert str(caught.value).endswith(f"failed: migration aborted; {cause}; exit code 255")


async def test_the_way_back_waits_until_ha_lets_go_of_the_guest(bench):
    bench.chain_of(101)
    bench.guests[101].ha = "started"
    bench.cluster.held.add("not yet reported")
    await move(bench)
    async with bench.driver("pve-2") as driver:
        returning = migrate(driver, to="pve-1")
        await bench.polls("/status/current")
        released = time.monotonic()
        bench.cluster.held.clear()
        outcome = await returning
    assert bench.nodes() == ["pve-1"]
    assert outcome.timings["vm.101.migrate"][1] < time.monotonic() - released
