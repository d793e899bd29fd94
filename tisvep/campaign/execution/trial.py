"""Carries out one trial: its settings, set-up, collectors and steps."""

import json
from contextlib import AsyncExitStack
from dataclasses import asdict
from random import Random

from tisvep.campaign.execution.collectors import (
    end_pause,
    journal_watches,
    report_bystanders,
    require_up,
    start_probes,
    start_samplers,
)
from tisvep.campaign.execution.guards import check_guards, guarded, look_once_more
from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.campaign.steps.send.unsteered import doubt_bypass
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.campaign.steps.wait import doubt_relapses, watch_for_relapses
from tisvep.clock import Moment, now
from tisvep.durations import Duration
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import CONFIGURE_TARGET, RUN_COMMAND, START_WORKLOAD, STOP_WORKLOAD, Message


async def run_trial(trial_plan: TrialPlan, context: TrialContext, pause: Duration | None = None) -> None:
    """Raises a TisvepError if the trial does not succeed."""
    inventory = context.testbed.inventory
    context.chain, context.watches, context.pausing = trial_plan.chain, trial_plan.watches, pause is not None
    for target, settings in trial_plan.settings.items():
        fields = {"TARGET": target, "SETTINGS": json.dumps(settings)}
        await _require(context, inventory.targets[target].node, CONFIGURE_TARGET, fields)
    context.restorer.owe("trial", trial_plan.tear_down)
    for call in trial_plan.set_up:
        await _require(context, call.node, RUN_COMMAND, call.fields)
    async with AsyncExitStack() as stack:
        await start_probes(trial_plan, context, stack)
        await guarded(context, _prepare(context, pause))
        await start_samplers(trial_plan, context, stack)
        await guarded(context, _take_steps(trial_plan, context))
    # The last polls of agents have only now been fetched.
    check_guards(context)
    journal_watches(trial_plan, context)
    doubt_relapses(context, trial_plan.steps)
    doubt_bypass(context, began_with_rules=trial_plan.starts_with_rules)
    report_bystanders(trial_plan, context)
    for load in trial_plan.loads:
        await _require(context, inventory.clients[load.client].node, STOP_WORKLOAD, {"CLIENT": load.client})


async def _require(context: TrialContext, node: str, message: Message, fields: Fields) -> None:
    (await context.send(node, message, fields, context.deadline)).require_ok()


async def _prepare(context: TrialContext, pause: Duration | None) -> None:
    """The pause follows every restart and every wait for a service, each of which ends on a timer's beat."""
    await require_up(context)
    if pause:
        await context.idle("pause", context.draw(pause, "pause"))
        await end_pause(context)
    await context.restorer.look_at_the_rest()


async def _take_steps(trial_plan: TrialPlan, context: TrialContext) -> None:
    context.late.clear()
    for load in trial_plan.loads:
        seed = Random(f"{context.seed}/{load.client}").getrandbits(31)
        fields = {"CLIENT": load.client, "SETTINGS": json.dumps(asdict(load.video)), "SEED": str(seed)}
        await _require(context, context.testbed.inventory.clients[load.client].node, START_WORKLOAD, fields)
    for index, step in enumerate(trial_plan.steps):
        context.step, context.began[index] = index, Moment(now(), now())
        await step.run(context, trial_plan.steps)
        if context.cut_short:
            return await look_once_more(context)
    await _record_downtime(trial_plan, context)
    await watch_for_relapses(context, trial_plan.steps)
    await look_once_more(context)


async def _record_downtime(trial_plan: TrialPlan, context: TrialContext) -> None:
    for name, watch in trial_plan.watches.items():
        if watch.downtime:
            probe = context.probes[name]
            context.awaiting(f"probe {name} to see the service up, which ends its downtime", context.deadline)
            ended = await probe.until_up(context.deadline, seen_from=now())
            first = probe.changes[0].moment.earliest if probe.changes else now()
            delay = context.delay_between(first, now()) or None
            injected = trial_plan.holds_outage_open(name)
            lower, upper = probe.downtime()
            cut = context.downtime_until_then.get(name)
            bounds = (lower, upper if ended else None) if cut is None else (cut, None)
            context.record(watch.downtime, *bounds, injected=injected, delay=delay)
