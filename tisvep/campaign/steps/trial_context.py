"""What the steps of one trial work with."""

import asyncio
from dataclasses import dataclass, field, replace

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.connection.testbed import Testbed
from tisvep.campaign.recovery.restore import Restorer
from tisvep.clock import Moment, now
from tisvep.collectors.probe import Probe
from tisvep.errors import TisvepError
from tisvep.inventory.targets import SELF_HEALING
from tisvep.journal.writer import Journal
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import CONFIGURE_TARGET, INJECT_FAULT, REPAIR_FAULT, Message, Status
from tisvep.tasks import Pulse

_RETRY_PAUSE = 0.05


class Spoiled(TisvepError):
    """The trial was upset by our own machinery and says nothing about the testbed, so it is run again."""


@dataclass(frozen=True)
class TrialContext:
    testbed: Testbed
    restorer: Restorer
    journal: Journal
    trial: int
    seed: str  # Differs from trial to trial.
    deadline: float
    hosts: dict[str, str]  # Where each chain was last sent.
    probes: dict[str, Probe] = field(default_factory=dict)
    changed: Pulse = field(default_factory=Pulse)  # When one of our own probes sees a change.
    samples: list[tuple[str, float, float | None]] = field(default_factory=list)  # Series and bounds.

    @property
    def late(self) -> list[Reply]:
        """The replies that the transport held up, or that never came."""
        return self.testbed.client.late

    async def send(self, node: str, message: Message, fields: Fields, deadline: float) -> Reply:
        """Waits out a silent node until the deadline, so that an outage of the broker costs no trial."""
        client, first_sent = self.testbed.client, now()
        reply = await client.request(node, message, fields, deadline, patient=True)
        # A node that reboots restarts its agent, and asking again whether it is back does no harm.
        while reply.restarted and message is REPAIR_FAULT and fields["FAULT"] in SELF_HEALING:
            # That wait was the node's doing, not the transport's.
            self.late[:] = [other for other in self.late if other.id != reply.id]
            await asyncio.sleep(_RETRY_PAUSE)
            if (left := first_sent + deadline - now()) <= 0:
                break
            reply = replace(await client.request(node, message, fields, left, patient=True), sent=first_sent)
        if reply.status is Status.OK and message in (INJECT_FAULT, CONFIGURE_TARGET):
            self.restorer.expect_answers(fields["TARGET"])
        return reply

    def delay_between(self, start: float, end: float) -> float:
        """How much of that time may be down to the transport."""
        return sum(reply.delay for reply in self.late if reply.sent < end and reply.received > start)

    def dated(self, moment: Moment) -> list[float]:
        """Its bounds on the journal's clock."""
        return [self.journal.since_start(moment.earliest), self.journal.since_start(moment.latest)]

    def record(
        self,
        series: str,
        lower: float,
        upper: float | None,
        *,
        injected: bool = False,
        delay: float | None = None,
    ) -> None:
        """A `delay` marks the sample as disturbed, and is taken off its lower bound, which it may inflate."""
        if upper is not None and upper < 0:
            raise TisvepError(f"{series}: the change came before the step that it is timed from")
        origin = "injected" if injected and self.testbed.origin == "measured" else self.testbed.origin
        lower = max(0.0, round(lower - (delay or 0), 6))
        self.journal.sample(series, lower, upper, origin, disturbed=delay is not None, injected=injected)
        self.samples.append((series, lower, upper))
