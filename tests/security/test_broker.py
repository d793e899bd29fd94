"""TLS, logins and the ACL, against a real Mosquitto."""

import asyncio
from contextlib import AsyncExitStack

import aiomqtt
import pytest

from tests.security.broker import issue, password_of, private_file
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.drivers.capabilities import Drivers
from tisvep.errors import InputError, TisvepError
from tisvep.inventory.access import read_node_keys
from tisvep.tasks import background
from tisvep.transport.mqtt import agent_channel, controller_channel


async def objections(inventory):
    """Of a controller to each node, whose agent has only its own share of the inventory."""
    key_of = read_node_keys(inventory, inventory.nodes)
    async with AsyncExitStack() as stack:
        for node in inventory.nodes:
            config = config_for(inventory, node)
            channel = await stack.enter_async_context(agent_channel(config.inventory.transport, "lab", node))
            agent = Agent(config, key_of(node), Drivers("measured"), channel)
            await stack.enter_async_context(background(agent.serve()))
        testbed = await stack.enter_async_context(real_testbed(inventory, inventory.nodes))
        return [testbed.objection(reply) for reply in await testbed.greet(inventory.nodes)]


@pytest.mark.parametrize(
    ("listener", "kind"), [("plain", "password"), ("tls", "password"), ("certificates", "certificate")]
)
async def test_the_controller_and_each_node_log_in_as_themselves(broker, read, listener, kind):
    login = getattr(broker, kind)
    nodes = {node: {"mqtt": login(node)} for node in ("node-1", "node-2")}
    inventory = read(transport=broker.transport(listener) | login("controller"), nodes=nodes)
    assert await objections(inventory) == [None, None]


async def test_the_systems_authorities_are_trusted_and_a_key_may_come_from_the_environment(
    broker, read, monkeypatch
):
    monkeypatch.setenv("SSL_CERT_FILE", str(broker.folder / "ca.pem"))
    login = broker.certificate("controller") | {"cert_key": {"env": "CERT_KEY"}}
    monkeypatch.setenv("CERT_KEY", (broker.folder / "controller.key").read_text())
    transport = broker.transport("certificates") | login | {"ca_file": None}
    nodes = {"node-1": {"mqtt": broker.certificate("node-1")}}
    assert await objections(read(transport=transport, nodes=nodes)) == [None]


def stranger(broker):
    return issue(broker.folder, "stranger")


def both(broker):
    return private_file(broker.folder / "both", "".join(p.read_text() for p in broker.folder.glob("ca.*")))


MISTAKES = {
    "certificate is not trusted.*'ca_file'": lambda b: b.transport("tls") | {"ca_file": None, "tls": True},
    "certificate is not trusted": lambda b: (
        b.transport("tls") | {"ca_file": b.certificate("other", stranger(b))["cert_file"]}
    ),
    "certificate is not for 127.0.0.1": lambda b: b.transport("misnamed"),
    "certificate is not for localhost": lambda b: b.transport("tls") | {"host": "localhost"},
    "certificate has expired": lambda b: b.transport("expired"),
    "give 'tls: true'": lambda b: b.transport("tls") | {"ca_file": None},
    "does not speak TLS": lambda b: b.transport("plain") | {"tls": True},
    "wants a login": lambda b: b.transport("tls"),
    "does not accept the user 'node-1'": lambda b: (
        b.transport("tls") | b.password("controller") | {"username": "node-1"}
    ),
    "wants a client certificate": lambda b: b.transport("certificates") | b.password("controller"),
    "must trust the issuer of": lambda b: b.transport("certificates") | b.certificate("a", stranger(b)),
    "must be in date": lambda b: b.transport("certificates") | b.certificate("a", days=-1),
    "has a passphrase": lambda b: b.transport("certificates") | b.certificate("a", passphrase=b"word"),
    "does not hold the PEM private key": lambda b: (
        b.transport("certificates") | b.certificate("a") | {"cert_key": b.certificate("b")["cert_key"]}
    ),
    "'cert_file'.*no PEM certificate": lambda b: (
        b.transport("certificates") | b.certificate("a") | {"cert_file": str(b.folder / "a.key")}
    ),
    "absent.pem: No such file": lambda b: b.transport("tls") | {"ca_file": "absent.pem"},
    "'ca_file'.*no PEM certificate": lambda b: b.transport("tls") | {"ca_file": str(b.folder / "acl")},
    "'ca_file'.*holds a private key": lambda b: b.transport("tls") | {"ca_file": both(b)["file"]},
    "variable UNSET holds no secret": lambda b: (
        b.transport("tls") | {"username": "a", "password": {"env": "UNSET"}}
    ),
}


@pytest.mark.parametrize("complaint", MISTAKES)
async def test_each_mistake_is_refused_with_its_own_cause(broker, read, complaint):
    transport = read(transport=MISTAKES[complaint](broker)).transport
    with pytest.raises(TisvepError, match=complaint) as error:
        async with controller_channel(transport, "lab"):
            pass
    assert "MARKED" not in str(error.value)


HOST = {"host": "broker.example"}
LOGIN = {"username": "a", "password": {"env": "A"}}
CERTIFICATE = {"cert_file": "a.pem", "cert_key": {"env": "A"}}


@pytest.mark.parametrize(
    ("transport", "node", "complaint"),
    [
        (LOGIN, {"local": True}, "transport.username: this needs a 'host'"),
        ({"port": 8883, "tls": True}, {}, "transport.tls: this needs a 'host'"),
        ({"ca_file": "ca.pem"}, {"local": True}, "transport.ca_file: this needs a 'host'"),
        ({}, {"local": True, "mqtt": LOGIN}, "a login needs a broker"),
        ({"kind": "ssh"}, {"mqtt": LOGIN}, "a login needs a broker"),
        (HOST | LOGIN | {"tls": True}, {}, "is the controller's, and no node is given it"),
        (HOST | CERTIFICATE, {}, "is the controller's, and no node is given it"),
        (HOST | LOGIN, {"mqtt": {}}, "transport.password: this would cross the network in the clear"),
        (HOST, {"mqtt": LOGIN}, "mqtt.password: this would cross the network in the clear"),
        (HOST, {"mqtt": CERTIFICATE}, "a certificate needs TLS"),
        (HOST | {"tls": True}, {"mqtt": {"cert_file": "a.pem"}}, "go together"),
        (HOST | {"tls": True}, {"mqtt": {"password": {"env": "A"}}}, "needs a 'username'"),
        (HOST | {"tls": False, "ca_file": "ca.pem"}, {}, "are for TLS"),
        (HOST | {"port": 8883}, {}, "the port for TLS"),
        (HOST | {"tls": True, "verify": False}, {}, "unknown key 'verify'"),
        ({"host": "mqtts://me:MARKED@broker.example"}, {}, "a bare name"),
        ({"host": "broker.example:8883"}, {}, "a bare name"),
    ],
)
def test_settings_that_would_be_ignored_or_unsafe_are_refused(read, transport, node, complaint):
    with pytest.raises(InputError, match=complaint) as error:
        read(transport=transport, nodes={"node-1": node})
    assert "MARKED" not in str(error.value)


def test_a_node_keeps_to_tls_that_only_the_controllers_certificate_asked_for(read):
    inventory = read(transport=HOST | CERTIFICATE, nodes={"node-1": {"mqtt": LOGIN}})
    transport = config_for(inventory, "node-1").inventory.transport
    assert (transport.encrypted, transport.cert_file, transport.username) == (True, None, "a")


async def test_the_documented_acl_keeps_each_login_to_its_own_topics(broker):
    topics = [f"tisvep/lab/{node}/{end}" for node in ("node-1", "node-2") for end in ("request", "reply")]
    last_word = {"controller": ("node-1", topics[1]), "node-1": ("controller", topics[0])}
    async with AsyncExitStack() as stack:
        clients = {}
        for user in last_word:
            client = aiomqtt.Client(
                "127.0.0.1", broker.ports["plain"], username=user, password=password_of(user)
            )
            clients[user] = await stack.enter_async_context(client)
            await client.subscribe("#")
        for user, client in clients.items():
            for topic in [*topics, "tisvep/other/node-1/request", "tisvep/other/node-1/reply"]:
                await client.publish(topic, user, qos=1)
        heard = {user: [] for user in clients}
        for user, (sender, topic) in last_word.items():
            await clients[sender].publish(topic, "end", qos=1)
            async with asyncio.timeout(30):
                while (message := await anext(clients[user].messages)).payload != b"end":
                    heard[user].append((message.payload.decode(), message.topic.value))
    assert heard == {user: [allowed] for user, allowed in last_word.items()}
