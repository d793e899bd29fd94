import asyncio

import pytest

from tests.agent.wire import agent
from tisvep.agent.actions import ACTIONS
from tisvep.agent.reply_cache import CAPACITY
from tisvep.clock import now
from tisvep.drivers.mock.driver import MockDriver
from tisvep.protocol.frames import decode, encode
from tisvep.protocol.messages import MESSAGES
from tisvep.protocol.signing import sign

pytestmark = pytest.mark.virtual


def test_every_message_has_an_action():
    assert set(ACTIONS) == set(MESSAGES)


async def test_a_long_operation_is_acknowledged_and_then_completed():
    async with agent() as wire:
        assert (await wire.say(wire.frame(313)))["STATUS"] == "ACCEPTED"
        assert now() <= 0.1
        done = await wire.hear()
        assert (done["STATUS"], done["MSG_ID"], done["REQ_ID"]) == ("OK", "313", "a-2")
        assert float(done["MIN_TIME"]) == now() == pytest.approx(6.147, abs=0.5)


async def test_a_repeated_request_is_answered_and_not_done_again():
    async with agent() as wire:
        frame = wire.frame(313)
        await wire.say(frame)
        assert (await wire.say(frame))["STATUS"] == "ACCEPTED"
        done = await wire.hear()
        wire.world.rules["video"] = "present"
        assert await wire.say(frame) == done
        await asyncio.sleep(60)
        assert wire.world.rules["video"] == "present"


async def test_a_request_too_old_to_be_remembered_is_not_done_again():
    async with agent() as wire:
        frame = wire.frame(401, TARGET="cache", FAULT="stop")
        await wire.say(frame)
        await wire.ask(402, TARGET="cache", FAULT="stop")
        for _ in range(CAPACITY):
            await wire.ask(400)
        assert (await wire.say(frame))["STATUS"] == "UNKNOWN"
        await asyncio.sleep(60)
        assert wire.world.target_is_up("cache")


async def test_a_restarted_agent_does_not_act_on_a_request_to_its_predecessor():
    async with agent() as wire:
        frame = wire.frame(401, TARGET="cache", FAULT="stop")
    async with agent() as wire:
        assert (await wire.say(frame))["STATUS"] == "STALE"
        assert wire.world.target_is_up("cache")


@pytest.mark.parametrize("forge", [encode, lambda fields: sign(fields, b"other", "request")])
async def test_a_request_without_the_key_is_refused_and_logged(forge, caplog):
    async with agent() as wire:
        await wire.channel.send(wire.node, forge(wire.fields(401, TARGET="cache", FAULT="stop")))
        reply = decode((await wire.channel.receive())[1])
        assert reply["STATUS"] == "REFUSED"
        assert "SIG" not in reply
        assert wire.world.target_is_up("cache")
    assert "refused a frame" in caplog.text


@pytest.mark.parametrize(
    ("node", "code", "fields", "cause"),
    [
        ("controller", 313, {"CHAIN": "other"}, "not one of controller's chains"),
        ("compute-1", 313, {}, "goes to controller"),
        ("controller", 315, {"SRC_IP": "192.0.2.1"}, "goes to compute-1 or compute-2"),
        ("controller", 316, {"DST_CMP_HN": "controller"}, "not a host of chain video"),
        ("controller", 401, {"TARGET": "elsewhere", "FAULT": "stop"}, "not one of controller's targets"),
        ("controller", 401, {"TARGET": "cache", "FAULT": "pause"}, "not allowed on cache"),
        ("compute-1", 315, {"SRC_IP": "::1%x accept"}, "must be an IP address"),
        ("controller", 312, {"SRC_IP": "192.0.2.1"}, "needs DST_IP"),
        ("controller", 312, {"SRC_IP": "192.0.2.1", "DST_IP": "::1"}, "both be IPv4"),
        ("controller", 313, {"DEADLINE": "nan"}, "DEADLINE"),
        ("controller", 313, {"REQ_ID": "x"}, "REQ_ID"),
        ("controller", 999, {}, "unknown message"),
    ],
)
async def test_an_agent_acts_only_on_what_its_configuration_lists(node, code, fields, cause):
    async with agent(node) as wire:
        reply = await wire.ask(code, **fields)
        assert reply["STATUS"] == "REFUSED"
        assert cause in reply["DETAIL"]


async def test_a_destination_may_be_given_by_its_address():
    async with agent() as wire:
        await wire.ask(313)
        assert (await wire.ask(316, DST_CMP_HN="192.0.2.12"))["STATUS"] == "OK"
        assert wire.world.hostname["video"] == wire.world.inventory.hostname("compute-2")


@pytest.mark.parametrize(("method", "busy"), [("pre-copy", "0"), ("post-copy", "1")])
async def test_a_migration_past_its_deadline_is_unknown_and_cancelled_unless_it_is_post_copy(method, busy):
    async with agent() as wire:
        await wire.ask(313)
        assert (await wire.ask(316, DST_CMP_HN="compute-2", METHOD=method, DEADLINE="5"))[
            "STATUS"
        ] == "UNKNOWN"
        assert (await wire.ask(403))["BUSY"] == busy
        await asyncio.sleep(600)
        assert (await wire.ask(403))["BUSY"] == "0"


async def test_a_driver_that_crashes_fails_one_request_only(monkeypatch):
    monkeypatch.setattr(MockDriver, "delete", lambda self, chain: 1 / 0)
    async with agent() as wire:
        reply = await wire.ask(313)
        assert (reply["STATUS"], reply["DETAIL"]) == ("FAILED", "ZeroDivisionError: division by zero")
        assert (await wire.ask(400))["STATUS"] == "OK"
