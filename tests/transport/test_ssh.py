"""The SSH transport through real sshd processes and the real relay, to agents inside the test."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import psutil
import pytest

from tests.labs import sshd
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.agent.resident import Residence, resident_channel
from tisvep.campaign.connection.local_agents import free_port
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.clock import now
from tisvep.drivers.capabilities import Drivers, Outcome
from tisvep.errors import InputError
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.secrets import create_key, read_key
from tisvep.inventory.transports import Mqtt
from tisvep.protocol.messages import INJECT_FAULT, PING, Status
from tisvep.protocol.signing import node_key
from tisvep.tasks import background

lab = sshd.lab

KILL = {"TARGET": "cache", "FAULT": "kill"}


class SlowFault:
    def __init__(self):
        self.begun, self.may_end, self.times = asyncio.Event(), asyncio.Event(), 0

    async def inject(self, target, fault):
        self.times += 1
        self.begun.set()
        await self.may_end.wait()
        return Outcome()


def make_inventory(lab, nodes, silence="10 s", name="lab"):
    create_key(lab.folder / "keys" / "lab.key")
    target = {"kind": "process", "node": "node", "command": ["true"], "faults": ["kill"]}
    transport = {"kind": "ssh", "silence": silence}
    return read_inventory(lab.inventory(nodes, name=name, transport=transport, targets={"cache": target}))


@asynccontextmanager
async def agent_on(server, inventory):
    folder, fault = server.agent_folder(inventory.name), SlowFault()
    folder.mkdir(parents=True, exist_ok=True)
    config = config_for(inventory, server.name)
    key = node_key(read_key(inventory.key), inventory.name, server.name)
    async with (
        resident_channel(config, Residence(folder, "test")) as channel,
        background(Agent(config, key, Drivers("measured", faults={"cache": fault}), channel).serve()),
    ):
        yield fault


async def until_answered(testbed, node):
    async with asyncio.timeout(60):
        while (await testbed.client.request(node, PING, {}, 1)).status is not Status.OK:
            await asyncio.sleep(0.05)


async def test_each_node_gives_its_own_cause_and_none_holds_up_the_others(lab):
    # So long that the socket's path exceeds the kernel's limit.
    name = "n" * 63
    node = lab.server("node")
    (node.home / ".bashrc").write_text("printf 'Welcome\\nno end of line'\n")
    lab.server("stranger", known=False)
    (lab.server("locked").folder / "authorized").write_text("")
    lab.server("bare")
    lab.server("stopped").agent_folder(name).mkdir(parents=True)
    lab.list_host("off", free_port())
    causes = {
        "stranger": "is unknown",
        "locked": "cannot log in",
        "bare": "no agent is deployed",
        "stopped": "its agent is not running",
        "off": "Connection refused",
    }
    inventory = make_inventory(lab, {node: {} for node in ("node", "mute", *causes)}, "100 s", name)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        lab.list_host("mute", mute.getsockname()[1], "ConnectTimeout 1000")
        async with agent_on(node, inventory), real_testbed(inventory, inventory.nodes) as testbed:
            async with asyncio.timeout(50):
                greetings = await testbed.greet(["node", *causes])
            objections = {reply.node: testbed.objection(reply) for reply in greetings}
    assert objections.pop("node") is None
    for node, cause in causes.items():
        assert cause in objections[node]


async def test_work_survives_a_dropped_connection_and_is_done_once(lab):
    server = lab.server("node", listed=False)
    cable, inventory = lab.cable(server), make_inventory(lab, {"node": {}}, "5 s")
    async with agent_on(server, inventory) as fault, real_testbed(inventory, ["node"]) as testbed:
        request = asyncio.ensure_future(testbed.client.request("node", INJECT_FAULT, KILL, 60))
        await fault.begun.wait()
        cable.hang_up()
        fault.may_end.set()
        assert (await request).status is Status.OK
    assert fault.times == 1
    assert server.log.count("Accepted publickey") >= 2


@pytest.mark.lab
async def test_a_node_that_loses_power_is_noticed_in_seconds_and_used_again_when_it_is_back(lab):
    server, other = lab.server("node", listed=False), lab.server("other")
    cable, inventory = lab.cable(server), make_inventory(lab, {"node": {}, "other": {}}, "1.5 s")
    async with (
        agent_on(server, inventory) as fault,
        agent_on(other, inventory),
        real_testbed(inventory, inventory.nodes) as testbed,
    ):
        for node in inventory.nodes:
            await until_answered(testbed, node)
        request = asyncio.ensure_future(testbed.client.request("node", INJECT_FAULT, KILL, 3600))
        await fault.begun.wait()
        cable.lose_power()
        lost = now()
        await until_answered(testbed, "other")
        reply = await request
        assert now() - lost < 10
        assert reply.status is Status.UNKNOWN
        assert "the SSH connection was silent" in reply.detail
        cable.restore_power()
        cable.hang_up()
        await until_answered(testbed, "node")


async def test_a_restarted_agent_is_found_again_over_a_socket_without_delay(lab):
    server = lab.server("node")
    inventory = make_inventory(lab, {"node": {}}, "2 s")
    async with real_testbed(inventory, ["node"]) as testbed:
        for _ in range(2):
            async with agent_on(server, inventory):
                await until_answered(testbed, "node")
                [link] = [item for item in psutil.Process().net_connections() if server.port in item.raddr]
                with socket.fromfd(link.fd, socket.AF_INET, socket.SOCK_STREAM) as copy:
                    assert copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_local_nodes_take_part_beside_nodes_reached_over_ssh(lab):
    server = lab.server("node")
    inventory = make_inventory(lab, {"node": {}, "here": {"local": True}})
    async with agent_on(server, inventory), real_testbed(inventory, inventory.nodes) as testbed:
        assert [testbed.objection(reply) for reply in await testbed.greet(inventory.nodes)] == [None, None]


def test_send_gives_the_cause_and_an_agent_is_not_started_by_hand(lab, tisvep):
    lab.server("node", known=False)
    make_inventory(lab, {"node": {}})
    sent = tisvep("send", "node", "<MSG_ID=405>", "-i", lab.folder / "inventory.yaml")
    assert sent.status == 1
    assert "is unknown" in sent.err
    by_hand = tisvep("agent", "--node", "node", "-i", lab.folder / "inventory.yaml")
    assert by_hand.status == 2
    assert "run `tisvep deploy`" in by_hand.err


def read(tmp_path, node, transport):
    path = tmp_path / "inventory.yaml"
    head = {"version": 1, "name": "lab", "key": {"env": "KEY"}}
    path.write_text(json.dumps(head | {"transport": transport, "nodes": {"a": node}}))
    return read_inventory(path)


def test_a_transport_without_a_kind_is_mqtt(tmp_path):
    assert read(tmp_path, {}, {"host": "broker.example"}).transport == Mqtt(host="broker.example")


def test_the_way_to_a_node_stays_out_of_its_digest(tmp_path):
    plain = read(tmp_path, {}, {"host": "broker.example"})
    tuned = read(tmp_path, {"ssh": {"user": "me", "sudo": True}}, {"kind": "ssh"})
    assert config_for(plain, "a").digest == config_for(tuned, "a").digest


@pytest.mark.parametrize(
    ("node", "transport", "complaint"),
    [
        ({"ssh": {"host": "-v"}}, {"kind": "ssh"}, "not a host's name"),
        ({"ssh": {"user": "a b"}}, {"kind": "ssh"}, "not a user's name"),
        ({"ssh": {"python": "python3; true"}}, {"kind": "ssh"}, "without spaces or arguments"),
        ({"ssh": {"sduo": True}}, {"kind": "ssh"}, "did you mean 'sudo'"),
        ({"local": True, "ssh": {"sudo": True}}, {"kind": "ssh"}, "nobody logs in"),
        ({}, {"kind": "shh"}, "did you mean 'ssh'"),
        ({}, {"kind": "ssh", "host": "a.example"}, "unknown key 'host'"),
        ({}, {"hots": "a.example"}, "did you mean 'host'"),
        ({}, "ssh", "expected keys with values"),
    ],
)
def test_bad_settings_are_refused(tmp_path, node, transport, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, node, transport)
