"""The shipped rejuvenation campaign, with a second chain on the destination."""

from dataclasses import replace

import pytest
import yaml

from tests.campaign.files import at, events, fixed, timeline
from tests.conftest import ROOT
from tisvep.campaign.connection import testbed
from tisvep.drivers.capabilities import Finding
from tisvep.errors import InputError

REJUVENATION = ("rejuvenation", "openstack")
MTBPM = 23 * 3600


@pytest.fixture
def cycle(files):
    chain = yaml.safe_load((ROOT / "inventory/openstack.yaml").read_text())["chains"]["video"]
    hosts = ["compute-1", "compute-2", "compute-3"]
    inventory = {
        "nodes": {"controller": {}} | {host: {"maintenance": ["upgrade"]} for host in hosts},
        "chains": {"video": chain | {"hosts": hosts}, "spare": chain | {"hosts": hosts[1:]}},
        "mock": {"times": {"migrate": fixed(100), "maintain": fixed(900)}},
    }

    def run(found=lambda world: None, trials=1, **mock):
        inventory["mock"] |= mock
        return files.run(files.plan(REJUVENATION, inventory, trials=trials, chain="video"), found=found)

    return run


def postponed(run):
    [sample] = run.series()["maintenance.postponed"]
    causes = {detail["cause"] for _, detail in events(run.folder, "postponed")}
    return sample.lower, sample.upper, causes


def test_each_cycle_empties_the_source_maintains_it_and_comes_back(cycle):
    run = cycle(trials=2)
    steps = [
        (item["message"], item["fields"].get("DST_CMP_HN", item["node"]))
        for _, item in timeline(run.folder, "request")
        if item["message"] in ("migrateChain", "maintainNode")
    ]
    assert steps == 2 * [
        ("migrateChain", "compute-2"),
        ("maintainNode", "compute-1"),
        ("migrateChain", "compute-1"),
    ]
    assert [sample.value for sample in run.series()["chain.migrate"]] == 4 * [100]
    assert [sample.value for sample in run.series()["host.maintain"]] == 2 * [900]
    assert [sample.value for sample in run.series()["maintenance.postponed"]] == [0, 0]
    assert run.duration > 2 * MTBPM


def test_it_waits_for_another_migration_to_end(cycle):
    def moving(world):
        world.moving["spare"] = None
        at(MTBPM + 150, world.moving.clear)

    assert postponed(cycle(moving)) == (120, 180, {"chain spare is being migrated or changed"})


def test_it_waits_for_the_chain_at_the_destination(cycle):
    def broken(world):
        world.rules["spare"] = "absent"
        at(MTBPM + 30, lambda: world.rules.update(spare="present"))

    assert postponed(cycle(broken)) == (0, 60, {"chain spare on compute-2 is not active"})


def test_it_waits_for_the_destinations_switch(cycle, monkeypatch):
    class Switch:
        findings = [[], [Finding("Open vSwitch", "error", "not running")]]  # noqa: RUF012

        async def inspect(self):
            return self.findings.pop()

    drivers = testbed.mock_drivers
    monkeypatch.setattr(
        testbed, "mock_drivers", lambda *given: replace(drivers(*given), inspections=(Switch(),))
    )
    assert postponed(cycle()) == (0, 60, {"compute-2 is not active: Open vSwitch: not running"})


def test_a_destination_that_stays_down_fails_the_trial_with_nothing_moved(cycle):
    run = cycle(dead={"compute-2": [1]})
    assert "still postponed after 24 h" in run.failures[0].detail
    assert "deleteChain" not in {item["message"] for _, item in events(run.folder, "request")}


def test_hosts_without_a_maintenance_command_are_refused(files):
    with pytest.raises(InputError, match="compute-1 no 'maintenance' command"):
        files.plan(REJUVENATION, {"nodes": {name: {} for name in ("controller", "compute-1", "compute-2")}})
