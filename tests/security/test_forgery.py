"""Frames that are not what they claim to be, in both directions."""

import asyncio
import os
import subprocess
import time
from contextlib import asynccontextmanager
from functools import partial

import pytest

from tests.agent.wire import agent
from tests.campaign.files import KILL, Files
from tests.conftest import require_program
from tests.labs.processes import TISVEP, mosquitto, started
from tests.security.broker import private_file
from tisvep.campaign.connection.client import Client
from tisvep.campaign.connection.local_agents import free_port
from tisvep.inventory.access import read_node_keys
from tisvep.inventory.reading import read_inventory
from tisvep.protocol.frames import decode, encode
from tisvep.protocol.messages import INSPECT, Status
from tisvep.protocol.signing import node_key, sign, verify
from tisvep.tasks import background
from tisvep.transport.memory import MemoryNetwork
from tisvep.transport.mqtt import controller_channel

SECRET = "0123456789abcdef" * 2
key_of = partial(node_key, SECRET.encode())
KEY = key_of("lab", "node")
OPPOSITE = {"request": "reply", "reply": "request"}

FORGERIES = {
    "unsigned": lambda fields, way: encode(fields),
    "altered": lambda fields, way: sign(fields | {"MSG_ID": "0"}, KEY, way).replace("0", fields["MSG_ID"], 1),
    "extended": lambda fields, way: sign(fields, KEY, way)[:-1] + ":LEASE=1 y>",
    "of another node": lambda fields, way: sign(fields, key_of("lab", "other"), way),
    "of another testbed": lambda fields, way: sign(fields, key_of("other", "node"), way),
    "under the testbed's key itself": lambda fields, way: sign(fields, SECRET.encode(), way),
    "turned round": lambda fields, way: sign(fields, KEY, OPPOSITE[way]),
}


@pytest.fixture
def keyed(monkeypatch):
    monkeypatch.setattr("tests.agent.wire.KEY", KEY)


@pytest.mark.virtual
@pytest.mark.parametrize("forgery", FORGERIES)
async def test_a_forged_request_is_refused_and_logged(keyed, forgery, caplog):
    async with agent() as wire:
        fields = wire.fields(401, TARGET="cache", FAULT="stop")
        await wire.channel.send(wire.node, FORGERIES[forgery](fields, "request"))
        assert decode((await wire.channel.receive())[1])["STATUS"] == "REFUSED"
        await asyncio.sleep(60)
        assert wire.world.target_is_up("cache")
        assert "refused a frame" in caplog.text
        # The forgery has not used up the genuine request.
        await wire.say(sign(fields, KEY, "request"))
        await asyncio.sleep(60)
        assert not wire.world.target_is_up("cache")


@pytest.mark.virtual
async def test_a_replayed_request_is_logged_and_not_done_again_even_after_a_restart(caplog):
    async with agent() as wire:
        frame = wire.frame(401, TARGET="cache", FAULT="stop")
        await wire.channel.send(wire.node, frame)
        while (await wire.hear())["STATUS"] == "ACCEPTED":
            pass
        await wire.ask(402, TARGET="cache", FAULT="stop")
        await asyncio.sleep(300)
        await wire.say(frame)
        await asyncio.sleep(60)
        assert wire.world.target_is_up("cache")
    assert "it has been answered before" in caplog.text
    async with agent(world=wire.world) as wire:
        await wire.say(frame)
        await asyncio.sleep(60)
        assert wire.world.target_is_up("cache")
    assert "addressed to an earlier agent" in caplog.text


@asynccontextmanager
async def open_request():
    """A controller that waits for a reply, the reply that it hopes for, and what it journals."""
    network, journal = MemoryNetwork(), []
    client, node = Client(network.controller, partial(key_of, "lab"), 10), network.agent("node")
    client.epochs["node"] = "epoch"
    client.record = lambda kind, **detail: journal.append((kind, detail))
    async with background(client.listen()):
        request = asyncio.ensure_future(client.request("node", INSPECT, {}, 60))
        asked = verify((await node.receive())[1], KEY, "request")
        yield request, node, {"MSG_ID": "405", "REQ_ID": asked["REQ_ID"], "STATUS": "OK"}, journal


@pytest.mark.virtual
@pytest.mark.parametrize("forgery", FORGERIES)
async def test_a_forged_reply_completes_nothing_and_is_journalled(forgery):
    async with open_request() as (request, node, reply, journal):
        await node.send("node", FORGERIES[forgery](reply, "reply"))
        assert (await request).status is Status.UNKNOWN
    assert [detail["node"] for kind, detail in journal if kind == "reply-refused"] == ["node"]


@pytest.mark.virtual
async def test_a_reply_replayed_to_a_later_controller_completes_nothing_and_is_journalled():
    async with open_request() as (request, node, reply, journal):
        await node.send("node", overheard := sign(reply, KEY, "reply"))
        assert (await request).status is Status.OK
    async with open_request() as (request, node, _, journal):
        await node.send("node", overheard)
        assert (await request).status is Status.UNKNOWN
    assert "did not send" in dict(journal)["reply-refused"]["cause"]


def test_a_node_with_a_key_of_its_own_needs_no_other_and_commands_no_other(read, tmp_path):
    own = private_file(tmp_path / "own.key", SECRET)
    inventory = read(transport={"kind": "ssh"}, nodes={"node": {"key": own}, "other": {}})
    for_controller = read_node_keys(inventory, inventory.nodes)
    (tmp_path / "lab.key").unlink()
    assert read_node_keys(inventory, ["node"])("node") == for_controller("node") == KEY
    assert for_controller("other") != key_of("lab", "other")


@pytest.mark.lab
def test_wall_clocks_hours_apart_admit_no_forgery_and_shift_no_timing(tmp_path, tisvep):
    """Real processes and a real Mosquitto. libfaketime moves the agent's wall clock, also mid-trial."""
    shown = [require_program("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    offset, log, files = tmp_path / "offset", tmp_path / "agent.log", Files(tmp_path)
    skewed = os.environ | {
        "LD_PRELOAD": subprocess.check_output(shown, text=True).strip(),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }

    def set_clock(hours):
        (tmp_path / "next").write_text(f"{hours:+}h\n")
        (tmp_path / "next").replace(offset)

    async def tell(frames):
        async with controller_channel(read_inventory(inventory).transport, "lab") as channel:
            replies = []
            for frame in frames:
                await channel.send("node", frame)
                replies.append(decode((await asyncio.wait_for(channel.receive(), 30))[1]))
                await asyncio.sleep(0.1)
            return replies

    def skewed_agent(output):
        command = (*TISVEP, "agent", "-i", inventory, "--node", "node")
        return started(*command, env=skewed, stdout=subprocess.PIPE, stderr=output)

    port, service = free_port(), free_port()
    command = ["env", "-u", "LD_PRELOAD", "$python", "-m", "tisvep.demo.service", str(service)]
    cache = {"kind": "process", "node": "node", "command": command, "url": f"http://127.0.0.1:{service}/"}
    sections = {
        "name": "lab",
        "key": private_file(tmp_path / "key", SECRET),
        "transport": {"host": "127.0.0.1", "port": port},
        "nodes": {"node": {}},
        "targets": {"cache-1": cache | {"faults": ["kill"]}},
    }
    steps = [
        {"send": "injectFault", "name": "fault", "series": "kill", "fields": {"LEASE": "1 h"}},
        {"sleep": "1 s"},
        {"send": "repairFault", "series": "outage", "since": "fault"},
    ]
    campaign, inventory = files.pair(KILL, sections, factors=None, collectors=None, steps=steps, warmup=0)
    ping = sign({"MSG_ID": "400", "REQ_ID": "a-1", "DEADLINE": "9"}, KEY, "request")
    with mosquitto(tmp_path, port), log.open("w") as output:
        set_clock(+7)
        with skewed_agent(output) as process:
            process.stdout.readline()
            [greeting] = asyncio.run(tell([ping]))
        fields = {"MSG_ID": "401", "REQ_ID": "a-2", "EPOCH": greeting["EPOCH"], "DEADLINE": "9"}
        fields |= {"TARGET": "cache-1", "FAULT": "kill"}
        set_clock(-5)
        with skewed_agent(output) as process:
            process.stdout.readline()
            forged = [forge(fields, "request") for forge in FORGERIES.values()]
            again, replayed, *refusals = asyncio.run(tell([ping, sign(fields, KEY, "request"), *forged]))
            assert float(greeting["CLOCK"]) - float(again["CLOCK"]) == pytest.approx(12 * 3600, abs=120)
            assert [reply["STATUS"] for reply in (replayed, *refusals)] == ["STALE", *7 * ["REFUSED"]]
            assert log.read_text().count("WARNING refused") == 8
            assert "INFO injectFault" not in log.read_text()

            run = (
                *TISVEP,
                "run",
                campaign,
                "-i",
                inventory,
                "--out",
                tmp_path / "run",
                "--trials",
                2,
                "--yes",
            )
            with started(*run) as controller:
                hours = 6
                while controller.poll() is None:
                    set_clock(hours := -hours)
                    time.sleep(0.003)
    assert controller.returncode == 0
    assert "lease has ended" not in log.read_text()
    samples = tisvep("export", tmp_path / "run", "--json").json
    assert [row["series"] for row in samples] == 2 * ["kill", "outage"]
    assert all((row["series"] == "outage") <= row["lower"] <= row["upper"] < 60 for row in samples)
