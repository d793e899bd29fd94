"""Carries out one trial, and turns what it sees into samples."""

import asyncio
import json
import math
from collections import defaultdict
from contextlib import AsyncExitStack
from dataclasses import asdict, dataclass, field
from random import Random

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.execution.collectors import journal_watches, start_collectors
from tisvep.campaign.steps.churn import run_churn
from tisvep.campaign.steps.postpone import postpone
from tisvep.campaign.steps.trial_context import Spoiled, TrialContext
from tisvep.campaign.trial_plan import BACK, Action, Churn, Postpone, Send, Sleep, Timing, TrialPlan, Wait
from tisvep.clock import Moment, now
from tisvep.errors import TisvepError
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import (
    CONFIGURE_TARGET,
    DETECT_MIGRATION,
    INJECT_FAULT,
    MAINTAIN_NODE,
    MIGRATE_CHAIN,
    START_WORKLOAD,
    STOP_WORKLOAD,
    Message,
)
from tisvep.units import format_seconds

_NOTABLE_LAG = 0.5


@dataclass
class RunningTrial:
    trial_plan: TrialPlan
    context: TrialContext
    # By step: when a message was sent, a sleep began, or an awaited change happened.
    _began: dict[int, Moment] = field(default_factory=dict)
    # By probe: how many of its changes earlier waits have taken.
    _taken: defaultdict[str, int] = field(default_factory=lambda: defaultdict(int))
    _unchanged: set[str] = field(default_factory=set)  # Probes whose last wait ran out.
    _migration_unfinished_at: float | None = None
    _host_left: str = ""
    _learnt_late: Moment | None = None
    # When a message followed a wait that had run out: from then on the campaign's patience sets the times.
    _interventions: list[float] = field(default_factory=list)
    _downtime_until_then: dict[str, float] = field(default_factory=dict)  # By probe.

    async def run(self) -> None:
        """Raises a TisvepError if the trial does not succeed."""
        context, inventory = self.context, self.context.testbed.inventory
        for target, settings in self.trial_plan.settings.items():
            fields = {"TARGET": target, "SETTINGS": json.dumps(settings)}
            await self._require(inventory.targets[target].node, CONFIGURE_TARGET, fields)
        async with AsyncExitStack() as stack:
            await start_collectors(self.trial_plan, context, stack)
            context.late.clear()
            for load in self.trial_plan.loads:
                seed = Random(f"{context.seed}/{load.client}").getrandbits(31)
                fields = {
                    "CLIENT": load.client,
                    "SETTINGS": json.dumps(asdict(load.video)),
                    "SEED": str(seed),
                }
                await self._require(inventory.clients[load.client].node, START_WORKLOAD, fields)
            for index, action in enumerate(self.trial_plan.actions):
                await self._act(index, action)
            await self._record_downtime()
        journal_watches(self.trial_plan, context)
        for load in self.trial_plan.loads:
            await self._require(inventory.clients[load.client].node, STOP_WORKLOAD, {"CLIENT": load.client})

    async def _require(self, node: str, message: Message, fields: Fields) -> None:
        (await self.context.send(node, message, fields, self.context.deadline)).require_ok()

    async def _act(self, index: int, action: Action) -> None:
        if isinstance(action, Send):
            await self._send(index, action)
        elif isinstance(action, Wait):
            await self._wait(index, action)
        elif isinstance(action, Churn):
            await run_churn(self.context, action)
            # A later wait is for a change that comes after the churn.
            self._taken.update({name: len(probe.changes) for name, probe in self.context.probes.items()})
        elif isinstance(action, Postpone):
            self._began[index] = Moment(now(), now())
            ready = await postpone(self.context, action, str(self.trial_plan.chain), self._next_host())
            self._time(action.timing, ready)
        else:
            self._began[index] = Moment(now(), now())
            self.context.journal.event("sleep", seconds=action.seconds)
            await asyncio.sleep(action.seconds)

    @property
    def _host(self) -> str:
        return self.context.hosts[str(self.trial_plan.chain)]

    def _next_host(self) -> str:
        hosts = self.context.testbed.inventory.chains[str(self.trial_plan.chain)].hosts
        return hosts[(hosts.index(self._host) + 1) % len(hosts)]

    async def _send(self, index: int, action: Send) -> None:
        context, fields = self.context, action.fields
        if lag := self._learnt_late:
            # This message waited for news that the transport held up, so it is as good as late itself.
            late = Reply("", action.message, {}, lag.earliest, lag.latest, delay=lag.latest - lag.earliest)
            context.late.append(late)
            self._learnt_late = None
        if self._unchanged and action.message.changes:
            self._interventions.append(now())
            for name in self._unchanged:
                if not context.probes[name].up:
                    self._downtime_until_then.setdefault(name, context.probes[name].downtime()[0])
        node = action.node or (self._host_left if action.message is MAINTAIN_NODE else self._host)
        if action.message is MIGRATE_CHAIN:
            wanted = fields.get("DST_CMP_HN") or self._next_host()
            goes_back = wanted == BACK and BACK not in context.testbed.inventory.nodes
            fields = fields | {"DST_CMP_HN": self._host_left if goes_back else wanted}
            self._host_left = self._host
        if action.message is INJECT_FAULT:
            fields = {"LEASE": f"{self.trial_plan.lease(index, context.deadline):.3f} s"} | fields
        reply = (await context.send(node, action.message, fields, action.deadline)).require_ok()
        if action.message is MIGRATE_CHAIN:
            context.hosts[fields["CHAIN"]] = fields["DST_CMP_HN"]
        if "LAPSED" in reply.fields and not self.trial_plan.chooses_a_lease:
            raise Spoiled(f"the lease of the fault on {fields['TARGET']} ended before its repair was sent")
        self._began[index] = Moment(reply.sent, reply.sent)
        done = self._completion(reply)
        if action.timing and action.timing.since == index and reply.fields.get("CHANGED") == "0":
            context.journal.event("no-sample", series=action.timing.series, cause="there was nothing to do")
        else:
            self._time(action.timing, done)
        for series, (lower, upper) in json.loads(reply.fields.get("TIMINGS", "{}")).items():
            context.record(series, lower, upper)

    def _time(self, timing: Timing | None, end: Moment) -> None:
        if timing and (start := self._began.get(timing.since)):
            late = [reply for reply in self.context.late if reply.received > start.earliest]
            # The lower bound already leaves out the delay of the reply from which it was taken.
            within = sum(reply.delay for reply in late if reply.received <= end.earliest)
            delay = within if late else None
            self._record(timing, start, end, end.since(start), delay)

    def _record(
        self,
        timing: Timing,
        start: Moment,
        end: Moment,
        bounds: tuple[float, float | None],
        delay: float | None,
    ) -> None:
        """A time that our own intervention cut short is known only to have lasted until then."""
        cut = next((instant for instant in self._interventions if start.latest < instant <= end.latest), None)
        if cut is not None and not timing.injected:
            bounds = (min(bounds[0], Moment(cut, cut).since(start)[0]), None)
        self.context.record(timing.series, *bounds, injected=timing.injected, delay=delay)

    def _completion(self, reply: Reply) -> Moment:
        """The work ended before its reply arrived, and took at least as long as the agent saw it take.

        MIN_TIME is a duration on the agent's clock, so no two machines' times are ever subtracted.
        """
        if "MIN_TIME" in reply.fields:
            earliest = reply.sent + float(reply.fields["MIN_TIME"])
        elif reply.message is DETECT_MIGRATION and self._migration_unfinished_at is not None:
            earliest = self._migration_unfinished_at
        else:
            earliest = reply.sent
        if reply.message is MIGRATE_CHAIN:
            self._migration_unfinished_at = earliest
        # Two clocks that run at slightly different rates could otherwise cross the bounds.
        return Moment(min(earliest, reply.received), reply.received)

    async def _wait(self, index: int, action: Wait) -> None:
        probe, state = self.context.probes[action.probe], "up" if action.up else "down"
        began = Moment(now(), now())
        # The change may have come before this step did, so it is looked up by its position.
        taken = self._taken[action.probe]
        position = taken + (taken % 2 != action.up)
        if position > taken and action.probe in self._unchanged:
            # The service never left this state, so there is no return to wait for.
            return
        self._unchanged.discard(action.probe)
        timing = action.timing
        start = timing and (began if timing.since == index else self._began.get(timing.since))
        on_agent = self.trial_plan.watches[action.probe].node is not None
        if not await probe.until(lambda: len(probe.changes) > position, action.deadline) and on_agent:
            # The agent may have seen the change, and its word not have reached us yet.
            await probe.until_polled(now(), self.context.deadline)
        if len(probe.changes) > position:
            self._taken[action.probe] = position + 1
            moment = self._began[index] = probe.changes[position].moment
            if on_agent and now() - (due := max(moment.latest, began.latest)) > _NOTABLE_LAG:
                self._learnt_late = Moment(due, now())
            if timing and start:
                self._record_wait(index, timing, start, moment)
        elif timing is None or probe.up == action.up:
            waited = format_seconds(action.deadline)
            raise TisvepError(f"probe {action.probe} did not see the service go {state} within {waited}")
        else:
            self._unchanged.add(action.probe)
            self._taken[action.probe] = position
            if start:
                end = Moment(probe.last_poll, probe.last_poll)
                self._record_wait(index, timing, start, end, censored=True)

    def _record_wait(
        self, index: int, timing: Timing, start: Moment, end: Moment, *, censored: bool = False
    ) -> None:
        put_off = 0.0
        if timing.since == index or isinstance(self.trial_plan.actions[timing.since], Sleep):
            # The change is the effect of earlier steps, and a late reply to one started the clock late.
            put_off = self.context.delay_between(-math.inf, start.earliest)
        lower, upper = end.since(Moment(start.earliest - put_off, start.latest))
        if timing.since == index:
            # The change was there before the wait began. Failing the trial would keep only the slow ones.
            upper = max(0.0, upper)
        within = self.context.delay_between(start.earliest, end.latest)
        delay = within if within or put_off else None
        self._record(timing, start, end, (lower, None if censored else upper), delay)

    async def _record_downtime(self) -> None:
        for name, watch in self.trial_plan.watches.items():
            if watch.downtime:
                probe = self.context.probes[name]
                ended = await probe.until_up(self.context.deadline, seen_from=now())
                first = probe.changes[0].moment.earliest if probe.changes else now()
                delay = self.context.delay_between(first, now()) or None
                injected = self.trial_plan.holds_outage_open
                lower, upper = probe.downtime()
                cut = self._downtime_until_then.get(name)
                bounds = (lower, upper if ended else None) if cut is None else (cut, None)
                self.context.record(watch.downtime, *bounds, injected=injected, delay=delay)
