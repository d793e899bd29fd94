import asyncio
import json
import math

import pytest

from tests.agent.wire import agent
from tisvep.agent.store import open_store
from tisvep.drivers.capabilities import Failure
from tisvep.drivers.mock.driver import MockDriver

pytestmark = pytest.mark.virtual
FAULT = {"TARGET": "cache", "FAULT": "stop"}


def in_place(wire):
    return wire.world.up_from["cache"] == math.inf


async def test_a_fault_ends_with_its_lease_and_the_late_repair_is_told():
    async with agent() as wire:
        await wire.ask(401, **FAULT, LEASE="30 s")
        await asyncio.sleep(29.9)
        assert in_place(wire)
        await asyncio.sleep(0.2)
        assert not in_place(wire)
        assert (await wire.ask(402, **FAULT))["LAPSED"] == "1"


async def test_a_fault_sent_without_a_lease_gets_ten_minutes():
    async with agent() as wire:
        await wire.ask(401, **FAULT)
        await asyncio.sleep(599)
        assert in_place(wire)
        await asyncio.sleep(2)
        assert not in_place(wire)


async def test_the_lease_of_a_repaired_fault_does_not_end_the_next_one():
    async with agent() as wire:
        await wire.ask(401, **FAULT, LEASE="30 s")
        assert "LAPSED" not in await wire.ask(402, **FAULT)
        await wire.ask(401, **FAULT, LEASE="1 h")
        await asyncio.sleep(60)
        assert in_place(wire)


async def test_the_undo_is_on_disk_before_the_fault_and_a_restart_runs_it(tmp_path, monkeypatch):
    inject, on_disk = MockDriver.inject, []

    def look_first(self, target, fault):
        on_disk.append(json.loads((tmp_path / "agent.json").read_text())["faults"])
        return inject(self, target, fault)

    monkeypatch.setattr(MockDriver, "inject", look_first)
    async with agent(store=open_store(str(tmp_path))) as wire:
        await wire.ask(401, **FAULT, LEASE="1 h")
    assert on_disk == [[["cache", "stop"]]]
    assert in_place(wire)
    async with agent(world=wire.world, store=open_store(str(tmp_path))):
        await asyncio.sleep(0.001)
        assert not in_place(wire)
    assert open_store(str(tmp_path)).values["faults"] == []


async def test_no_fault_is_caused_whose_undo_cannot_be_written(tmp_path):
    (tmp_path / "agent.new").mkdir()
    async with agent(store=open_store(str(tmp_path))) as wire:
        reply = await wire.ask(401, **FAULT)
        assert (reply["STATUS"], in_place(wire)) == ("REFUSED", False)
        assert "cannot write" in reply["DETAIL"]


async def test_an_undo_that_fails_is_tried_until_it_works(monkeypatch):
    async def refuse(*arguments):
        raise Failure("the cloud is away")

    async with agent() as wire:
        with monkeypatch.context() as patch:
            patch.setattr(MockDriver, "repair", refuse)
            await wire.ask(401, **FAULT, LEASE="1 s")
            await asyncio.sleep(60)
        assert in_place(wire)
        await asyncio.sleep(6)
        assert not in_place(wire)


async def test_a_target_that_was_found_down_is_not_started_by_a_lease():
    async with agent() as wire:
        wire.world.up_from["cache"] = math.inf
        assert (await wire.ask(401, **FAULT, LEASE="1 s"))["STATUS"] == "REFUSED"
        await asyncio.sleep(60)
        assert in_place(wire)
