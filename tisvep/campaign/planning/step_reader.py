"""Turns the steps that a user wrote into actions, refusing what cannot work on this inventory."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from tisvep.campaign.spec import Campaign, ChurnStep, Step
from tisvep.campaign.trial_plan import BACK, Action, Churn, Postpone, Send, Sleep, Timing, Victim, Wait, Watch
from tisvep.errors import InputError, hint
from tisvep.files.document import Document
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import SELF_HEALING
from tisvep.protocol import messages
from tisvep.protocol.frames import Fields, ProtocolError
from tisvep.protocol.messages import Message, Recipient

_TIMED = ("name", "series", "since", "deadline")
_ALLOWED_WITH = {
    "send": ("fields", "node", *_TIMED),
    "wait": ("probe", *_TIMED),
    "sleep": ("name",),
    "postpone": _TIMED,
    "churn": ("deadline",),
}
# The controller sends these itself, and knows how to undo them.
_NOT_STEPS = {
    messages.CONFIGURE_TARGET: "use the campaign's 'settings'",
    messages.START_WORKLOAD: "name the workload under 'collectors'",
    messages.STOP_WORKLOAD: "a workload stops with its trial",
    **dict.fromkeys((messages.READ_COLLECTOR, messages.STOP_COLLECTOR), "name it under 'collectors'"),
    **dict.fromkeys(
        (messages.CLAIM_NODE, messages.RELEASE_NODE, messages.RECALL_REQUEST), "a run does that by itself"
    ),
}


@dataclass
class StepReader:
    document: Document
    inventory: Inventory
    campaign: Campaign
    chain: str | None
    probes: Mapping[str, Watch]
    actions: list[Action] = field(default_factory=list)
    needs_chain: bool = False
    _names: dict[str, int] = field(default_factory=dict)
    _faults: set[tuple[str, str]] = field(default_factory=set)  # Those in place, as (target, fault).

    def add(self, step: Step) -> None:
        self._check_keys(step)
        if step.name is not None:
            if step.name in self._names:
                raise self._error(f"an earlier step is already named '{step.name}'", "name")
            self._names[step.name] = len(self.actions)
        self.actions.append(self._action(step, step.deadline or self.campaign.deadline))

    def _action(self, step: Step, deadline: float) -> Action:
        if step.sleep is not None:
            return Sleep(step.sleep)
        if step.wait is not None:
            probe = self._one_of(step.probe, self.probes, "probe")
            return Wait(probe, step.wait == "up", deadline, self._timing(step))
        if step.postpone is not None:
            self._chain_for("postpone")
            return Postpone(step.postpone, deadline, self._timing(step))
        if step.churn is not None:
            return self._churn(step.churn, deadline)
        return self._send(step, deadline)

    def _churn(self, churn: ChurnStep, deadline: float) -> Churn:
        if not churn.targets:
            raise self._error("list at least one target", "churn", "targets")
        if self._faults:
            raise self._error("repair the faults of earlier steps first", "churn")
        # Churn must act on what it sees at once, so it relies only on the controller's own probes.
        probe_of = {watch.target: name for name, watch in self.probes.items() if watch.node is None}
        victims = []
        for name, item in churn.targets.items():
            place = ("churn", "targets", name)
            target = self.inventory.targets[self._one_of(name, self.inventory.targets, *place)]
            fault = self._one_of(item.fault, target.faults, *place, "fault")
            if fault in SELF_HEALING and item.ttr is not None:
                raise self._error(f"a {fault} ends by itself, so it takes no 'ttr'", *place, "ttr")
            if item.repair == "system" and name not in probe_of:
                raise self._error(f"only a probe can time the system's repair; give {name} a 'url'", *place)
            by_system, series = item.repair == "system", item.series or name
            victims.append(
                Victim(name, target.node, fault, item.ttf, item.ttr, by_system, series, probe_of.get(name))
            )
        return Churn(victims, churn.duration, churn.acceleration, self.campaign.max_down, deadline)

    def _check_keys(self, step: Step) -> None:
        given = [key for key, value in vars(step).items() if value is not None]
        verbs = [key for key in given if key in _ALLOWED_WITH]
        if len(verbs) != 1:
            raise self._error(f"a step has exactly one of: {', '.join(_ALLOWED_WITH)}")
        for key in given:
            if key != verbs[0] and key not in _ALLOWED_WITH[verbs[0]]:
                raise self._error(f"'{key}' does not go with '{verbs[0]}'", key)

    def _timing(self, step: Step) -> Timing | None:
        if step.series is None:
            if step.since is not None:
                raise self._error("'since' needs a 'series' to record the time in", "since")
            return None
        if step.since is None:
            if step.send in ("detectMigration", "314"):
                cause = "the move is over before this step begins; name the migrateChain step in 'since'"
                raise self._error(cause, "series")
            return Timing(step.series, len(self.actions), self._ends_by_lease(step))
        earlier = {name: index for name, index in self._names.items() if index < len(self.actions)}
        if step.since not in earlier:
            raise self._error(
                f"no earlier step is named '{step.since}'; {hint(step.since, earlier)}", "since"
            )
        kinds = [*map(type, self.actions[earlier[step.since] :]), Send if step.send else Wait]
        # A sleep that only a wait follows delays nothing, since the probe goes on watching.
        injected = Churn in kinds or (Sleep in kinds and Send in kinds[kinds.index(Sleep) :])
        return Timing(step.series, earlier[step.since], injected or self._ends_by_lease(step))

    def _ends_by_lease(self, step: Step) -> bool:
        """Whether the step may wait for a lease that the campaign chose to run out."""
        leased = any(isinstance(action, Send) and "LEASE" in action.fields for action in self.actions)
        return leased and step.wait != "down"

    def _send(self, step: Step, deadline: float) -> Send:
        try:
            message = messages.find_message(str(step.send))
        except ProtocolError as error:
            raise self._error(str(error), "send") from error
        if message in _NOT_STEPS:
            raise self._error(f"{message.name} is not sent as a step; {_NOT_STEPS[message]}", "send")
        fields = dict(step.fields or {})
        for key, value in fields.items():
            try:
                messages.check_field(message, key, value)
            except ProtocolError as error:
                raise self._error(str(error), "fields", key) from error
        node: str | None
        if message.about_chain:
            node = self._about_chain(step, message, fields)
        elif message.recipient is Recipient.TARGET:
            node = self._about_target(step, message, fields)
        elif message is messages.MAINTAIN_NODE:
            node = self._to_maintain(step)
        else:
            node = self._one_of(step.node, self.inventory.nodes, "node")
        return Send(message, fields, node, deadline, self._timing(step))

    def _to_maintain(self, step: Step) -> str | None:
        """By default the host that the chain has just left."""
        follows_chain = step.node is None and self._last_sent(messages.MIGRATE_CHAIN)
        node = None if follows_chain else self._one_of(step.node, self.inventory.nodes, "node")
        for name in [node] if node else self.inventory.chains[str(self.chain)].hosts:
            if not self.inventory.nodes[name].maintenance:
                raise self._error(f"the inventory gives {name} no 'maintenance' command", "send")
        return node

    def _chain_for(self, purpose: str) -> str:
        if self.chain is None:
            chains = self.inventory.chains
            cure = f"add 'chain: NAME'; {hint('', chains)}" if chains else "the inventory has none"
            raise self._error(f"{purpose} needs a chain: {cure}")
        self.needs_chain = True
        return self.chain

    def _about_chain(self, step: Step, message: Message, fields: Fields) -> str | None:
        name = self._chain_for(message.name)
        if "CHAIN" in fields:
            raise self._error("name the chain with the campaign's own 'chain' key", "fields", "CHAIN")
        chain = self.inventory.chains[name]
        defaults = {"SRC_IP": chain.traffic.src_ip, "DST_IP": chain.traffic.dst_ip, "CHAIN": name}
        fields.update({key: value for key, value in defaults.items() if key in message.fields} | fields)
        if message is messages.MIGRATE_CHAIN:
            self._check_migration(name, fields)
        if message is messages.DETECT_MIGRATION and not self._last_sent(messages.MIGRATE_CHAIN):
            raise self._error("detectMigration needs a migrateChain before it", "send")
        entitled = chain.hosts if message.recipient is Recipient.HOST else chain.controllers
        if step.node is not None:
            return self._one_of(step.node, entitled, "node")
        return chain.controller if message.recipient is Recipient.CONTROLLER else None

    def _check_migration(self, name: str, fields: Fields) -> None:
        hosts = self.inventory.chains[name].hosts
        if len(hosts) < 2:
            raise self._error(f"chain {name} has only one host, so it has nowhere to go", "send")
        last = self._last_sent(messages.CREATE_CHAIN, messages.DELETE_CHAIN)
        if last and last.message is messages.CREATE_CHAIN:
            raise self._error("a chain cannot move under live rules; send deleteChain first", "send")
        wanted = fields.get("DST_CMP_HN")
        if wanted == BACK and BACK not in hosts:
            if not self._last_sent(messages.MIGRATE_CHAIN):
                raise self._error("the chain has not moved yet, so it cannot go back", "fields", "DST_CMP_HN")
        elif wanted is not None:
            host = self.inventory.find_host(name, wanted)
            fields["DST_CMP_HN"] = self._one_of(host or wanted, hosts, "fields", "DST_CMP_HN")

    def _about_target(self, step: Step, message: Message, fields: Fields) -> str:
        if message is messages.REPAIR_FAULT:
            injection = self._last_sent(messages.INJECT_FAULT, matching=fields)
            if injection is None:
                raise self._error("no injectFault before this step causes the fault to repair", "send")
            fields.update({key: injection.fields[key] for key in message.fields})
        fields["TARGET"] = self._one_of(fields.get("TARGET"), self.inventory.targets, "fields", "TARGET")
        target = self.inventory.targets[fields["TARGET"]]
        fields["FAULT"] = self._one_of(fields.get("FAULT"), target.faults, "fields", "FAULT")
        if message is messages.INJECT_FAULT:
            self._check_room(fields["TARGET"])
            self._faults.add((fields["TARGET"], fields["FAULT"]))
        else:
            self._faults.discard((fields["TARGET"], fields["FAULT"]))
        return self._one_of(step.node, [target.node], "node")

    def _check_room(self, target: str) -> None:
        down = {name for name, _ in self._faults}
        if fallen := down.intersection(self.inventory.layers_below(target)):
            raise self._error(f"{target} runs on {min(fallen)}, whose fault has not been repaired", "send")
        if (most := self.campaign.max_down) is not None and len(down | {target}) > most:
            raise self._error(f"this would put more than max_down = {most} targets down at once", "send")

    def _last_sent(self, *wanted: Message, matching: Fields | None = None) -> Send | None:
        sends = (action for action in reversed(self.actions) if isinstance(action, Send))
        required = (matching or {}).items()
        return next(
            (send for send in sends if send.message in wanted and required <= send.fields.items()), None
        )

    def _one_of(self, given: str | None, choices: Collection[str], *keys: str) -> str:
        """What the step names, which may go unsaid where there is only one choice."""
        if given is None and len(choices) == 1:
            return next(iter(choices))
        if given is None:
            raise self._error(f"this step must name its {keys[-1]}; {hint('', choices)}", *keys)
        if given not in choices:
            raise self._error(f"'{given}' is not possible here; {hint(given, choices)}", *keys)
        return given

    def _error(self, cause: str, *keys: str) -> InputError:
        return self.document.error(("steps", len(self.actions), *keys), cause)
