"""The conditions for preventive maintenance, after Guedes (2019), section 4.2.3."""

import asyncio
import json

from tisvep.campaign.connection.chain_state import ChainHandle
from tisvep.campaign.connection.client import RequestError
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.campaign.trial_plan import Postpone
from tisvep.clock import Moment, now
from tisvep.collectors.probe import answers
from tisvep.errors import TisvepError
from tisvep.protocol.messages import INSPECT
from tisvep.units import format_seconds

_LOOK_DEADLINE = 60.0


async def postpone(context: TrialContext, action: Postpone, chain: str, destination: str) -> Moment:
    """Wait until the chain may move to `destination`, and say when that came about."""
    give_up = (unready_at := now()) + action.deadline
    while True:
        looked = now()
        try:
            if (cause := await _obstacle(context, chain, destination)) is None:
                return Moment(unready_at, now())
            unready_at = looked
        except RequestError as error:
            cause = str(error)
            # Silence may be the transport's, and so does not show that the testbed was unready.
            unready_at = unready_at if error.reply.lost else looked
        context.journal.event("postponed", cause=cause)
        if now() + action.retry > give_up:
            raise TisvepError(f"still postponed after {format_seconds(action.deadline)}: {cause}")
        await asyncio.sleep(action.retry)


async def _obstacle(context: TrialContext, chain: str, destination: str) -> str | None:
    testbed = context.testbed
    # The destination's own inspection covers the server and its switch.
    reply = (await testbed.client.request(destination, INSPECT, {}, _LOOK_DEADLINE)).require_ok()
    for finding in json.loads(reply.fields["FINDINGS"]):
        if finding["level"] == "error":
            return f"{destination} is not active: {finding['subject']}: {finding['detail']}"
    for name in testbed.inventory.neighbours(chain):
        standing = await ChainHandle(testbed, name, _LOOK_DEADLINE).look()
        if standing.busy:
            return f"chain {name} is being migrated or changed"
        covers_for_us = name != chain and destination in standing.hosts
        if covers_for_us and not (standing.rules == "present" and await _answers(context, name)):
            return f"chain {name} on {destination} is not active"
    return None


async def _answers(context: TrialContext, chain: str) -> bool:
    return context.testbed.inventory.chains[chain].url is None or await answers(
        context.testbed.check_chain(chain)
    )
