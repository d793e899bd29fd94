"""Starts a trial's probes and samplers, on the controller or on agents, and journals what they see."""

from contextlib import AsyncExitStack
from functools import partial
from typing import Any, cast

from tisvep.campaign.collector_plan import Watch
from tisvep.campaign.execution.guards import GuardTripped, check_guards
from tisvep.campaign.execution.remote_collectors import RemoteCollector, Rows, fetching
from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import Moment, now
from tisvep.collectors.orders import WatchOrder
from tisvep.collectors.probe import Change, Probe
from tisvep.errors import TisvepError
from tisvep.journal.writer import Journal
from tisvep.tasks import background, together

# However short the steps' deadlines, an agent's collector bridges an outage of this length.
_LEAST_KEEP = 600.0
_SAMPLER_TIMEOUT = 10.0


async def start_probes(trial_plan: TrialPlan, context: TrialContext, stack: AsyncExitStack) -> None:
    client, keep = context.testbed.client, max(context.deadline, _LEAST_KEEP)
    awaited = {*trial_plan.guards, *(step.awaits for step in trial_plan.steps)}

    def is_urgent(probe: str) -> bool:
        """Steps read the state of a probe that they wait on even between their waits."""
        return probe in awaited or context.probes[probe].awaited

    on_agents = []
    for name, watch in trial_plan.watches.items():
        if watch.node is None:
            probe = context.probes[name] = Probe(watch.interval, partial(_changed, context, name))
            check = context.testbed.check(watch, trial_plan.chain)
            polling = probe.run(check, watch.timeout, times_hangs=watch.expectation.converses(watch.kind))
            await stack.enter_async_context(background(polling))
        else:
            context.probes[name] = Probe(watch.interval)
            kind, subject = cast(Any, watch.kind), (watch.target, trial_plan.chain)
            order = WatchOrder(
                kind,
                watch.interval,
                watch.timeout,
                keep,
                *subject,
                expectation=watch.expectation,
                command=watch.command,
                settings=watch.settings,
            )
            deliver = partial(_fetched, context, name)
            on_agents.append(RemoteCollector(client, watch.node, order, deliver, partial(is_urgent, name)))
    await stack.enter_async_context(fetching(on_agents))


async def start_samplers(trial_plan: TrialPlan, context: TrialContext, stack: AsyncExitStack) -> None:
    client, keep = context.testbed.client, max(context.deadline, _LEAST_KEEP)
    samplers = []
    for name, sampler in trial_plan.samplers.items():
        kind = cast(Any, sampler.kind)
        order = WatchOrder(
            kind,
            sampler.interval,
            _SAMPLER_TIMEOUT,
            keep,
            sampler.target,
            path=sampler.path,
            command=sampler.command,
            settings=sampler.settings,
            metrics=sampler.metrics,
        )
        samplers.append(RemoteCollector(client, sampler.node, order, partial(_sampled, context, name)))
    await stack.enter_async_context(fetching(samplers))


async def require_up(context: TrialContext) -> None:
    """Returns once every probe has seen its service up."""

    async def require(name: str, watch: Watch) -> None:
        if not await context.probes[name].until_up(context.deadline):
            if watch.guard:
                raise GuardTripped(name, watch.target)
            raise await _found_down(context, name)
        if watch.target:
            context.restorer.expect_answers(watch.target)

    if unseen := [name for name, probe in context.probes.items() if not probe.up]:
        context.awaiting(
            f"probe {', '.join(unseen)} to see the service up before the trial", context.deadline
        )
    await together(require(name, watch) for name, watch in context.watches.items())


async def _found_down(context: TrialContext, probe: str) -> TisvepError:
    why = await context.testbed.why_down(context.watches[probe].target)
    return TisvepError(f"probe {probe} found the service down before the trial began{why}")


async def end_pause(context: TrialContext) -> None:
    """An outage in the pause is reported, and then no wait or downtime takes it for the trial's."""
    give_up = now() + context.deadline
    while down := [name for name, probe in context.probes.items() if not probe.up]:
        if now() > give_up:
            raise await _found_down(context, down[0])
        await require_up(context)
    check_guards(context)
    for name, probe in context.probes.items():
        if probe.changes:
            _report(context, f"probe {name} saw an outage in the pause before the first step")
        probe.begin_again()
    context.pausing = False


def report_bystanders(trial_plan: TrialPlan, context: TrialContext) -> None:
    """Those targets that went down although the campaign neither faults them nor times their outages."""
    layers_below = context.testbed.inventory.layers_below
    timed = {step.awaits for step in trial_plan.steps}
    expected = {watch.target for name, watch in trial_plan.watches.items() if name in timed or watch.downtime}
    faulted = {target for target, _ in trial_plan.faults}
    for name, watch in trial_plan.watches.items():
        if (target := watch.target) is None or target in expected or not context.probes[name].changes:
            continue
        if faulted.isdisjoint([target, *layers_below(target)]):
            _report(context, f"{target} went down during the trial, although no step put a fault on it")


def _report(context: TrialContext, text: str) -> None:
    context.testbed.client.record("incident", text=text)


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


def _fetched(context: TrialContext, name: str, rows: Rows) -> None:
    take_polls(None if context.pausing else context.journal, name, context.probes[name], rows)
    context.changed.fire()


def take_polls(journal: Journal | None, name: str, probe: Probe, rows: Rows) -> None:
    """What one fetch brought from a probe on an agent."""
    known = len(probe.changes)
    for moment, up in rows:
        probe.note(up, moment.earliest, moment.latest)
    if journal:
        _journal_changes(journal, name, probe.changes[known:])


def _sampled(context: TrialContext, collector: str, rows: Rows) -> None:
    if rows:
        dated = [(context.journal.since_start(moment.latest), values) for moment, values in rows]
        context.journal.event("readings", collector=collector, trial=context.trial, rows=dated)


def _changed(context: TrialContext, probe: str, change: Change) -> None:
    if not context.pausing:
        _journal_changes(context.journal, probe, [change])
    context.changed.fire()


def _journal_changes(journal: Journal, probe: str, changes: list[Change]) -> None:
    date = journal.since_start
    details = [
        {"probe": probe, "up": it.up, "earliest": date(it.moment.earliest), "latest": date(it.moment.latest)}
        for it in changes
    ]
    journal.events("probe", details)
