"""Follows a chain through the migrations of one trial."""

import asyncio
import json
from dataclasses import dataclass

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.steps.send.chains import BACK
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.clock import now
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import (
    CANCEL_MIGRATION,
    DELETE_CHAIN,
    DETECT_MIGRATION,
    MAINTAIN_NODE,
    MIGRATE_CHAIN,
    Message,
    Status,
)
from tisvep.tasks import cancel


@dataclass
class LastMigration:
    source: str = ""
    unfinished_at: float | None = None
    left_rules: bool = False  # They are still at its source.

    def address(self, context: TrialContext, message: Message) -> str:
        """The node for a message whose step names none."""
        if message is MAINTAIN_NODE or (message is DELETE_CHAIN and self.left_rules):
            return self.source
        return context.host

    def complete(self, context: TrialContext, message: Message, fields: Fields) -> Fields:
        """With what depends on where the chain stands."""
        inventory = context.testbed.inventory
        if message is DETECT_MIGRATION and not inventory.chains[fields["CHAIN"]].hosts:
            return fields | {"HOST": context.host}
        if message is not MIGRATE_CHAIN:
            return fields
        wanted = fields.get("DST_CMP_HN") or context.next_host
        goes_back = wanted == BACK and BACK not in inventory.nodes
        return fields | {"DST_CMP_HN": self.source if goes_back else wanted}

    def note(self, context: TrialContext, fields: Fields, reply: Reply) -> None:
        """After a message has succeeded."""
        if reply.message is DELETE_CHAIN:
            self.left_rules = False
        if reply.message is MIGRATE_CHAIN:
            self.source, self.left_rules = context.host, "RULES" in fields
            chooses = not context.testbed.inventory.chains[fields["CHAIN"]].hosts
            context.hosts[fields["CHAIN"]] = (chooses and reply.fields.get("HOST")) or fields["DST_CMP_HN"]
        if reply.message in (MIGRATE_CHAIN, DETECT_MIGRATION) and "COUNTS" in reply.fields:
            row = (context.journal.since_start(reply.received), json.loads(reply.fields["COUNTS"]))
            context.journal.event("readings", collector="vm", trial=context.trial, rows=[row])


async def migrate_within(
    context: TrialContext, node: str, fields: Fields, deadline: float, limit: float
) -> tuple[Reply, float | None]:
    """The reply and, if the migration was cancelled at its limit, the instant at which that was asked for."""
    sending = asyncio.ensure_future(context.send(node, MIGRATE_CHAIN, fields, deadline))
    try:
        if (await asyncio.wait([sending], timeout=limit))[0]:
            return sending.result(), None
        asked = now()
        answer = await context.send(node, CANCEL_MIGRATION, {"CHAIN": fields["CHAIN"]}, deadline)
        cancelled, reply = answer.require_ok().fields.get("CHANGED") == "1", await sending
        return reply, asked if cancelled and reply.status is Status.FAILED else None
    finally:
        await cancel([sending])
