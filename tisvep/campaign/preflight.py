"""Looks over a real testbed before a campaign, and changes nothing on it."""

import asyncio
import json
import time
from contextlib import suppress

from tisvep.campaign.collector_plan import Watch
from tisvep.campaign.connection.chain_state import ChainHandle
from tisvep.campaign.connection.client import Reply
from tisvep.campaign.connection.testbed import Testbed, real_testbed
from tisvep.campaign.event_loop import run_on_clock
from tisvep.campaign.planning.plan import Plan
from tisvep.clock import now
from tisvep.collectors.expectation import NOTHING
from tisvep.drivers.capabilities import Finding
from tisvep.errors import InputError, TisvepError
from tisvep.protocol.messages import INSPECT, Status

_DEADLINE = 120.0
_CLOCK_READINGS = 3
_NOTABLE_OFFSET = 1.0
# A local service has only just been started.
_PROBE_PATIENCE = 5.0


def preflight(plan: Plan) -> list[Finding]:
    async def connect_and_look() -> list[Finding]:
        async with real_testbed(plan.inventory, plan.nodes) as testbed:
            return await look_over(plan, testbed)

    try:
        return run_on_clock(connect_and_look(), virtual=False)
    except InputError:
        raise
    except TisvepError as error:
        return [Finding("testbed", "error", str(error))]


async def look_over(plan: Plan, testbed: Testbed) -> list[Finding]:
    greetings = await testbed.greet(plan.nodes)
    by_node = await asyncio.gather(*(_node(testbed, greeting) for greeting in greetings))
    findings = [finding for node_findings in by_node for finding in node_findings]
    ready = {greeting.node for greeting in greetings if testbed.objection(greeting) is None}
    for chain in plan.chains:
        if ready.issuperset(plan.inventory.chains[chain].controllers):
            findings.append(await _chain(testbed, chain))
    watched = {
        (watch.target, None if watch.target else trial_plan.chain, repr(watch.expectation)): watch
        for trial_plan in plan.trial_plans
        for watch in trial_plan.watches.values()
        # What an agent probes may be out of the controller's reach.
        if watch.node is None
    }
    probes = (_probe(testbed, watch, chain) for (_, chain, _), watch in watched.items())
    return [*findings, *await asyncio.gather(*probes)]


async def _node(testbed: Testbed, greeting: Reply) -> list[Finding]:
    node = greeting.node
    if objection := testbed.objection(greeting):
        return [Finding(f"{node}: agent", "error", objection)]
    versions = f"tisvep {greeting.fields['VERSION']} on Python {greeting.fields['PYTHON']}"
    findings = [Finding("agent", "ok", versions), await _clock(testbed, node)]
    reply = await testbed.client.request(node, INSPECT, {}, _DEADLINE)
    if reply.status is Status.OK:
        findings += [Finding(**finding) for finding in json.loads(reply.fields["FINDINGS"])]
    else:
        findings.append(Finding("drivers", "error", reply.detail))
    return [Finding(f"{node}: {finding.subject}", finding.level, finding.detail) for finding in findings]


async def _clock(testbed: Testbed, node: str) -> Finding:
    readings = [(await testbed.greet([node]))[0] for _ in range(_CLOCK_READINGS)]
    if silent := next((reply for reply in readings if reply.status is not Status.OK), None):
        return Finding("clock", "error", silent.detail)
    # The node read its clock somewhere within the round trip, so the shortest one says most.
    best = min(readings, key=lambda reply: reply.received - reply.sent)
    error = (best.received - best.sent) / 2
    offset = float(best.fields["CLOCK"]) - (time.time() - now() + best.sent + error)
    detail = f"{offset:+.4f} s from the controller's, to within {error:.4f} s"
    if abs(offset) - error > _NOTABLE_OFFSET:
        return Finding("clock", "warning", f"{detail}; no timing depends on it, but logs will not line up")
    return Finding("clock", "ok", detail)


async def _chain(testbed: Testbed, name: str) -> Finding:
    subject = f"chain {name}"
    try:
        standing = await ChainHandle(testbed, name, _DEADLINE).starting_point()
    except TisvepError as error:
        return Finding(subject, "error", str(error))
    if standing.rules == "partial":
        return Finding(subject, "warning", f"on {standing.hosts[0]}; a run will remove its half-built rules")
    rules = f", rules {standing.rules}" if testbed.inventory.chains[name].steered else ""
    return Finding(subject, "ok", f"on {standing.hosts[0]}{rules}")


async def _probe(testbed: Testbed, watch: Watch, chain: str | None) -> Finding:
    subject = f"probe of {watch.target or chain}"
    check = testbed.check(watch, chain)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_PROBE_PATIENCE):
                while not await check():
                    await asyncio.sleep(0.1)
                return Finding(subject, "ok", "the service is up")
    except TisvepError as error:
        return Finding(subject, "error", str(error))
    if watch.target is None and testbed.inventory.chains[str(chain)].steered:
        return Finding(subject, "warning", "no answer, which is right only if the chain's rules are absent")
    how = "" if watch.expectation == NOTHING else " as expected"
    return Finding(
        subject, "error", f"the service does not answer{how}{await testbed.why_down(watch.target)}"
    )
