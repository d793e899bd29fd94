"""The fields of 316, held against what real QEMU says of itself."""

import asyncio
import json
import subprocess
from contextlib import ExitStack

import pytest
import yaml

from tests.conftest import ROOT
from tests.labs.qemu.network import HOSTS
from tests.labs.qemu.testbed import Lab
from tisvep.journal.reader import read_run
from tisvep.plugins.contract.rig import changed, eventually, session
from tisvep.protocol.messages import Status

pytestmark = pytest.mark.lab


def settings(rig):
    found = rig.ask("host-1", "balancer", "query-migrate-parameters")
    switches = {
        it["capability"]: it["state"] for it in rig.ask("host-1", "balancer", "query-migrate-capabilities")
    }
    return found["max-bandwidth"], found["downtime-limit"], switches["auto-converge"]


async def test_the_settings_of_a_cancelled_migration_do_not_reach_the_next(rig):
    async with session(rig) as s:
        own = settings(rig)
        fields = {"BANDWIDTH": "1 kB/s", "MAX_DOWNTIME": "20 ms", "METHOD": "auto-converge"}
        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, **fields))
        assert await eventually(lambda: rig.is_sending("host-1", "balancer"), 60)
        assert settings(rig) == (1000, 20, True)
        assert await changed(s.control(417))
        assert ((await moving).status, rig.hostnames()) == (Status.FAILED, {"host-1"})
        assert await eventually(lambda: rig.status("host-2", "balancer") == "inmigrate", 60)

        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, BANDWIDTH="2 kB/s"))
        assert await eventually(lambda: rig.is_sending("host-1", "balancer"), 60)
        assert settings(rig) == (2000, *own[1:])
        assert await changed(s.control(417))
        await moving


async def test_a_post_copy_migration_is_not_cancelled_and_counts_its_bytes(rig):
    async with session(rig) as s:
        fields = {"METHOD": "post-copy", "BANDWIDTH": "100 kB/s", "MODE": "parallel"}
        moving = asyncio.ensure_future(s.control(316, DST_CMP_HN=s.away, **fields))
        assert await eventually(
            lambda: rig.ask("host-1", "cache", "query-migrate").get("status") == "postcopy-active", 60
        )
        assert not await changed(s.control(417))
        counts = json.loads((await moving).require_ok().fields["COUNTS"])
        assert rig.hostnames() == {"host-2"}
    # The firmware alone is a quarter of a MiB.
    assert counts["cache.bytes"] > 2**18


async def test_a_chain_moves_under_its_rules_when_asked_to(rig):
    async with session(rig) as s:
        await changed(s.create())
        whole = rig.rule_count()
        (await s.control(316, DST_CMP_HN=s.away, RULES="keep")).require_ok()
        assert (rig.hostnames(), rig.rule_count()) == ({"host-2"}, whole)


def test_the_shipped_campaign_times_a_guest_alone(rig, tmp_path):
    ours = yaml.safe_load(rig.path.read_text())
    document = yaml.safe_load((ROOT / "inventory/qemu-vm.yaml").read_text())
    document |= {key: ours[key] for key in ("name", "key", "transport")}
    document["nodes"] = {name: {"address": address} for name, address in HOSTS.items()}
    document["platform"]["guests"]["web"] = ours["platform"]["guests"]["cache"]
    rig.path.write_text(yaml.safe_dump(document))
    with ExitStack() as stack:
        lab = Lab(tmp_path, rig.path, rig.network, stack)
        lab.start_broker()
        for host in HOSTS:
            lab.start_agent(host)
        words = (
            "run",
            ROOT / "experiments/vm-migration.yaml",
            "--out",
            tmp_path / "run",
            "--trials",
            3,
            "--yes",
        )
        process = lab.tisvep(*words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = process.communicate()[0]
        assert (process.returncode, rig.status("host-1", "cache")) == (0, "running"), said
    counts = {name: len(samples) for name, samples in read_run(tmp_path / "run").series().items()}
    assert counts == dict.fromkeys(["chain.migrate", "vm.web.migrate", "vm.web.downtime"], 3)
