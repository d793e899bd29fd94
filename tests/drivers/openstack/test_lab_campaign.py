"""The shipped campaign and inventory, through the real command and real agent processes."""

import json
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from dataclasses import asdict

import psutil
import pytest
import yaml

from tests.conftest import ROOT
from tests.drivers.openstack.rig import GUESTS, until

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(1200)]

TISVEP = [sys.executable, "-m", "tisvep"]
CAMPAIGN = ROOT / "experiments/sfc-migration.yaml"
SERIES = [
    "chain.delete",
    "chain.migrate",
    "chain.create",
    "chain.unsteered",
    *(f"vm.{guest}.migrate" for guest in GUESTS),
]
HOSTS = ("compute-1", "compute-2")


def nft(*words):
    return subprocess.check_output(["nft", *words], text=True)


def accepts():
    """By node, how many rules let the chain's source through."""
    return [nft("list", "chain", "inet", "lab", node).count("192.0.2.101 accept") for node in HOSTS]


@pytest.fixture
def inventory(rig, tmp_path):
    # Both agents share one network namespace, so each gets a chain of its own, hooked to nothing.
    assert list(psutil.net_if_addrs()) == ["lo", "control"]
    nft("add", "table", "inet", "lab")
    content = yaml.safe_load((ROOT / "inventory/openstack.yaml").read_text())
    del content["key"]
    content["transport"] = {"kind": "mqtt", "silence": "60 s"}
    content["platform"]["cloud"] = "operator"
    content["chains"]["video"]["functions"] = list(map(asdict, rig.inventory.chains["video"].functions))
    content["nodes"] = {"controller": {"local": True}}
    for node, hostname in zip(HOSTS, (rig.home, rig.away), strict=True):
        nft("add", "chain", "inet", "lab", node)
        firewall = {"kind": "nftables", "table": "lab", "chain": node}
        content["nodes"][node] = {"local": True, "hostname": hostname, "firewall": firewall}
    path = tmp_path / "inventory.yaml"
    path.write_text(yaml.safe_dump(content))
    yield path
    nft("delete", "table", "inet", "lab")


@contextmanager
def campaign(inventory, trials):
    options = ["-i", inventory, "--out", inventory.parent / "run", "--trials", str(trials), "--yes", "--json"]
    # A shell's background job inherits an ignored SIGINT.
    command = ["env", "--default-signal=INT", *TISVEP, "run", CAMPAIGN, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_as_found(rig):
    assert rig.hostnames() == {rig.home}
    assert rig.rule_count() == 0
    assert accepts() == [0, 0]
    assert [
        item for item in psutil.process_iter(["cmdline"]) if "tisvep.agent" in (item.info["cmdline"] or [])
    ] == []


def test_two_trials_give_measured_times_and_a_rollback_gives_a_failure_and_none(rig, inventory):
    rig.roll_back("firewall")
    seen = []
    with campaign(inventory, trials=3) as process:
        until(lambda: seen.append(accepts()) or process.poll() is not None, 1100)
        result = json.load(process.stdout)
    assert (process.returncode, result["state"], result["completed"]) == (1, "complete", 2)
    [failure] = result["failures"]
    assert (failure["number"], failure["status"]) == (1, "failed")
    assert "rolled back: firewall" in failure["detail"]

    samples = json.loads(subprocess.check_output([*TISVEP, "export", result["run"], "--format", "json"]))
    by_key = {(row["trial"], row["series"]): row for row in samples}
    assert Counter((row["trial"], row["series"]) for row in samples) == Counter(
        (trial, series) for trial in (2, 3) for series in SERIES
    )
    assert all(row["origin"] == "measured" and 0 <= row["lower"] < row["upper"] for row in samples)
    for trial in (2, 3):
        servers = sum(by_key[trial, f"vm.{guest}.migrate"]["upper"] for guest in GUESTS)
        assert servers < by_key[trial, "chain.migrate"]["upper"]
    # The balancer went ahead of the rollback and was fetched back. Then all three moved twice.
    assert [item["server"] for item in rig.transfers()] == ["balancer", "firewall", "balancer", *GUESTS * 2]
    assert max(seen) == [1, 1]
    assert max(map(max, seen)) == 1
    assert result["left_behind"] == []
    assert_as_found(rig)


def test_ctrl_c_in_the_middle_of_a_transfer_gives_the_cloud_back(rig, request):
    rig.use_one_port_servers("proxy")
    inventory, release = request.getfixturevalue("inventory"), rig.hold("proxy")
    with campaign(inventory, trials=4) as process:
        until(lambda: rig.records("proxy")[:1] == ["running"], 600)
        process.send_signal(signal.SIGINT)
        release()
        result = json.load(process.stdout)
        assert process.wait() == 130
    assert (result["series"], result["left_behind"]) == ([], [])
    assert_as_found(rig)


def test_the_live_check_passes(rig, inventory):
    report = json.loads(
        subprocess.check_output([*TISVEP, "check", CAMPAIGN, "-i", inventory, "--live", "--json"])
    )
    assert any("openstacksdk" in finding["detail"] for finding in report["findings"])
    assert_as_found(rig)
