"""Starts a trial's probes and samplers, on the controller or on agents, and journals what they see."""

from contextlib import AsyncExitStack
from functools import partial
from typing import Any, cast

from tisvep.campaign.execution.remote_collectors import RemoteCollector, Rows, fetching
from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import Moment
from tisvep.collectors.orders import WatchOrder
from tisvep.collectors.probe import Change, Probe
from tisvep.errors import TisvepError
from tisvep.journal.writer import Journal
from tisvep.tasks import background, together

# However short the steps' deadlines, an agent's collector bridges an outage of this length.
_LEAST_KEEP = 600.0
_SAMPLER_TIMEOUT = 10.0


async def start_collectors(trial_plan: TrialPlan, context: TrialContext, stack: AsyncExitStack) -> None:
    """Returns once every probe has seen its service up."""
    client, keep = context.testbed.client, max(context.deadline, _LEAST_KEEP)
    awaited = {step.awaits for step in trial_plan.steps}

    def is_urgent(probe: str) -> bool:
        """Steps read the state of a probe that they wait on even between their waits."""
        return probe in awaited or context.probes[probe].awaited

    probes, samplers = [], []
    for name, watch in trial_plan.watches.items():
        if watch.node is None:
            probe = context.probes[name] = Probe(watch.interval, partial(_changed, context, name))
            polling = probe.run(context.testbed.check(watch, trial_plan.chain), watch.timeout)
            await stack.enter_async_context(background(polling))
        else:
            probe = context.probes[name] = Probe(watch.interval)
            kind = cast(Any, watch.kind)
            order = WatchOrder(kind, watch.interval, watch.timeout, keep, watch.target, trial_plan.chain)
            deliver = partial(take_polls, context.journal, name, probe)
            probes.append(RemoteCollector(client, watch.node, order, deliver, partial(is_urgent, name)))
    await stack.enter_async_context(fetching(probes))
    await together(_require_up(context, name, watch.target) for name, watch in trial_plan.watches.items())
    for name, sampler in trial_plan.samplers.items():
        kind = cast(Any, sampler.kind)
        order = WatchOrder(kind, sampler.interval, _SAMPLER_TIMEOUT, keep, sampler.target, path=sampler.path)
        samplers.append(RemoteCollector(client, sampler.node, order, partial(_sampled, context, name)))
    await stack.enter_async_context(fetching(samplers))


async def _require_up(context: TrialContext, probe: str, target: str | None) -> None:
    if not await context.probes[probe].until_up(context.deadline):
        raise TisvepError(f"probe {probe} found the service down before the trial began")
    if target:
        context.restorer.expect_answers(target)


def journal_watches(trial_plan: TrialPlan, context: TrialContext) -> None:
    """Once the probes have stopped: what each watched, from when to when, and where it was blind."""
    for name, watch in trial_plan.watches.items():
        probe = context.probes[name]
        context.journal.event(
            "probe-ended",
            probe=name,
            target=watch.target,
            interval=watch.interval,
            window=context.dated(Moment(probe.first_up, max(probe.first_up, probe.last_poll))),
            unknown=list(map(context.dated, probe.unknown)),
            unwatched=list(map(context.dated, probe.unwatched)),
        )


def take_polls(journal: Journal, name: str, probe: Probe, rows: Rows) -> None:
    """What one fetch brought from a probe on an agent."""
    known = len(probe.changes)
    for moment, up in rows:
        probe.note(up, moment.earliest, moment.latest)
    _journal_changes(journal, name, probe.changes[known:])


def _sampled(context: TrialContext, collector: str, rows: Rows) -> None:
    if rows:
        dated = [(context.journal.since_start(moment.latest), values) for moment, values in rows]
        context.journal.event("readings", collector=collector, trial=context.trial, rows=dated)


def _changed(context: TrialContext, probe: str, change: Change) -> None:
    _journal_changes(context.journal, probe, [change])
    context.changed.fire()


def _journal_changes(journal: Journal, probe: str, changes: list[Change]) -> None:
    date = journal.since_start
    details = [
        {"probe": probe, "up": it.up, "earliest": date(it.moment.earliest), "latest": date(it.moment.latest)}
        for it in changes
    ]
    journal.events("probe", details)
