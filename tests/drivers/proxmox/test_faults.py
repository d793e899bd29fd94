import asyncio

import pytest

from tests.drivers.proxmox.bench import until
from tisvep.drivers.capabilities import Failure, Refusal


@pytest.mark.parametrize("fault", ["reset", "pause"])
async def test_what_proxmox_cannot_do_to_a_container_is_refused(bench, fault):
    async with bench.driver() as driver:
        with pytest.raises(Refusal, match=f"cannot {fault} a container.*use the fault 'stop'"):
            await driver.inject("container", fault)
    assert bench.changes() == []


async def test_a_fault_follows_its_guest_to_another_node(bench):
    bench.guests[103].node = "pve-3"
    async with bench.driver() as driver:
        await driver.inject("vm", "reset")
    assert bench.guests[103].resets == 1


async def test_a_locked_guest_takes_no_fault(bench):
    bench.guests[103].lock = "backup"
    async with bench.driver() as driver:
        with pytest.raises(Refusal, match="locked"):
            await driver.inject("vm", "stop")
        assert not (await driver.repair("vm", "stop")).changed
    assert bench.changes() == []


async def test_a_repair_undoes_only_its_own_fault(bench):
    bench.guests[103].state = "stopped"
    async with bench.driver() as driver:
        assert not (await driver.repair("vm", "pause")).changed
    assert bench.changes() == []


async def test_a_busy_lock_file_fails_a_fault_but_not_its_repair(bench):
    async with bench.driver() as driver:
        bench.guests[103].mishap = "contended"
        with pytest.raises(Failure, match="can't lock file"):
            await driver.inject("vm", "stop")
        await driver.inject("vm", "stop")
        bench.guests[103].mishap = "contended"
        assert (await driver.repair("vm", "stop")).changed
    assert bench.guests[103].state == "running"


async def test_an_ha_guest_is_stopped_only_once_ha_has_acted(bench):
    bench.guests[103].ha = "started"
    bench.cluster.held.add("queued")
    async with bench.driver() as driver:
        stopping = asyncio.ensure_future(driver.inject("vm", "stop"))
        await bench.polls("/status/current", 4)
        assert not stopping.done()
        bench.cluster.held.clear()
        assert "HA carried out" in (await stopping).detail
        assert bench.guests[103].state == "stopped"


async def test_a_stop_still_in_the_queue_of_ha_does_not_land_after_its_repair(bench):
    bench.guests[103].ha = "started"
    bench.cluster.held.add("queued")
    async with bench.driver() as driver:
        stopping = asyncio.ensure_future(driver.inject("vm", "stop"))
        await until(lambda: bench.cluster.reached["queued"])
        stopping.cancel()
        repairing = asyncio.ensure_future(driver.repair("vm", "stop"))
        await bench.polls("/tasks")
        bench.cluster.held.clear()
        assert (await repairing).changed
    assert bench.guests[103].state == "running"


async def test_a_stop_that_ha_drops_is_a_failure(bench, impatient):
    vars(bench.guests[103]).update(ha="started", mishap="ignored")
    async with bench.driver() as driver:
        with pytest.raises(Failure, match="has ended, but it is running"):
            await driver.inject("vm", "stop")


async def test_a_pause_is_undone_though_proxmox_calls_the_silent_vm_running(bench):
    async with bench.driver() as driver:
        await driver.inject("vm", "pause")
        bench.guests[103].answers_qmp = False
        await driver.repair("vm", "pause")
    assert bench.guests[103].state == "running"
