import time
from types import SimpleNamespace

from tests.campaign.files import KILL, MIGRATION
from tisvep.agent import actions
from tisvep.campaign.connection.testbed import mock_testbed
from tisvep.campaign.preflight import look_over
from tisvep.drivers.mock.world import World


async def findings_on(files, found=lambda world: None, inventory=None):
    plan = files.plan(MIGRATION, inventory)
    world = World(plan.inventory, seed=1)
    found(world)
    async with mock_testbed(world) as testbed:
        return {finding.subject: finding for finding in await look_over(plan, testbed)}


def test_a_real_local_testbed_is_ready(files, tisvep):
    campaign, inventory = files.pair(KILL)
    result = tisvep("check", campaign, "-i", inventory, "--live", "--json")
    levels = {finding["subject"]: finding["level"] for finding in result.json["findings"]}
    assert (result.status, set(levels.values())) == (0, {"ok"})
    assert {"node-1: agent", "node-2: clock", "node-1: target cache-1", "probe of cache-2"} <= set(levels)


def test_a_service_that_has_died_makes_the_testbed_not_ready(files, tisvep, monkeypatch):
    monkeypatch.setattr("tisvep.campaign.preflight._PROBE_PATIENCE", 0.2)
    campaign, inventory = files.pair(KILL)
    inventory.write_text(inventory.read_text().replace("tisvep.demo.service", "no_such_module"))
    result = tisvep("check", campaign, "-i", inventory, "--live")
    assert result.status == 1
    assert "does not answer" in result.out
    assert "not ready" in result.out


async def test_a_clock_that_is_off_is_measured(files, monkeypatch):
    monkeypatch.setattr(actions, "time", SimpleNamespace(time=lambda: time.time() - 3600))
    finding = (await findings_on(files))["controller: clock"]
    assert finding.level == "warning"
    assert abs(float(finding.detail.split()[0]) + 3600) < 0.5


async def test_an_agent_of_another_version_is_an_error(files, monkeypatch):
    monkeypatch.setattr(actions, "__version__", "0.0.1")
    finding = (await findings_on(files))["controller: agent"]
    assert finding.level == "error"
    assert "runs tisvep 0.0.1" in finding.detail


async def test_a_chain_is_located_and_left_alone(files):
    findings = await findings_on(files, lambda world: world.rules.update(video="partial"))
    assert findings["chain video"].level == "warning"
    findings = await findings_on(files, lambda world: world.hostname.update(video="far"))
    assert findings["chain video"].level == "error"
    assert (await findings_on(files))["chain video"].detail == "on compute-1, rules present"
