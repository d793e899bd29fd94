"""Migrations that go wrong, and faults, on real QEMU."""

import asyncio
import json

import pytest

from tests.conftest import require_program
from tests.labs.qemu.network import HOSTS, TAPS
from tests.labs.qemu.testbed import MEMORY_KIB
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.qemu.accelerators import boots
from tisvep.plugins.contract.rig import changed, eventually, session
from tisvep.protocol.messages import MIGRATE_CHAIN, Status

pytestmark = pytest.mark.lab

AT_HOME = {guest: ["host-1"] for guest in TAPS}
AWAY = {guest: ["host-2"] for guest in TAPS}


async def held_up(s, mode="serial"):
    """Begins a migration in which the firewall, the second guest, stays on its way."""
    s.rig.throttle("host-1", "firewall")
    request = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, MODE=mode))
    assert await eventually(lambda: s.rig.is_sending("host-1", "firewall"), 60)
    return request


async def test_each_guests_timings_agree_with_qemus_own_report(rig):
    async with session(rig) as s:
        request = await held_up(s)
        with rig.frozen("host-1"):
            rig.throttle("host-1", "firewall", on=False)
            assert await eventually(lambda: rig.status("host-1", "firewall") == "postmigrate", 60)
            report = rig.ask("host-1", "firewall", "query-migrate")
        timings = json.loads((await request).require_ok().fields["TIMINGS"])
    assert set(timings) == {f"vm.{guest}.{what}" for guest in TAPS for what in ("migrate", "downtime")}
    assert sum(timings["vm.firewall.downtime"]) / 2 == pytest.approx(report["downtime"] / 1000, abs=0.001)
    assert timings["vm.firewall.migrate"][1] >= report["total-time"] / 1000 - 0.001


@pytest.mark.parametrize(("mode", "cache_host"), [("serial", "host-1"), ("parallel", "host-2")])
async def test_314_waits_for_the_slowest_guest_which_only_a_parallel_move_overtakes(rig, mode, cache_host):
    async with session(rig) as s:
        request = await held_up(s, mode)
        confirmation = asyncio.ensure_future(s.send(s.away, 314))
        expected = {"balancer": ["host-2"], "firewall": ["host-1"], "cache": [cache_host]}
        assert await eventually(lambda: rig.places() == expected, 60)
        # Longer than 314 waits when nothing is on its way.
        await asyncio.wait([confirmation], timeout=2.5)
        assert (confirmation.done(), rig.places()) == (False, expected)
        assert [(await s.send(host, 403)).fields["BUSY"] for host in (s.home, s.away)] == ["1", "1"]
        rig.throttle("host-1", "firewall", on=False)
        (await confirmation).require_ok()
        assert rig.places() == AWAY
        (await request).require_ok()


@pytest.mark.parametrize("mishap", ["the receiver dies", "somebody cancels"])
async def test_a_broken_move_fails_and_leaves_the_guest_at_its_source_to_be_sent_again(rig, mishap):
    async with session(rig) as s:
        request = await held_up(s)
        if mishap == "somebody cancels":
            rig.ask("host-1", "firewall", "migrate_cancel")
        else:
            rig.processes("host-2")["firewall"].kill()
        rig.throttle("host-1", "firewall", on=False)
        reply = await request
        assert reply.status is Status.FAILED
        assert "firewall" in reply.detail
        assert "now on host-2: balancer" in reply.detail
        assert rig.places() == AT_HOME | {"balancer": ["host-2"]}
        listed = [json.loads((await s.send(host, 403)).fields["GUESTS"]) for host in (s.home, s.away)]
        assert listed == [{"firewall": "host-1", "cache": "host-1"}, {"balancer": "host-2"}]
        (await s.control(316, DST_CMP_HN=s.away)).require_ok()
        assert rig.places() == AWAY


async def test_a_receiver_that_cannot_load_the_guest_leaves_it_running_at_the_source(rig):
    async with session(rig) as s:
        rig.roll_back()
        assert (await s.control(316, DST_CMP_HN=s.away, MODE="parallel")).status is Status.FAILED
        assert rig.places() == AWAY | {"firewall": ["host-1"]}


async def test_a_move_is_called_off_at_its_deadline(rig):
    async with session(rig) as s:
        rig.throttle("host-1", "balancer")
        reply = await s.client.request(s.home, MIGRATE_CHAIN, {"DST_CMP_HN": s.away}, 3)
        assert reply.status is Status.UNKNOWN
        assert await eventually(lambda: not rig.is_sending("host-1", "balancer"), 60)
        assert rig.places() == AT_HOME


async def test_a_source_that_dies_in_mid_move_is_not_taken_for_a_success(rig):
    async with session(rig) as s:
        request = await held_up(s)
        rig.processes("host-1")["firewall"].kill()
        reply = await request
        assert reply.status is Status.FAILED
        assert "no host" in reply.detail


async def test_a_host_that_awaits_nothing_fails_the_move(rig):
    async with rig.drivers("host-1") as drivers:
        with pytest.raises(Failure, match="Connection refused"):
            await drivers.migration.migrate("video", "host-2", parallel=True, block=False)
        assert rig.places() == AT_HOME


async def test_what_cannot_work_is_refused_before_anything_moves(rig):
    async with session(rig) as s:
        refusals = {
            "'block'": await s.control(316, DST_CMP_HN=s.away, STORAGE="block"),
            "does not hold": await s.create(s.away),
            "holds no guest": await s.control(316, s.away, DST_CMP_HN=s.home),
        }
        await changed(s.send(s.home, 401, TARGET="cache", FAULT="pause"))
        refusals["paused"] = await s.control(316, DST_CMP_HN=s.away)
        for words, reply in refusals.items():
            assert (reply.status, words in reply.detail) == (Status.REFUSED, True), reply.detail
        assert (rig.hostnames(), rig.rule_count()) == ({"host-1"}, 0)


async def test_a_guest_that_has_left_takes_no_fault_and_no_repair_boots_it(rig):
    async with session(rig) as s:
        (await s.control(316, DST_CMP_HN=s.away, MODE="parallel")).require_ok()
        for fault in ("stop", "pause", "reset"):
            assert (await s.send(s.home, 401, TARGET="cache", FAULT=fault)).status is Status.REFUSED
            assert not await changed(s.send(s.home, 402, TARGET="cache", FAULT=fault))
        assert rig.places() == AWAY


async def test_a_reset_reaches_the_guest(rig):
    async with session(rig) as s:
        with rig.monitor("host-1", "cache") as (_, wait):
            await changed(s.send(s.home, 401, TARGET="cache", FAULT="reset"))
            assert wait("RESET")["data"]["reason"] == "host-qmp-system-reset"


async def test_a_guest_with_a_shared_disk_moves_back_and_forth_and_restarts(rig):
    disk = rig.folder / "disk.raw"
    disk.write_bytes(bytes(2**20))
    rig.extend("cache", "-drive", f"file={disk},format=raw,if=virtio")
    async with session(rig) as s:
        # Straight back, so the first host has had no time to await its guests again.
        for source, destination in ((s.home, s.away), (s.away, s.home)):
            (await s.control(316, source, DST_CMP_HN=destination, MODE="parallel")).require_ok()
        for code in (401, 402):
            assert await changed(s.send(s.home, code, TARGET="cache", FAULT="stop"))
        assert rig.places() == AT_HOME


async def test_an_emulated_guest_of_the_labs_size_arrives_with_its_last_write(rig):
    # A boot sector: cli; xor ax, ax; mov ds, ax; again: inc dword [0x5000]; jmp again
    program, disk = bytes.fromhex("fa 31c0 8ed8 66ff060050 ebf9"), rig.folder / "boot.raw"
    disk.write_bytes((program.ljust(510, b"\0") + b"\x55\xaa").ljust(2**20, b"\0"))
    rig.extend("cache", "-accel", "tcg", "-m", f"{MEMORY_KIB}K")
    rig.extend("cache", "-drive", f"file={disk},format=raw,if=virtio,readonly=on")

    def counter(host):
        words = rig.ask(host, "cache", "human-monitor-command", {"command-line": "xp /1wx 0x5000"})
        return int(words.split()[-1], 16)

    async with session(rig):
        assert await eventually(lambda: counter("host-1") > 0, 60)
        with rig.frozen("host-1"):
            # The receiver then holds the guest paused, as it came.
            rig.ask("host-2", "cache", "stop")
            rig.ask(
                "host-1", "cache", "migrate-set-parameters", {"max-bandwidth": 10**6, "downtime-limit": 5}
            )
            rig.ask("host-1", "cache", "migrate", {"uri": f"tcp:{HOSTS['host-2']}:4443"})
            assert await eventually(lambda: rig.status("host-2", "cache") == "paused", 60)
            assert counter("host-2") == counter("host-1")


async def test_inspection_warns_of_the_sizes_with_which_an_old_emulator_loses_writes(rig):
    rig.extend("firewall", "-accel", "tcg", "-m", "16392K")
    rig.extend("cache", "-accel", "tcg", "-m", "16384K")
    async with rig.drivers("host-1") as drivers:
        old = rig.ask("host-1", "cache", "query-version")["qemu"]["major"] < 9
        _, firewall, cache = await drivers.inspections[0].inspect()
    assert (firewall.level, cache.level, "'-m 16392K'" in cache.detail) == (
        "ok",
        "warning" if old else "ok",
        old,
    )


async def test_a_bad_command_stops_the_agent_with_qemus_words_and_leaves_no_process(rig):
    rig.extend("cache", "-device", "no-such-device")
    with pytest.raises(Failure, match=r"cache did not start: .*no-such-device"):
        async with rig.drivers("host-1"):
            pass
    assert rig.processes("host-1") == {}


async def test_a_second_agent_of_one_host_is_refused_and_disturbs_nothing(rig):
    async with rig.drivers("host-1"):
        with pytest.raises(Refusal, match="another agent"):
            async with rig.drivers("host-1"):
                pass
        assert rig.places() == AT_HOME


async def test_an_accelerator_counts_only_if_a_machine_boots_with_it():
    qemu = require_program("qemu-system-x86_64")
    assert (await boots(qemu, "tcg"), await boots(qemu, "no-such-accelerator")) == (True, False)
