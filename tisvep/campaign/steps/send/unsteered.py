"""The times in a trial when a chain has no rules, and what a probe's answers then mean."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.steps.step import StepReader
from tisvep.campaign.steps.trial_context import Timing, TrialContext
from tisvep.clock import Moment
from tisvep.journal.records import UNSTEERED
from tisvep.protocol.messages import CREATE_CHAIN, DELETE_CHAIN


class _Stretch(NamedTuple):
    start: float
    sure_until: float = math.inf  # Until then there were certainly no rules.
    end: float = math.inf


@dataclass
class Unsteered:
    _removal: Moment | None = None
    stretches: list[_Stretch] = field(default_factory=list)

    def note(self, context: TrialContext, reply: Reply, done: Moment, timing: Timing | None) -> None:
        """After a message has succeeded."""
        changed = reply.fields.get("CHANGED") != "0"
        if reply.message is DELETE_CHAIN and changed:
            # A platform may take the rules away at any moment of its work.
            self._removal = Moment(reply.sent, reply.received)
            self.stretches.append(_Stretch(reply.received))
        if reply.message is CREATE_CHAIN and changed:
            start = self.stretches.pop().start if self._removal else -math.inf
            self.stretches.append(_Stretch(start, reply.sent, reply.received))
            if timing and self._removal:
                context.time(timing, done, self._removal)
            self._removal = None


def unsteered_timing(reader: StepReader) -> Timing | None:
    """For a createChain, unless the campaign itself decides how long the rules stay away."""
    removal = reader.last_sent(CREATE_CHAIN, DELETE_CHAIN)
    if reader.edition < 2 or removal is None or removal.message is CREATE_CHAIN:
        return None
    own = any(step.get("series") == UNSTEERED for step in reader.document.data["steps"])
    chosen = any(step.idles or step.chooses_times for step in reader.steps[removal.step :])
    return None if own or chosen else Timing(UNSTEERED, removal.step, injected=False)


def doubt_bypass(context: TrialContext, *, began_with_rules: bool) -> None:
    """After the last step: warns if the chain's probe was answered while nothing steered its traffic."""
    if not context.chain or not context.testbed.inventory.chains[context.chain].steered:
        return
    stretches = context.memory(Unsteered).stretches or ([] if began_with_rules else [_Stretch(-math.inf)])
    for name, watch in context.watches.items():
        probe = context.probes[name]
        # History begins with the service up, and its changes alternate.
        starts = [probe.first_up, *(it.moment.latest for it in probe.changes[1::2])]
        ends = [*(it.moment.earliest for it in probe.changes[::2]), probe.last_poll]
        # Packets that were under way, and a switch that lags behind its platform, explain a short time.
        notable = 2 * (watch.interval + watch.timeout)
        if watch.of_chain and any(
            up < bare.sure_until and min(down, bare.end) - max(up, bare.start) > notable
            for up, down in zip(starts, ends, strict=False)
            for bare in stretches
        ):
            context.doubt(
                f"{watch.downtime or f'probe {name}'}: the probe was answered while the chain had no rules, "
                "so its traffic bypassed the functions, and that time counts as up; "
                f"{UNSTEERED} is the time without rules"
            )
