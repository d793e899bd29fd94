"""What a stranger with a way to the broker can make an agent or a controller spend."""

import asyncio
import socket
import subprocess
import tracemalloc
from pathlib import Path

import aiomqtt
import psutil
import pytest

from tests.agent.wire import agent
from tests.labs.processes import TISVEP, mosquitto, started
from tests.security.test_forgery import KEY, open_request
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.transports import Mqtt
from tisvep.protocol.messages import Status
from tisvep.protocol.signing import sign
from tisvep.transport.channel import Inbox
from tisvep.transport.mqtt import agent_channel, controller_channel

TOPIC = "tisvep/lab/node/request"


@pytest.mark.virtual
async def test_a_flood_of_requests_makes_a_few_lines_of_log_and_hides_no_other_refusal(caplog):
    async with agent() as wire:
        stale = wire.frame(313, EPOCH="earlier")
        for number in range(2048):
            await wire.channel.send(wire.node, f"<MSG_ID={number}>")
            await wire.channel.send(wire.node, stale)
        await wire.channel.send(wire.node, "<MSG_ID=400:SIG=0>")
        await asyncio.sleep(1)
    assert len(caplog.records) < 40
    assert "not signed (2,048 like it" in caplog.text
    assert "does not match" in caplog.text


@pytest.mark.virtual
async def test_a_flood_of_replies_makes_a_few_journal_entries_and_the_true_reply_still_counts():
    async with open_request() as (request, node, reply, journal):
        for number in range(2048):
            await node.send("node", f"<MSG_ID={number}>")
            await node.send(f"made-up-{number}", "<MSG_ID=400>")
        await node.send("node", sign(reply, KEY, "reply"))
        assert (await request).status is Status.OK
    assert len(journal) < 20


def test_frames_that_nobody_takes_do_not_pile_up():
    inbox = Inbox()
    tracemalloc.start()
    for number in range(10_000):
        inbox.deliver("node", f"{number:1000}")
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 2e6


async def test_the_longest_frame_arrives_and_a_longer_payload_is_dropped_without_being_held(tmp_path):
    def publish(*sizes):
        """By hand and in pieces, so that only the receiver's memory counts."""
        with socket.create_connection(("127.0.0.1", port)) as link:
            link.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x3c\x00\x00")
            link.recv(4)
            for size in sizes:
                rest = 2 + len(TOPIC) + size
                digits = [rest >> shift & 127 for shift in range(0, rest.bit_length(), 7)]
                length = bytes([*(digit | 128 for digit in digits[:-1]), digits[-1]])
                link.sendall(b"\x30" + length + bytes([0, len(TOPIC)]) + TOPIC.encode())
                for start in range(0, size, 2**16):
                    link.sendall(b"a" * min(2**16, size - start))

    with mosquitto(tmp_path) as port:
        async with agent_channel(Mqtt(host="127.0.0.1", port=port), "lab", "node") as channel:
            tracemalloc.start()
            try:
                await asyncio.to_thread(publish, 20_000_000, 65_537, 65_536)
                _, frame = await asyncio.wait_for(channel.receive(), 60)
                _, peak = tracemalloc.get_traced_memory()
            finally:
                tracemalloc.stop()
    assert frame == "a" * 65_536
    assert peak < 5e6


async def test_a_retained_packet_that_cannot_be_parsed_costs_one_reconnection(tmp_path):
    def text(value):
        return bytes([0, len(value.encode())]) + value.encode()

    # Mosquitto passes on a user property with a byte order mark, and paho rejects it.
    properties = b"\x26" + text("name") + text("\ufeff")
    body = text(TOPIC) + bytes([len(properties)]) + properties + b"unwanted"
    with mosquitto(tmp_path) as port:
        settings = Mqtt(host="127.0.0.1", port=port)
        async with (
            controller_channel(settings, "lab") as ours,
            agent_channel(settings, "lab", "node") as node,
        ):
            with socket.create_connection(("127.0.0.1", port)) as link:
                link.sendall(b"\x10\x0d\x00\x04MQTT\x05\x02\x00\x3c\x00\x00\x00")
                link.recv(64)
                link.sendall(bytes([0x31, len(body)]) + body + b"\xc0\x00")
                link.recv(2)  # The answer to that ping shows that the broker has dealt with the packet.
            arrival = asyncio.ensure_future(node.receive())
            async with asyncio.timeout(20):
                while not arrival.done():
                    await ours.send("node", "wanted")
                    await asyncio.sleep(0.05)
    assert arrival.result() in [("node", "wanted"), ("node", "unwanted")]


def peak_memory(pid):
    status = Path(f"/proc/{pid}/status").read_text().splitlines()
    peaks = [int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM")]
    return max([*peaks, psutil.Process(pid).memory_info().rss])


@pytest.mark.lab
async def test_a_flooded_agent_stays_small_and_answers(tmp_path, write):
    log = tmp_path / "agent.log"
    with mosquitto(tmp_path) as port, log.open("w") as output:
        path = write(transport={"host": "127.0.0.1", "port": port, "silence": "60 s"}, nodes={"node": {}})
        command = (*TISVEP, "agent", "-i", path, "--node", "node")
        with started(*command, stdout=subprocess.PIPE, stderr=output) as process:
            process.stdout.readline()
            before = peak_memory(process.pid)
            async with aiomqtt.Client("127.0.0.1", port, timeout=60) as stranger:
                await stranger.publish(TOPIC, bytes(100_000_000), qos=1)
                for number in range(10_000):
                    await stranger.publish(TOPIC, f"<MSG_ID={number:10000}:SIG=0>", qos=int(number % 50 == 0))
            async with real_testbed(read_inventory(path), ["node"]) as testbed:
                assert testbed.objection(*await testbed.greet(["node"])) is None
            assert peak_memory(process.pid) - before < 20e6
    assert "(1,024 like it" in log.read_text()
    assert len(log.read_text().splitlines()) < 40
