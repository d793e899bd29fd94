"""What every driver promises, in messages."""

import json
from collections.abc import Callable, Coroutine
from functools import partial, wraps
from typing import Any

import pytest

from tisvep.plugins.contract.rig import Rig, changed, eventually, session
from tisvep.protocol.messages import Status


def _on_loop(test: Callable[..., Coroutine[Any, Any, None]]) -> Callable[..., None]:
    """So that pytest needs no plugin for coroutines."""

    @wraps(test)
    def run(self: object, rig: Rig, **parameters: str) -> None:
        rig.run(test(self, rig, **parameters))

    return run


class SteeringContract:
    @_on_loop
    async def test_create_and_delete_can_be_repeated(self, rig: Rig) -> None:
        async with session(rig) as s:
            await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)
            assert await changed(s.create())
            whole = rig.rule_count()
            assert whole > 0
            assert not await changed(s.create())
            assert (await s.rules(), rig.rule_count()) == ("present", whole)
            assert await changed(s.control(313))
            assert not await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)

    @_on_loop
    async def test_create_and_delete_recover_from_a_half_built_chain(self, rig: Rig) -> None:
        async with session(rig) as s:
            await changed(s.create())
            whole = rig.rule_count()
            rig.half_build()
            assert await s.rules() == "partial"
            assert await changed(s.create())
            assert (await s.rules(), rig.rule_count()) == ("present", whole)
            rig.half_build()
            assert await changed(s.control(313))
            assert (await s.rules(), rig.rule_count()) == ("absent", 0)


class MigrationContract:
    @pytest.mark.parametrize("mode", ["serial", "parallel"])
    @_on_loop
    async def test_a_chain_moves_and_comes_back(self, rig: Rig, mode: str) -> None:
        async with session(rig) as s:
            for source, destination in ((s.home, s.away), (s.away, s.home)):
                await s.remove_any_rules(source)
                moved = (await s.control(316, source, DST_CMP_HN=destination, MODE=mode)).require_ok()
                (await s.send(destination, 314)).require_ok()
                assert s.stands_on(destination)
                assert float(moved.fields.get("MIN_TIME", 0)) <= moved.received - moved.sent + 1e-6
                state = (await s.control(403, destination)).require_ok().fields
                hostname = rig.inventory.hostname(destination)
                assert json.loads(state["GUESTS"]) == dict.fromkeys(s.chain.guests, hostname)
                assert state["BUSY"] == "0"
                assert not s.chain.steered or await changed(s.create(destination))

    @_on_loop
    async def test_no_migration_under_live_rules(self, rig: Rig) -> None:
        async with session(rig) as s:
            if not s.chain.steered:
                pytest.skip("a chain of guests alone has no rules")
            await changed(s.create())
            reply = await s.control(316, DST_CMP_HN=s.away)
            assert reply.status is Status.REFUSED
            assert "deleteChain" in reply.detail
            assert s.stands_on(s.home)

    @_on_loop
    async def test_no_migration_to_where_the_chain_already_is(self, rig: Rig) -> None:
        async with session(rig) as s:
            await s.remove_any_rules()
            assert (await s.control(316, DST_CMP_HN=s.home)).status is Status.REFUSED

    @_on_loop
    async def test_a_move_that_nobody_began_is_not_confirmed(self, rig: Rig) -> None:
        async with session(rig) as s:
            assert (await s.send(s.away, 314)).status is Status.FAILED

    @pytest.mark.parametrize("mode", ["serial", "parallel"])
    @_on_loop
    async def test_a_rollback_is_never_confirmed(self, rig: Rig, mode: str) -> None:
        async with session(rig) as s:
            await s.remove_any_rules()
            rig.roll_back()
            moved = await s.control(316, DST_CMP_HN=s.away, MODE=mode)
            assert "TIMINGS" not in moved.fields
            assert (await s.send(s.away, 314)).status is Status.FAILED
            assert rig.inventory.hostname(s.home) in rig.hostnames()


class FaultContract:
    @_on_loop
    async def test_each_fault_takes_effect_and_is_repaired(self, rig: Rig) -> None:
        async with session(rig) as s:
            for name, target in rig.inventory.targets.items():
                for fault in target.faults:
                    fields = {"TARGET": name, "FAULT": fault}
                    assert not await changed(s.send(target.node, 402, **fields))
                    assert await changed(s.send(target.node, 401, **fields))
                    # A reset guest comes back by itself.
                    if fault != "reset":
                        assert not rig.is_running(name)
                        assert (await s.send(target.node, 401, **fields)).status is Status.REFUSED
                    assert await changed(s.send(target.node, 402, **fields)) == (fault != "reset")
                    assert await eventually(partial(rig.is_running, name), rig.deadline)

    @_on_loop
    async def test_inspection_finds_nothing_wrong_and_changes_nothing(self, rig: Rig) -> None:
        async with session(rig) as s:
            for node in rig.inventory.nodes:
                findings = json.loads((await s.send(node, 405)).require_ok().fields["FINDINGS"])
                assert [finding for finding in findings if finding["level"] == "error"] == []
            assert all(map(rig.is_running, rig.inventory.targets))
