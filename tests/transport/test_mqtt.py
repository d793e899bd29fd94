import asyncio
import logging
import statistics
import subprocess
import sys
import time
import tracemalloc

import psutil
import pytest

from tests.labs.processes import free_port, listens, mosquitto, started, wait_for
from tisvep.inventory.transports import Mqtt
from tisvep.transport.broker import embedded_broker
from tisvep.transport.channel import MOST_WAITING
from tisvep.transport.mqtt import agent_channel, controller_channel


async def test_a_sender_can_be_cancelled_at_any_turn_of_the_loop(tmp_path):
    with mosquitto(tmp_path) as port:
        async with controller_channel(Mqtt(host="127.0.0.1", port=port), "lab") as channel:

            async def send_and_go_on():
                await channel.send("node", "<MSG_ID=400>")
                await asyncio.sleep(0.2)

            for turns in range(12):
                sender = asyncio.ensure_future(send_and_go_on())
                for _ in range(turns):
                    await asyncio.sleep(0)
                sender.cancel()
                await asyncio.wait([sender])
                assert sender.cancelled(), f"the cancellation after {turns} turns was lost"


async def test_frames_that_a_frozen_broker_does_not_take_do_not_pile_up_and_later_ones_arrive(tmp_path):
    with mosquitto(tmp_path) as port:
        [broker] = [child for child in psutil.Process().children() if child.name() == "mosquitto"]
        settings = Mqtt(host="127.0.0.1", port=port)
        async with controller_channel(settings, "lab") as ours, agent_channel(settings, "lab", "n") as theirs:
            broker.suspend()
            tracemalloc.start()
            try:
                for number in range(8 * MOST_WAITING):
                    await ours.send("n", f"{number:<4000}")
                held, _ = tracemalloc.get_traced_memory()
            finally:
                tracemalloc.stop()
                broker.resume()
            assert 4000 * MOST_WAITING < held < 2 * 4000 * MOST_WAITING
            async with asyncio.timeout(60):
                assert await theirs.receive() == ("n", f"{0:<4000}")
                while await theirs.receive() != ("n", "later"):
                    await ours.send("n", "later")


async def test_the_second_of_two_frames_is_not_held_back_for_an_acknowledgement(tmp_path):
    """Nagle's algorithm and a delayed acknowledgement would make most rounds take 40 ms."""
    with mosquitto(tmp_path) as port:
        settings = Mqtt(host="127.0.0.1", port=port)
        async with controller_channel(settings, "lab") as ours, agent_channel(settings, "lab", "n") as theirs:
            times = []
            for _ in range(21):
                began = time.monotonic()
                await ours.send("n", "request")
                await theirs.receive()
                for frame in ("acknowledged", "done"):
                    await theirs.send("n", frame)
                assert [await ours.receive(), await ours.receive()] == [("n", "acknowledged"), ("n", "done")]
                times.append(time.monotonic() - began)
    assert statistics.median(times) < 0.03


async def exchange(settings):
    async with (
        asyncio.timeout(30),
        controller_channel(settings, "lab") as ours,
        agent_channel(settings, "lab", "n") as theirs,
    ):
        await ours.send("n", "a" * 65_537)
        await ours.send("n", "request")
        return await theirs.receive()


async def test_the_embedded_broker_carries_frames_without_a_complaint(caplog):
    async with embedded_broker(port := free_port()):
        assert await exchange(Mqtt(port=port)) == ("n", "request")
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


AMQTT = """
import asyncio, sys
from tisvep.transport.broker import embedded_broker
async def serve():
    async with embedded_broker(int(sys.argv[1])):
        await asyncio.Event().wait()
asyncio.run(serve())
"""


@pytest.mark.slow
async def test_a_named_broker_without_mqtt_5_is_spoken_to_in_3_1_1():
    with started(sys.executable, "-c", AMQTT, port := free_port(), stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port))
        assert await exchange(Mqtt(host="127.0.0.1", port=port)) == ("n", "request")
