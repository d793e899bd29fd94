"""`wait`: until a probe sees its service go up or down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from tisvep.campaign.steps.step import TIMED_KEYS, Step, StepReader
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import Moment, now
from tisvep.errors import TisvepError
from tisvep.files.fields import Name
from tisvep.units import format_seconds

_NOTABLE_LAG = 0.5


@dataclass(frozen=True)
class Wait(Step):
    keys: ClassVar = {"wait": Literal["up", "down"], "probe": Name, **TIMED_KEYS}

    up: bool

    @classmethod
    def read(cls, reader: StepReader) -> "Wait":
        probe = reader.one_of(reader.written.get("probe"), reader.probes, "probe")
        up = reader.written["wait"] == "up"
        return cls(
            up, awaits=probe, deadline=reader.deadline, timing=reader.timing(cls, may_await_a_lease=up)
        )

    async def run(self, context: TrialContext, steps: Sequence[Step]) -> None:
        name, timing = str(self.awaits), self.timing
        probe, start = context.probes[name], timing and context.began.get(timing.since)
        # Later steps are timed from the change, and not at all if there is none.
        began = context.began.pop(context.step)
        # The change may have come before this step did, so it is looked up by its position.
        taken = context.taken.get(name, 0)
        position = taken + (taken % 2 != self.up)
        if position > taken and name in context.unchanged:
            # The service never left this state, so there is no return to wait for.
            return
        context.unchanged.discard(name)
        on_agent = context.watches[name].node is not None
        if not await probe.until(lambda: len(probe.changes) > position, self.deadline) and on_agent:
            # The agent may have seen the change, and its word not have reached us yet.
            await probe.until_polled(now(), context.deadline)
        if changed := len(probe.changes) > position:
            end = context.began[context.step] = probe.changes[position].moment
            if on_agent and now() - (due := max(end.latest, began.latest)) > _NOTABLE_LAG:
                context.learnt_late = Moment(due, now())
        elif timing is None or probe.up == self.up:
            state, waited = "up" if self.up else "down", format_seconds(self.deadline)
            raise TisvepError(f"probe {name} did not see the service go {state} within {waited}")
        else:
            context.unchanged.add(name)
            end = Moment(probe.last_poll, probe.last_poll)
        context.taken[name] = position + changed
        if not timing or not start:
            return
        put_off = 0.0
        if timing.since == context.step or steps[timing.since].idles:
            # The change is the effect of earlier steps, and a late reply to one started the clock late.
            put_off = context.delay_between(-math.inf, start.earliest)
        lower, upper = end.since(Moment(start.earliest - put_off, start.latest))
        if timing.since == context.step:
            # The change was there before the wait began. Failing the trial would keep only the slow ones.
            upper = max(0.0, upper)
        within = context.delay_between(start.earliest, end.latest)
        delay = within if within or put_off else None
        context.record_timing(timing, start, end, (lower, upper if changed else None), delay)
