"""`send`: has an agent carry out one message of the protocol."""

import json
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.steps.step import TIMED_KEYS, Step, StepReader
from tisvep.campaign.steps.trial_context import Spoiled, TrialContext
from tisvep.clock import Moment
from tisvep.files.fields import Name
from tisvep.inventory.targets import SELF_HEALING
from tisvep.protocol import messages
from tisvep.protocol.frames import Fields, ProtocolError
from tisvep.protocol.messages import Message, Recipient

_BACK = "back"  # As a destination: the host that the chain last left.
# The controller sends these itself, and knows how to undo them.
_NOT_STEPS = {
    messages.CONFIGURE_TARGET: "use the campaign's 'settings'",
    messages.START_WORKLOAD: "name the workload under 'collectors'",
    messages.RUN_COMMAND: "write 'run: NAME'",
    messages.READ_LOG: "a run does that by itself",
    messages.STOP_WORKLOAD: "a workload stops with its trial",
    **dict.fromkeys((messages.READ_COLLECTOR, messages.STOP_COLLECTOR), "name it under 'collectors'"),
    **dict.fromkeys(
        (messages.CLAIM_NODE, messages.RELEASE_NODE, messages.RECALL_REQUEST), "a run does that by itself"
    ),
}
_OUTAGES = {
    messages.INJECT_FAULT: 1,
    messages.DELETE_CHAIN: 1,
    messages.REPAIR_FAULT: -1,
    messages.CREATE_CHAIN: -1,
}
_NEEDS_RULES = {messages.DELETE_CHAIN: True, messages.CREATE_CHAIN: False, messages.MIGRATE_CHAIN: False}


@dataclass
class _LastMigration:
    source: str = ""
    unfinished_at: float | None = None


@dataclass(frozen=True)
class Send(Step):
    keys: ClassVar = {"send": str, "fields": dict[str, str], "node": Name, **TIMED_KEYS}
    examples: ClassVar = [message.name for message in messages.MESSAGES]
    acts = True

    message: Message
    fields: Fields  # Complete, but for a destination that depends on where the chain stands.
    node: str | None  # None where that, too, depends on it.

    @classmethod
    def read(cls, reader: StepReader) -> "Send":
        written = reader.written
        try:
            message = messages.find_message(written["send"])
        except ProtocolError as error:
            raise reader.error(str(error), "send") from error
        if message in _NOT_STEPS:
            raise reader.error(f"{message.name} is not sent as a step; {_NOT_STEPS[message]}", "send")
        fields = dict(written.get("fields", {}))
        for key, value in fields.items():
            try:
                messages.check_field(message, key, value)
            except ProtocolError as error:
                raise reader.error(str(error), "fields", key) from error
        node: str | None
        if message.about_chain:
            node = _about_chain(reader, message, fields)
        elif message.recipient is Recipient.TARGET:
            node = _about_target(reader, message, fields)
        elif message is messages.MAINTAIN_NODE:
            node = _to_maintain(reader)
        else:
            node = reader.one_of(written.get("node"), reader.inventory.nodes, "node")
        if message is messages.DETECT_MIGRATION and "series" in written and "since" not in written:
            cause = "the move is over before this step begins; name the migrateChain step in 'since'"
            raise reader.error(cause, "series")
        maintains = message is messages.MAINTAIN_NODE
        return cls(
            message,
            fields,
            node,
            deadline=reader.deadline,
            timing=reader.timing(cls),
            nodes=[node] if node else [],
            disturbs=list(_disturbances(reader, message, fields, node)),
            restarts=[node] if node and (maintains or fields.get("FAULT") in SELF_HEALING) else [],
            faults=[(fields["TARGET"], fields["FAULT"])] if message is messages.INJECT_FAULT else [],
            restarts_hosts=maintains,
            outages=_OUTAGES.get(message, 0),
            chooses_a_lease="LEASE" in fields,
            changes_rules=message in (messages.CREATE_CHAIN, messages.DELETE_CHAIN),
            needs_rules=_NEEDS_RULES.get(message),
        )

    async def run(self, context: TrialContext, steps: Sequence[Step]) -> None:
        message, fields, migration = self.message, self.fields, context.memory(_LastMigration)
        context.about_to_send(message)
        node = self.node or (migration.source if message is messages.MAINTAIN_NODE else context.host)
        if message is messages.MIGRATE_CHAIN:
            wanted = fields.get("DST_CMP_HN") or context.next_host
            goes_back = wanted == _BACK and _BACK not in context.testbed.inventory.nodes
            fields = fields | {"DST_CMP_HN": migration.source if goes_back else wanted}
            migration.source = context.host
        if message is messages.INJECT_FAULT:
            fields = {"LEASE": f"{self._lease(context, steps[context.step + 1 :]):.3f} s"} | fields
        reply = (await context.send(node, message, fields, self.deadline)).require_ok()
        if message is messages.MIGRATE_CHAIN:
            context.hosts[fields["CHAIN"]] = fields["DST_CMP_HN"]
        if "LAPSED" in reply.fields and not any(step.chooses_a_lease for step in steps):
            raise Spoiled(f"the lease of the fault on {fields['TARGET']} ended before its repair was sent")
        context.began[context.step] = Moment(reply.sent, reply.sent)
        done = _completion(reply, migration)
        if self.timing and self.timing.since == context.step and reply.fields.get("CHANGED") == "0":
            context.journal.event("no-sample", series=self.timing.series, cause="there was nothing to do")
        else:
            context.time(self.timing, done)
        for series, (lower, upper) in json.loads(reply.fields.get("TIMINGS", "{}")).items():
            context.record(series, lower, upper)

    def _lease(self, context: TrialContext, later: Sequence[Step]) -> float:
        """The longest that the steps can take from this injection until its repair."""
        total = 0.0
        for index, step in enumerate(later, context.step + 1):
            total += step.longest(context, index)
            if (
                isinstance(step, Send)
                and step.message is messages.REPAIR_FAULT
                and step.fields.items() <= self.fields.items()
            ):
                return total
        # The repair comes after the trial, which may first wait for each probe that adds up downtime.
        return total + context.deadline * (
            1 + sum(bool(watch.downtime) for watch in context.watches.values())
        )


def _completion(reply: Reply, migration: _LastMigration) -> Moment:
    """The work ended before its reply arrived, and took at least as long as the agent saw it take.

    MIN_TIME is a duration on the agent's clock, so no two machines' times are ever subtracted.
    """
    if "MIN_TIME" in reply.fields:
        earliest = reply.sent + float(reply.fields["MIN_TIME"])
    elif reply.message is messages.DETECT_MIGRATION and migration.unfinished_at is not None:
        earliest = migration.unfinished_at
    else:
        earliest = reply.sent
    if reply.message is messages.MIGRATE_CHAIN:
        migration.unfinished_at = earliest
    # Two clocks that run at slightly different rates could otherwise cross the bounds.
    return Moment(min(earliest, reply.received), reply.received)


def _disturbances(reader: StepReader, message: Message, fields: Fields, node: str | None) -> Iterator[str]:
    name, inventory = str(reader.chain), reader.inventory
    if message is messages.MIGRATE_CHAIN:
        chain = inventory.chains[name]
        yield f"chain {name}: migrate {', '.join(chain.guests)} between {' and '.join(chain.hosts)}"
    if message is messages.ALLOW_TRAFFIC:
        yield f"chain {name}: let {fields['SRC_IP']} through the firewall of its hosts"
    if message is messages.INJECT_FAULT:
        yield f"target {fields['TARGET']} on {node}: {fields['FAULT']}"
    if message is messages.MAINTAIN_NODE:
        for host in [node] if node else inventory.chains[name].hosts:
            yield f"node {host}: run {shlex.join(inventory.nodes[host].maintenance or [])}"


def _to_maintain(reader: StepReader) -> str | None:
    """By default the host that the chain has just left."""
    named = reader.written.get("node")
    follows_chain = named is None and _last_sent(reader, messages.MIGRATE_CHAIN)
    node = None if follows_chain else reader.one_of(named, reader.inventory.nodes, "node")
    for name in [node] if node else reader.inventory.chains[str(reader.chain)].hosts:
        if not reader.inventory.nodes[name].maintenance:
            raise reader.error(f"the inventory gives {name} no 'maintenance' command", "send")
    return node


def _about_chain(reader: StepReader, message: Message, fields: Fields) -> str | None:
    name = reader.chain_for(message.name)
    if "CHAIN" in fields:
        raise reader.error("name the chain with the campaign's own 'chain' key", "fields", "CHAIN")
    chain = reader.inventory.chains[name]
    defaults = {"SRC_IP": chain.traffic.src_ip, "DST_IP": chain.traffic.dst_ip, "CHAIN": name}
    fields.update({key: value for key, value in defaults.items() if key in message.fields} | fields)
    if message is messages.MIGRATE_CHAIN:
        _check_migration(reader, name, fields)
    if message is messages.DETECT_MIGRATION and not _last_sent(reader, messages.MIGRATE_CHAIN):
        raise reader.error("detectMigration needs a migrateChain before it", "send")
    entitled = chain.hosts if message.recipient is Recipient.HOST else chain.controllers
    if "node" in reader.written:
        return reader.one_of(reader.written["node"], entitled, "node")
    return chain.controller if message.recipient is Recipient.CONTROLLER else None


def _check_migration(reader: StepReader, name: str, fields: Fields) -> None:
    hosts = reader.inventory.chains[name].hosts
    if len(hosts) < 2:
        raise reader.error(f"chain {name} has only one host, so it has nowhere to go", "send")
    last = _last_sent(reader, messages.CREATE_CHAIN, messages.DELETE_CHAIN)
    if last and last.message is messages.CREATE_CHAIN:
        raise reader.error("a chain cannot move under live rules; send deleteChain first", "send")
    wanted = fields.get("DST_CMP_HN")
    if wanted == _BACK and _BACK not in hosts:
        if not _last_sent(reader, messages.MIGRATE_CHAIN):
            raise reader.error("the chain has not moved yet, so it cannot go back", "fields", "DST_CMP_HN")
    elif wanted is not None:
        host = reader.inventory.find_host(name, wanted)
        fields["DST_CMP_HN"] = reader.one_of(host or wanted, hosts, "fields", "DST_CMP_HN")


def _about_target(reader: StepReader, message: Message, fields: Fields) -> str:
    if message is messages.REPAIR_FAULT:
        injection = _last_sent(reader, messages.INJECT_FAULT, matching=fields)
        if injection is None:
            raise reader.error("no injectFault before this step causes the fault to repair", "send")
        fields.update({key: injection.fields[key] for key in message.fields})
    targets = reader.inventory.targets
    with_faults = [name for name, it in targets.items() if it.faults]
    choices = targets if "TARGET" in fields or not with_faults else with_faults
    fields["TARGET"] = reader.one_of(fields.get("TARGET"), choices, "fields", "TARGET")
    if not (target := targets[fields["TARGET"]]).faults:
        raise reader.error(f"the inventory gives {fields['TARGET']} no 'faults'", "fields", "TARGET")
    fields["FAULT"] = reader.one_of(fields.get("FAULT"), target.faults, "fields", "FAULT")
    if message is messages.INJECT_FAULT:
        _check_room(reader, fields["TARGET"])
        _check_not_in_place(reader, fields["TARGET"], fields["FAULT"])
        reader.faults.add((fields["TARGET"], fields["FAULT"]))
    else:
        reader.faults.discard((fields["TARGET"], fields["FAULT"]))
    return reader.one_of(reader.written.get("node"), [target.node], "node")


def _check_not_in_place(reader: StepReader, target: str, fault: str) -> None:
    if (target, fault) not in reader.faults or fault in SELF_HEALING or reader.edition < 2:
        return
    earlier = _last_sent(reader, messages.INJECT_FAULT, matching={"TARGET": target, "FAULT": fault})
    if earlier and not earlier.chooses_a_lease:
        raise reader.error(f"the fault '{fault}' is already on {target}; send repairFault first", "send")


def _check_room(reader: StepReader, target: str) -> None:
    down = {name for name, _ in reader.faults}
    if fallen := down.intersection(reader.inventory.layers_below(target)):
        raise reader.error(f"{target} runs on {min(fallen)}, whose fault has not been repaired", "send")
    if (most := reader.max_down) is not None and len(down | {target}) > most:
        raise reader.error(f"this would put more than max_down = {most} targets down at once", "send")


def _last_sent(reader: StepReader, *wanted: Message, matching: Fields | None = None) -> Send | None:
    sends = (step for step in reversed(reader.steps) if isinstance(step, Send))
    required = (matching or {}).items()
    return next((send for send in sends if send.message in wanted and required <= send.fields.items()), None)
