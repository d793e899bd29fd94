"""The inventory's own commands, on a real agent."""

import asyncio
import json
import sys
import time
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import psutil
import pytest

from tests.agent.wire import KEY, Wire
from tests.labs.processes import wait_for
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.agent.load_drivers import real_drivers
from tisvep.agent.store import open_store
from tisvep.drivers.linux.user_commands import UserCommands
from tisvep.errors import InputError
from tisvep.inventory.reading import read_inventory
from tisvep.tasks import background
from tisvep.transport.memory import MemoryNetwork


def shell(script, *words, **keys):
    return {"node": "node", "command": ["sh", "-c", script, "sh", *map(str, words)]} | keys


@pytest.fixture
def inventory(tmp_path):
    def read(commands, **sections):
        head = {"version": 1, "name": "lab", "nodes": {"node": {"local": True}, "other": {"local": True}}}
        (tmp_path / "lab.yaml").write_text(json.dumps(head | {"commands": commands} | sections))
        return read_inventory(tmp_path / "lab.yaml")

    return read


@pytest.fixture
def agent(inventory, tmp_path):
    """Each is the successor of the one before, which ended without undoing anything."""

    @asynccontextmanager
    async def start(commands, **sections):
        config = replace(config_for(inventory(commands, **sections), "node"), state=str(tmp_path / "state"))
        network = MemoryNetwork()
        async with real_drivers(config) as drivers:
            served = Agent(config, KEY, drivers, network.agent("node"), open_store(config.state))
            async with background(served.serve()):
                wire = Wire("node", network.controller, None)
                wire.epoch = (await wire.ask(400))["EPOCH"]
                yield wire

    return start


def lives(pid_file):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid_file.read_text())).status() != psutil.STATUS_ZOMBIE
    return False


async def until(condition):
    await asyncio.to_thread(wait_for, condition, 10)


async def test_a_repeated_request_runs_it_once_and_one_for_an_earlier_agent_not_at_all(agent, tmp_path):
    commands = {"count": shell('echo ran >> "$1"; sleep 0.15; echo done', tmp_path / "count")}
    async with agent(commands) as wire:
        frame = wire.frame(415, COMMAND="count")
        statuses = [(await wire.say(frame))["STATUS"], (await wire.say(frame))["STATUS"]]
        reply = await wire.hear()
        assert await wire.say(frame) == reply
    assert (statuses, reply["STATUS"], reply["DETAIL"]) == (["ACCEPTED"] * 2, "OK", "done")
    assert 0.1 < float(reply["MIN_TIME"]) <= float(reply["TOOK"])
    async with agent(commands) as wire:
        wire.serial = 100
        assert (await wire.say(frame))["STATUS"] == "STALE"
    assert (tmp_path / "count").read_text() == "ran\n"


@pytest.mark.parametrize(
    ("command", "status", "detail"),
    [
        (shell("echo busy; echo no quorum >&2; exit 3"), "FAILED", "it ended with status 3: busy no quorum"),
        (shell("kill -9 $$"), "FAILED", "it ended by signal 9"),
        (shell("echo ERR wrong", expect="OK"), "FAILED", "it did not print 'OK': ERR wrong"),
        (shell("echo waiting; sleep 9", timeout="200 ms"), "FAILED", "of 200 ms, and was killed: waiting"),
        (shell("echo not yet; false", retry="50 ms", timeout="200 ms"), "FAILED", "no success within 200 ms"),
        (shell("yes"), "FAILED", "it printed more than 16 MiB"),
        ({"node": "node", "command": ["no-such-program"]}, "REFUSED", "no-such-program is not a program"),
        (shell("true", secrets={"PW": {"env": "NOT_SET"}}), "REFUSED", "NOT_SET holds no secret"),
        (shell("true") | {"node": "other"}, "REFUSED", "'it' is not one of node's commands"),
    ],
)
async def test_an_error_says_what_became_of_the_command(agent, command, status, detail):
    async with agent({"it": command}) as wire:
        reply = await wire.ask(415, COMMAND="it")
    assert (reply["STATUS"], detail in reply["DETAIL"]) == (status, True), reply


@pytest.mark.parametrize(
    ("tail", "keys", "deadline"), [("", {}, "9"), ("wait", {"timeout": "200 ms"}, "9"), ("wait", {}, "0.2")]
)
async def test_nothing_outlives_its_end_its_timeout_or_its_deadline(agent, tmp_path, tail, keys, deadline):
    child = tmp_path / "child"
    async with agent({"it": shell(f'sleep 60 & echo $! > "$1"; {tail}', child, **keys)}) as wire:
        await wire.ask(415, COMMAND="it", DEADLINE=deadline)
        await until(lambda: not lives(child))


async def test_an_agent_ends_what_its_killed_predecessor_was_running(agent, inventory, tmp_path):
    child = tmp_path / "child"
    commands = {"it": shell('sleep 60 & echo $! > "$1"; wait', child)}
    # All that it leaves is its record, as one that was killed would.
    predecessor = UserCommands(inventory(commands).commands, tmp_path / "state/commands")
    running = asyncio.ensure_future(predecessor.run("it", {}))
    await until(lambda: child.exists() and child.read_text())
    async with agent(commands):
        assert not lives(child)
    assert "by signal 9" in str(*await asyncio.gather(running, return_exceptions=True))


async def test_a_retried_command_is_timed_from_its_last_attempt_in_vain(agent, tmp_path):
    async with agent({"ready": shell('test -e "$1"', tmp_path / "flag", retry="100 ms")}) as wire:
        asking = asyncio.ensure_future(wire.ask(415, COMMAND="ready"))
        began = time.monotonic()
        await asyncio.sleep(0.35)
        (tmp_path / "flag").touch()
        took, reply = time.monotonic() - began, await asking
    assert 0 < float(reply["MIN_TIME"]) <= took <= float(reply["TOOK"]) + 0.05


async def test_settings_reach_words_and_variables_and_a_secret_is_masked(agent, tmp_path):
    (tmp_path / "password").write_text("made-up-password\n")
    command = shell(
        'echo "$1|$2|$ZONE|$PW"; test "$PW" = "$(cat "$3")"',
        *("--size=$size", "$image", tmp_path / "password"),
        settings={"size": 1, "image": "a:1", "zone": "eu-1"},
        choices={"image": ["a:1", "b; $size"]},
        env={"ZONE": "$zone"},
        secrets={"PW": {"file": "password"}},
    )
    async with agent({"it": command}) as wire:
        reply = await wire.ask(415, COMMAND="it", SETTINGS=json.dumps({"size": "3.10", "image": "b; $size"}))
    assert (reply["STATUS"], reply["DETAIL"]) == ("OK", "--size=3.10|b; $size|eu-1|***")


def switch(folder, off="true"):
    """A server is off while its file exists."""
    keys = {"settings": {"name": "a"}}
    commands = {
        "off": shell(f'touch "$1"; {off}', folder / "$name", repair="on", **keys),
        "on": shell('rm -f "$1"; echo on >> "$2"', folder / "$name", folder / "repairs", **keys),
        "is-on": shell('test ! -e "$1"', folder / "$name", read_only=True, **keys),
    }
    target = {
        "kind": "command",
        "node": "node",
        "faults": ["off"],
        "check": "is-on",
        "settings": {"name": "b"},
    }
    return {"commands": commands, "targets": {"server": target}}


FAULT = {"TARGET": "server", "FAULT": "off"}


async def test_a_fault_ends_with_its_lease_with_the_settings_that_it_began_with(agent, tmp_path):
    async with agent(**switch(tmp_path)) as wire:
        assert "only injectFault" in (await wire.ask(415, COMMAND="off"))["DETAIL"]
        assert (await wire.ask(402, **FAULT))["CHANGED"] == "0"
        await wire.ask(406, TARGET="server", SETTINGS='{"name": "worker-3"}')
        assert (await wire.ask(401, **FAULT, LEASE="500 ms"))["STATUS"] == "OK"
        assert (tmp_path / "worker-3").exists()
        await wire.ask(406, TARGET="server")
        await until(lambda: not (tmp_path / "worker-3").exists())
        reply = await wire.ask(402, **FAULT)
    assert (reply["LAPSED"], reply["CHANGED"], (tmp_path / "repairs").read_text()) == ("1", "0", "on\n")


@pytest.mark.parametrize("ending", ["true", "false"])
async def test_the_next_agent_repairs_a_fault_even_if_its_command_failed_half_way(agent, tmp_path, ending):
    async with agent(**switch(tmp_path, ending)) as wire:
        await wire.ask(401, **FAULT)
    assert (tmp_path / "b").exists()
    async with agent(**switch(tmp_path, ending)):
        await until(lambda: not (tmp_path / "b").exists())


async def test_no_fault_is_put_on_what_was_found_off_or_could_not_be_repaired(agent, tmp_path):
    (tmp_path / "b").touch()
    async with agent(**switch(tmp_path)) as wire:
        assert "server is not running" in (await wire.ask(401, **FAULT))["DETAIL"]
        assert (await wire.ask(402, **FAULT))["CHANGED"] == "0"
    (tmp_path / "b").unlink()
    sections = switch(tmp_path)
    sections["commands"]["on"]["command"][0] = "no-such-program"
    async with agent(**sections) as wire:
        assert (await wire.ask(401, **FAULT))["STATUS"] == "REFUSED"
    assert not (tmp_path / "b").exists()


ON = shell("true")
TARGET = {"kind": "command", "node": "node", "faults": ["it"]}


@pytest.mark.parametrize(
    ("commands", "target", "cause"),
    [
        ({"it": ON | {"node": "nod"}}, None, "unknown node 'nod'"),
        ({"it": ON | {"settings": {"size": 1}}}, None, "the setting 'size' is not used"),
        ({"it": {"node": "node", "command": ["$p"], "settings": {"p": "ls"}}}, None, "choose the program"),
        ({"it": ON | {"env": {"PGPASSWORD": "x"}}}, None, "name PGPASSWORD under 'secrets'"),
        ({"it": ON | {"secrets": {"PGPASSWORD": "x"}}}, None, "a secret is never written here"),
        ({"it": ON | {"timeout": "1m"}}, None, "did you mean 'min'"),
        ({"it": ON | {"repair": "undo"}}, None, "unknown command 'undo'"),
        ({"it": ON | {"repair": "it"}}, None, "it cannot repair"),
        ({"it": ON | {"repair": "on"}, "on": ON | {"node": "other"}}, None, "must run on node"),
        ({"reboot": ON | {"repair": "on"}, "on": ON}, None, "the name of a built-in fault"),
        ({"it": ON}, {}, "needs a 'repair'"),
        ({"it": ON | {"repair": "on"}, "on": ON}, {"check": "on"}, "needs 'read_only: true'"),
        ({"it": ON | {"repair": "on"}, "on": ON}, {"settings": {"x": 1}}, "none of its commands has"),
    ],
)
def test_a_mistake_in_the_inventory_is_named(inventory, commands, target, cause):
    with pytest.raises(InputError, match=cause):
        inventory(commands, targets={} if target is None else {"server": TARGET | target})


async def test_a_service_that_exits_gives_its_status_and_last_output(agent):
    command = [sys.executable, "-ISc", "import sys; print('starting', flush=True); sys.exit('bad flag')"]
    async with agent({}, targets={"db": {"kind": "process", "node": "node", "command": command}}) as wire:
        while "not running" not in (findings := (await wire.ask(405))["FINDINGS"]):
            await asyncio.sleep(0.01)
    assert "db is not running: it ended with status 1: starting bad flag" in findings
