"""Process targets under an agent of their own, which can be killed."""

import time
from pathlib import Path

import psutil
import pytest

from tests.drivers.faults.node import Node, inventory_of, until
from tisvep.campaign.connection.local_agents import with_ports
from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.linux.processes import running
from tisvep.errors import InputError

SLEEPER = {"kind": "process", "command": ["sleep", "601"], "faults": ["kill", "freeze"]}


def sleepers(descendants):
    return [process for process in descendants.alive("sleep 60") if process.name() == "sleep"]


async def test_a_freeze_stops_the_workers_too_and_the_agent_ends_a_frozen_service(tmp_path, descendants):
    async with Node(tmp_path, {"cache": SLEEPER | {"command": ["sh", "-c", "sleep 601 & wait"]}}) as node:
        [worker] = await until(lambda: sleepers(descendants))
        assert await node.inject("cache", "freeze")
        assert {worker.status(), worker.parent().status()} == {psutil.STATUS_STOPPED}
        assert "frozen" in await node.foreseen_refusal("cache", "kill")
        assert not await node.repair("cache", "kill")
        assert await node.repair("cache", "freeze")
        assert psutil.STATUS_STOPPED not in {worker.status(), worker.parent().status()}
        assert await node.inject("cache", "freeze")


async def test_the_agent_restarts_a_dead_process_after_its_delay(tmp_path, descendants):
    async with Node(tmp_path, {"cache": SLEEPER | {"restart": "300 ms"}}) as node:
        [first] = sleepers(descendants)
        before = time.monotonic()
        assert await node.inject("cache", "kill")
        [second] = await until(lambda: set(sleepers(descendants)) - {first})
        assert time.monotonic() - before >= 0.3
        assert not await node.repair("cache", "kill")
        second.kill()
        await until(lambda: set(sleepers(descendants)) - {second})


async def test_a_repair_does_not_wait_for_the_restart(tmp_path, descendants):
    async with Node(tmp_path, {"cache": SLEEPER | {"restart": "1 h"}}) as node:
        assert await node.inject("cache", "kill")
        assert await node.repair("cache", "kill")
        assert len(sleepers(descendants)) == 1


async def test_a_later_agent_adopts_what_runs_and_replaces_the_rest(tmp_path, descendants):
    def sleeping(seconds):
        return SLEEPER | {"command": ["sleep", seconds]}

    def by_argument():
        return sorted((process.cmdline()[1], process.pid) for process in sleepers(descendants))

    targets = {
        "kept": SLEEPER,
        "killed": sleeping("602"),
        "changed": sleeping("603"),
        "gone": sleeping("604"),
    }
    async with Node(tmp_path, targets) as node:
        kept = by_argument()[0]
        assert await node.inject("killed", "kill")
        targets["changed"] = sleeping("605")
        del targets["gone"]
        await node.crash_and_start()
        assert [argument for argument, _ in by_argument()] == ["601", "602", "605"]
        assert by_argument()[0] == kept
        assert not await node.repair("killed", "kill")
        assert await node.inject("kept", "kill")
        assert kept not in by_argument()


@pytest.mark.lab
async def test_a_frozen_service_runs_once_under_a_later_agent(tmp_path, descendants):
    async with Node(tmp_path, {"cache": SLEEPER}) as node:
        assert await node.inject("cache", "freeze")
        await node.crash_and_start()
        await node.repair("cache", "freeze")
        [process] = sleepers(descendants)
        assert process.status() != psutil.STATUS_STOPPED


async def test_settings_reach_the_command_and_the_file_and_outlast_the_agent(tmp_path, descendants):
    (tmp_path / "cache.conf").write_text("size ${size}MB port $port in $scratch; $sizes ${own} ^a$ $$\n")
    target = SLEEPER | {
        "command": ["sh", "-c", "sleep 601; true", "$policy", "$config", "$scratch"],
        "config_file": "cache.conf",
        "url": "http://127.0.0.1:3128/",
        "settings": {"size": 8, "policy": "lru"},
    }

    async def seen():
        [worker] = await until(lambda: sleepers(descendants))
        policy, config, scratch = worker.parent().cmdline()[3:]
        assert Path(config).stat().st_mode & 0o077 == Path(scratch).stat().st_mode & 0o077 == 0
        return policy, Path(config).read_text().replace(scratch, "SCRATCH"), Path(scratch)

    async with Node(tmp_path, {"cache": target}) as node:
        policy, text, scratch = await seen()
        assert (policy, text) == ("lru", "size 8MB port 3128 in SCRATCH; $sizes ${own} ^a$ $$\n")
        (scratch / "old").touch()
        assert await node.inject("cache", "kill")
        assert await node.configure("cache", size=16, policy="heap")
        assert list(scratch.iterdir()) == []
        (scratch / "new").touch()
        await node.stop()
        await node.start()
        policy, text, scratch = await seen()
        assert (policy, text[:9], list(scratch.iterdir())) == ("heap", "size 16MB", [scratch / "new"])
        assert await node.configure("cache", size=32)
        policy, text, _ = await seen()
        assert (policy, text[:9]) == ("lru", "size 32MB")


def test_a_free_port_is_chosen_for_a_url_alone(tmp_path):
    inventory = inventory_of(tmp_path, {"cache": SLEEPER | {"url": "http://127.0.0.1:$port/"}}, local=True)
    assert with_ports(inventory).targets["cache"].url.removeprefix("http://127.0.0.1:")[:-1].isdigit()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"settings": {"size": 8}}, "the setting 'size' is not used"),
        ({"settings": {"scratch": 8}}, "a meaning of its own"),
        ({"settings": {"cache-size": 8}}, "only letters, digits and '_'"),
        ({"config_file": "cache.conf"}, "go together"),
        ({"command": ["cache", "$config"]}, "go together"),
        ({"restart": 2}, "needs a unit"),
    ],
)
def test_a_mistake_in_a_process_target_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        inventory_of(tmp_path, {"cache": SLEEPER | keys})


@pytest.mark.parametrize(
    ("template", "cause"),
    [(None, "No such file"), ("$sise", "'size' is not used"), ("$size $port", "the port in 'url'")],
)
async def test_an_agent_does_not_start_on_a_bad_template(tmp_path, template, cause):
    if template:
        (tmp_path / "cache.conf").write_text(template)
    keys = {"command": ["true", "$config"], "config_file": "cache.conf", "settings": {"size": 8}}
    with pytest.raises(Refusal, match=cause):
        async with running(inventory_of(tmp_path, {"cache": SLEEPER | keys}).targets, tmp_path / "state"):
            pass
