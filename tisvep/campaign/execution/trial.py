"""Carries out one trial: its settings, collectors and steps."""

import json
from contextlib import AsyncExitStack
from dataclasses import asdict
from random import Random

from tisvep.campaign.execution.collectors import journal_watches, start_collectors
from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import Moment, now
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import CONFIGURE_TARGET, START_WORKLOAD, STOP_WORKLOAD, Message


async def run_trial(trial_plan: TrialPlan, context: TrialContext) -> None:
    """Raises a TisvepError if the trial does not succeed."""

    async def require(node: str, message: Message, fields: Fields) -> None:
        (await context.send(node, message, fields, context.deadline)).require_ok()

    inventory = context.testbed.inventory
    context.chain, context.watches = trial_plan.chain, trial_plan.watches
    for target, settings in trial_plan.settings.items():
        fields = {"TARGET": target, "SETTINGS": json.dumps(settings)}
        await require(inventory.targets[target].node, CONFIGURE_TARGET, fields)
    async with AsyncExitStack() as stack:
        await start_collectors(trial_plan, context, stack)
        context.late.clear()
        for load in trial_plan.loads:
            seed = Random(f"{context.seed}/{load.client}").getrandbits(31)
            fields = {"CLIENT": load.client, "SETTINGS": json.dumps(asdict(load.video)), "SEED": str(seed)}
            await require(inventory.clients[load.client].node, START_WORKLOAD, fields)
        for index, step in enumerate(trial_plan.steps):
            context.step, context.began[index] = index, Moment(now(), now())
            await step.run(context, trial_plan.steps)
        await _record_downtime(trial_plan, context)
    journal_watches(trial_plan, context)
    for load in trial_plan.loads:
        await require(inventory.clients[load.client].node, STOP_WORKLOAD, {"CLIENT": load.client})


async def _record_downtime(trial_plan: TrialPlan, context: TrialContext) -> None:
    for name, watch in trial_plan.watches.items():
        if watch.downtime:
            probe = context.probes[name]
            ended = await probe.until_up(context.deadline, seen_from=now())
            first = probe.changes[0].moment.earliest if probe.changes else now()
            delay = context.delay_between(first, now()) or None
            injected = trial_plan.holds_outage_open
            lower, upper = probe.downtime()
            cut = context.downtime_until_then.get(name)
            bounds = (lower, upper if ended else None) if cut is None else (cut, None)
            context.record(watch.downtime, *bounds, injected=injected, delay=delay)
