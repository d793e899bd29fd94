import asyncio
import json
import time
from dataclasses import replace

import pytest

from tests.drivers.openstack.rig import GUESTS
from tisvep.inventory.spec import Node
from tisvep.plugins.contract.rig import changed, eventually, session
from tisvep.protocol.messages import Status

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(900)]


async def until_transferring(rig, name):
    assert await eventually(lambda: rig.records(name)[:1] == ["running"], rig.deadline)


async def running_and_queued(rig, names):
    def states():
        return {next(iter(rig.records(name)), None): name for name in names}

    assert await eventually(lambda: set(states()) == {"running", "queued"}, rig.deadline)
    return states()["running"], states()["queued"]


async def is_busy(s):
    return (await s.control(403)).require_ok().fields["BUSY"] == "1"


async def test_each_servers_time_covers_its_own_transfer_and_the_chains_covers_them_all(rig):
    rig.use_one_port_servers("nat", "proxy")
    release = rig.hold("proxy")
    async with session(rig) as s:
        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, MODE="serial"))
        await until_transferring(rig, "proxy")
        await asyncio.sleep(2)
        release()
        reply = (await moving).require_ok()
    first, second = rig.transfers()
    assert (first["server"], second["server"]) == ("nat", "proxy")
    assert not first["block"]
    timings = json.loads(reply.fields["TIMINGS"])
    assert list(timings) == ["vm.nat.migrate", "vm.proxy.migrate"]
    assert all(0 <= lower < upper for lower, upper in timings.values())
    # The hypervisor and the event loop read the same clock.
    assert timings["vm.nat.migrate"][1] < second["began"] - reply.sent
    assert (
        second["ended"] - second["began"] < timings["vm.proxy.migrate"][1] < reply.received - first["ended"]
    )
    assert timings["vm.proxy.migrate"][0] > 0
    assert second["began"] < reply.sent + float(reply.fields["MIN_TIME"]) < reply.received


async def test_a_server_that_is_already_there_is_skipped_and_block_storage_is_passed_on(rig):
    rig.use_one_port_servers("nat", "proxy")
    rig.move("nat", rig.away)
    async with session(rig) as s:
        reply = (await s.control(316, DST_CMP_HN=s.away, STORAGE="block")).require_ok()
    assert list(json.loads(reply.fields["TIMINGS"])) == ["vm.proxy.migrate"]
    assert [(item["server"], item["block"]) for item in rig.transfers()[1:]] == [("proxy", True)]


async def test_in_parallel_nova_queues_and_a_rollback_is_reported_only_when_the_others_have_ended(rig):
    rig.use_one_port_servers("nat", "proxy")
    releases = {name: rig.hold(name) for name in ("nat", "proxy")}

    async with session(rig) as s:
        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, MODE="parallel"))
        first, second = await running_and_queued(rig, releases)
        rig.roll_back(first)
        releases[first]()
        await until_transferring(rig, second)
        await asyncio.wait([moving], timeout=2)
        assert not moving.done()
        releases[second]()
        reply = await moving
    assert reply.status is Status.FAILED
    assert f"rolled back: {first} is ACTIVE on {rig.home}" in reply.detail
    assert (rig.server(second).compute_host, rig.records(second)[0]) == (rig.away, "completed")


async def test_a_rollback_leaves_no_fault_on_the_server_and_an_older_success_does_not_hide_it(rig):
    rig.use_one_port_servers("proxy")
    async with session(rig) as s:
        (await s.control(316, DST_CMP_HN=s.away)).require_ok()
        rig.roll_back("proxy")
        reply = await s.control(316, DST_CMP_HN=s.home)
        server = rig.server("proxy")
        assert (server.status, server.fault, rig.records("proxy")[:2]) == (
            "ACTIVE",
            None,
            ["failed", "completed"],
        )
        assert reply.status is Status.FAILED
        assert "rolled back" in reply.detail
        assert (await s.send(s.home, 314)).status is Status.FAILED
        (await s.send(s.away, 314)).require_ok()


async def test_a_move_that_outlives_its_deadline_keeps_the_chain_busy_and_is_confirmed_at_its_end(rig):
    rig.use_one_port_servers("proxy")
    release = rig.hold("proxy")
    async with session(rig) as s:
        assert not await is_busy(s)
        patience, rig.deadline = rig.deadline, 2
        # On a slow machine a short deadline passes while the move is queued, which calls it off.
        while rig.records("proxy")[:1] != ["running"]:
            rig.deadline *= 2
            assert (await s.control(316, DST_CMP_HN=s.away)).status in (Status.UNKNOWN, Status.REFUSED)
            assert await eventually(
                lambda: rig.records("proxy")[:1] == ["running"] or rig.is_idle(), patience
            )
        rig.deadline = patience
        await s.control(313)  # Gets its turn once the agent has stopped waiting for the move.
        assert await is_busy(s)
        assert (await s.control(316, DST_CMP_HN=s.away)).status is Status.REFUSED
        assert (await s.create()).status is Status.REFUSED
        confirming = asyncio.ensure_future(s.send(s.away, 314))
        await asyncio.wait([confirming], timeout=1.5)
        released = time.monotonic()
        release()
        assert (await confirming).require_ok().received > released
        assert (rig.records("proxy")[0], rig.server("proxy").compute_host) == ("completed", rig.away)
        assert not await is_busy(s)


async def test_an_unknown_host_fails_in_novas_words_and_its_error_record_blocks_nothing(rig):
    rig.inventory = replace(rig.inventory, nodes=rig.inventory.nodes | {"compute-2": Node()})
    async with session(rig) as s:
        reply = await s.control(316, DST_CMP_HN=s.away)
        assert reply.status is Status.FAILED
        assert "400" in reply.detail
        assert "compute-2" in reply.detail.partition("400")[2]
        assert not await is_busy(s)
    assert rig.hostnames() == {rig.home}


async def test_no_migration_under_somebody_elses_chain(rig):
    pair = rig.make_pair("cache")
    rig.make_chain(pair)
    async with session(rig) as s:
        reply = await s.control(316, DST_CMP_HN=s.away)
    assert reply.status is Status.REFUSED
    assert pair["id"] in reply.detail
    assert rig.transfers() == []


async def test_no_server_moves_if_one_is_paused(rig):
    async with session(rig) as s:
        await changed(s.send("controller", 401, TARGET="cache", FAULT="pause"))
        reply = await s.control(316, DST_CMP_HN=s.away)
        await changed(s.send("controller", 402, TARGET="cache", FAULT="pause"))
    assert reply.status is Status.REFUSED
    assert "cache is PAUSED" in reply.detail
    assert rig.transfers() == []


async def test_a_plain_member_sees_no_hosts_and_is_told_so_but_may_cause_faults(rig):
    rig.log_in_as("member")
    async with session(rig) as s:
        for reply in (
            await s.control(316, DST_CMP_HN=s.away),
            await s.control(403),
            await s.send(s.home, 314),
        ):
            assert reply.status is Status.REFUSED
            assert "may not see on which host" in reply.detail
        assert await changed(s.send("controller", 401, TARGET="cache", FAULT="reset"))
    assert next(rig.admin.compute.server_actions(rig.ids["cache"])).action == "reboot"


async def test_the_rights_of_a_compute_node_confirm_a_move_and_change_no_server(rig):
    rig.log_in_as("observer")
    async with session(rig) as s:
        (await s.send(s.home, 314)).require_ok()
        assert "403" in (await s.control(316, DST_CMP_HN=s.away)).detail
        assert (await s.send("controller", 401, TARGET="cache", FAULT="stop")).status is Status.REFUSED
    assert {(rig.server(name).status, rig.server(name).compute_host) for name in GUESTS} == {
        ("ACTIVE", rig.home)
    }


async def test_a_cancel_calls_off_the_queued_move_and_lets_the_running_one_end(rig):
    rig.use_one_port_servers("nat", "proxy")
    releases = {name: rig.hold(name) for name in ("nat", "proxy")}

    async with session(rig) as s:
        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, MODE="parallel"))
        first, second = await running_and_queued(rig, releases)
        assert await changed(s.control(417))
        assert (await moving).status is Status.FAILED
        assert await eventually(lambda: rig.records(second)[0] == "cancelled", rig.deadline)
        releases[first]()
        assert await eventually(rig.is_idle, rig.deadline)
    assert (rig.server(first).compute_host, rig.server(second).compute_host) == (rig.away, rig.home)
