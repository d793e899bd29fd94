"""An agent that ends, in order or not, and the one that comes after it."""

import asyncio
import subprocess
from contextlib import ExitStack

import pytest

from tests.labs.processes import wait_for
from tests.labs.qemu.network import HOSTS, TAPS
from tests.labs.qemu.testbed import Lab
from tisvep.drivers.capabilities import Failure
from tisvep.plugins.contract.rig import eventually

pytestmark = pytest.mark.lab

AT_HOME = {guest: ["host-1"] for guest in TAPS}
AWAY = {guest: ["host-2"] for guest in TAPS}


@pytest.fixture
def lab(rig):
    """For agents that are processes of their own, and so can be killed."""
    with ExitStack() as stack:
        lab = Lab(rig.folder, rig.path, rig.network, stack)
        lab.start_broker()
        yield lab


def kill(agent):
    agent.kill()
    agent.wait()


def move(drivers, to):
    return drivers.migration.migrate("video", to, parallel=True, block=False)


async def test_a_killed_agents_guests_are_adopted_and_its_faults_repaired(rig, lab):
    agent = lab.start_agent("host-1")
    lab.send("host-1", "<MSG_ID=401:TARGET=firewall:FAULT=pause>")
    lab.send("host-1", "<MSG_ID=401:TARGET=cache:FAULT=stop>")
    before = rig.processes("host-1")
    kill(agent)
    async with rig.drivers("host-1") as drivers:
        assert rig.processes("host-1") == before
        assert [rig.status("host-1", guest) for guest in TAPS] == ["running", "paused", None]
        assert (await drivers.faults["firewall"].repair("firewall", "pause")).changed
        assert (await drivers.faults["cache"].repair("cache", "stop")).changed
        assert rig.places() == AT_HOME
    assert rig.processes("host-1") == {}


@pytest.mark.parametrize("meanwhile", ["nothing", "the move ends", "it ends and the host loses power"])
async def test_an_agent_killed_in_mid_move_is_followed_by_no_second_copy(rig, lab, meanwhile):
    agent = lab.start_agent("host-1")
    async with rig.drivers("host-2") as second:
        rig.throttle("host-1", "cache")
        lab.tisvep("send", "host-1", "<MSG_ID=316:DST_CMP_HN=host-2>", stderr=subprocess.DEVNULL)
        wait_for(lambda: rig.is_sending("host-1", "cache"))
        kill(agent)
        if meanwhile != "nothing":
            rig.throttle("host-1", "cache", on=False)
            wait_for(lambda: rig.status("host-1", "cache") == "postmigrate")
        if "power" in meanwhile:
            for process in rig.processes("host-1").values():
                process.kill()
            wait_for(lambda: not rig.processes("host-1"))
        async with rig.drivers("host-1") as first:
            assert (await first.migration.describe("video")).busy == (meanwhile == "nothing")
            rig.throttle("host-1", "cache", on=False)
            await second.migration.confirm("video", "host-2")
            assert rig.places() == AWAY
            await move(second, "host-1")
            assert rig.places() == AT_HOME


async def test_guests_that_arrive_while_their_agent_is_dead_are_adopted(rig, lab):
    kill(lab.start_agent("host-2"))
    async with rig.drivers("host-1") as first:
        await move(first, "host-2")
        async with rig.drivers("host-2") as second:
            assert set((await second.migration.describe("video")).hostnames) == set(TAPS)
            await move(second, "host-1")
            assert rig.places() == AT_HOME


async def test_guests_stop_with_their_agent_and_boot_again_where_they_were(rig):
    async with rig.drivers("host-1") as first, rig.drivers("host-2"):
        await move(first, "host-2")
    assert [rig.processes(host) for host in HOSTS] == [{}, {}]
    async with rig.drivers("host-1"):
        assert rig.hostnames() == set()
        async with rig.drivers("host-2"):
            assert rig.places() == AWAY


async def test_a_guest_that_crashes_is_reported_and_not_restarted_unasked(rig):
    async with rig.drivers("host-1") as drivers:
        rig.processes("host-1")["cache"].kill()
        assert await eventually(lambda: "cache" not in rig.processes("host-1"), 60)
        await asyncio.sleep(1)
        findings = await drivers.inspections[0].inspect()
        assert [item.subject for item in findings if item.level == "error"] == ["guest cache"]
        assert not rig.is_running("cache")


async def test_a_damaged_note_is_not_guessed_at(rig):
    note = rig.state("host-1") / "qemu/balancer/place"
    note.parent.mkdir(parents=True)
    note.write_bytes(b"\0\xff")
    with pytest.raises(Failure, match="must say 'here'"):
        async with rig.drivers("host-1"):
            pass
    assert (rig.processes("host-1"), note.read_bytes()) == ({}, b"\0\xff")
