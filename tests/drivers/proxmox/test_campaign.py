"""The shipped campaign, through real agents, a real broker and real nft, against the double."""

import asyncio
import os
import secrets
import subprocess
from collections import Counter

import pytest
import yaml

from tests.conftest import ROOT, require_program
from tests.drivers.proxmox.bench import bench_in
from tests.drivers.proxmox.hosts import equip
from tests.labs.namespaces import namespaces
from tests.labs.processes import TISVEP
from tisvep.campaign.connection.local_agents import free_port
from tisvep.drivers.linux.steering import make_steering
from tisvep.inventory.reading import read_inventory

CAMPAIGN = ROOT / "experiments/sfc-migration.yaml"
GUARD = (
    "add table inet site; add chain inet site forward { type filter hook forward priority 0; policy drop; }"
)


def tools_of(host, folder):
    """A PATH whose nft and ip act on that host, while its agent stays where the broker and the API are."""
    folder.mkdir()
    for program in ("nft", "ip"):
        enter = f"{require_program('nsenter')} --target {host.pid} --net {require_program(program)}"
        (folder / program).write_text(f'#!/bin/sh\nexec {enter} "$@"\n')
        (folder / program).chmod(0o755)
    return os.environ | {"PATH": str(folder)}


@pytest.mark.lab
def test_the_shipped_campaign_runs_survives_a_rollback_and_leaves_the_cluster_as_found(tisvep, tmp_path):
    with namespaces() as namespace, namespace().entered() as site, bench_in(tmp_path) as bench:
        switches = equip(bench, namespace)
        (tmp_path / "key").write_text(secrets.token_hex(32))
        bench.document |= {
            "key": {"file": "key"},
            "transport": {"kind": "mqtt", "port": free_port(), "silence": "60 s"},
        }
        for node, switch in switches.items():
            switch.host.run("nft", GUARD)
            bench.document["nodes"][node]["firewall"] = {
                "kind": "nftables",
                "table": "site",
                "chain": "forward",
            }
        path, home = bench.write(), switches["pve-1"]
        for node, switch in switches.items():
            tools = tools_of(switch.host, tmp_path / node)
            site.start(*TISVEP, "agent", "-i", path, "--node", node, env=tools, stdout=subprocess.DEVNULL)
        inventory, untouched = read_inventory(path), home.listing()
        steering = home.host.confine(make_steering(inventory.name, home.settings, inventory.chains))
        asyncio.run(steering.create("video", inventory.chains["video"].traffic))
        whole = home.rule_count()
        bench.guests[102].mishap = "rollback"

        ran = tisvep("run", CAMPAIGN, "-i", path, "--out", tmp_path / "run", "--trials", 3, "--yes")

        assert ran.status == 1, ran.err
        assert "online migrate failure" in ran.out + ran.err
        assert bench.nodes() == ["pve-1"] * 3
        assert (home.rule_count(), asyncio.run(steering.rules("video"))) == (whole, "present")
        assert "accept comment" not in home.listing()
        assert switches["pve-2"].listing() == untouched
    samples = tisvep("export", tmp_path / "run", "--format", "json").json
    counts = Counter(sample["series"] for sample in samples if sample["trial"] > 1)
    per_vm = [f"vm.{vmid}.{what}" for vmid in (101, 102, 103) for what in ("migrate", "downtime")]
    assert counts == dict.fromkeys(
        ["chain.delete", "chain.migrate", "chain.create", "chain.unsteered", *per_vm], 2
    )
    assert {sample["series"] for sample in samples if sample["trial"] == 1} <= {"chain.delete"}
    assert {sample["origin"] for sample in samples} == {"measured"}


@pytest.mark.slow
@pytest.mark.parametrize("ha", [None, "started"])
def test_a_token_is_enough_to_time_one_vm(tisvep, bench, monkeypatch, ha):
    document = yaml.safe_load((ROOT / "inventory/proxmox-vm.yaml").read_text())
    document["platform"] = {
        key: value for key, value in bench.document["platform"].items() if key != "steering"
    }
    bench.document, bench.guests[101].ha = document, ha
    (bench.folder / "token").chmod(0o600)
    # Neither nft nor Open vSwitch can be found.
    monkeypatch.setenv("PATH", str(bench.folder))
    run = bench.folder / "run"

    ran = tisvep(
        "run",
        ROOT / "experiments/vm-migration.yaml",
        "-i",
        bench.write(),
        "--out",
        run,
        "--trials",
        3,
        "--yes",
    )

    assert ran.status == 0, ran.err
    assert (bench.guests[101].node, len(bench.changes())) == ("pve-1", 4)
    counts = Counter(sample["series"] for sample in tisvep("export", run, "--format", "json").json)
    assert counts == dict.fromkeys(["chain.migrate", "vm.101.migrate", "vm.101.downtime"], 3)


def test_the_shipped_inventory_serves_a_dry_run(tisvep, tmp_path):
    inventory = ROOT / "inventory/proxmox.yaml"
    assert (
        tisvep("run", CAMPAIGN, "-i", inventory, "--out", tmp_path / "run", "--dry-run", "--trials", 2).status
        == 0
    )
