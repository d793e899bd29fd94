"""A campaign set against an inventory: which trials run, in which order, and what they disturb."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from random import Random

from tisvep.campaign.command_call import CommandCall
from tisvep.campaign.planning.blind_probes import blind_probes
from tisvep.campaign.planning.collector_reader import CollectorReader
from tisvep.campaign.planning.factors import MAX_COMBINATIONS, as_typed, combinations, with_doublings
from tisvep.campaign.planning.requirements import read_requirements
from tisvep.campaign.planning.trial_plan import TrialPlan, TrialReader, read_calls
from tisvep.campaign.spec import MAX_TRIALS, Body, Campaign
from tisvep.campaign.steps import KINDS
from tisvep.durations import Duration
from tisvep.errors import InputError, hint
from tisvep.files.document import Document, parse_document, read_document
from tisvep.files.validation import validate, validate_part
from tisvep.inventory.platforms import stored_inventory
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.secrets import secret_warnings
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import CommandTarget
from tisvep.journal.records import EDITION, Level, Requirement, RunInfo

# A timer whose period divides 2 s is met at every phase equally often: 100, 250, 400 or 500 ms, 1 s, and the
# 2 s of HAProxy's checks. With another period below that, the mean phase is off by at most 0.125 s.
DEFAULT_PAUSE = Duration("uniform", 1.0, math.sqrt(1 / 3), {"min": 0.0, "max": 2.0})


@dataclass(frozen=True)
class Plan:
    document: Document
    campaign: Campaign
    inventory_path: Path
    inventory: Inventory
    factors: dict[str, list[Level]]
    trial_plans: list[TrialPlan]  # One for each combination of the factors.
    collectors: dict[str, Document]
    repetitions: int
    edition: int
    set_up: list[CommandCall]  # Around the whole run.
    tear_down: list[CommandCall]
    requirements: list[Requirement]

    @property
    def trials(self) -> int:
        """At most, where a factor is doubled."""
        return self.repetitions * len(self.trial_plans)

    @property
    def warnings(self) -> list[str]:
        return [*secret_warnings(self.inventory), *self.blind_probes]

    @property
    def blind_probes(self) -> list[str]:
        return list(
            dict.fromkeys(it for each in self.trial_plans for it in blind_probes(each, self.inventory))
        )

    @cached_property
    def pause(self) -> Duration | None:
        """Before each trial's first step, so that its faults do not fall in step with the system's timers."""
        if (written := self.campaign.pause) is not None:
            return written if written.mean else None
        # A churn draws the times of its own faults.
        steps = [step for it in self.trial_plans for step in it.steps if not step.chooses_times]
        needed = any(step.faults or step.may_do_anything for step in steps)
        return DEFAULT_PAUSE if needed and self.edition >= 2 else None

    @property
    def chains(self) -> list[str]:
        return list(dict.fromkeys(trial_plan.chain for trial_plan in self.trial_plans if trial_plan.chain))

    @property
    def calls(self) -> list[CommandCall]:
        """Every set-up and tear-down."""
        of_trials = (call for it in self.trial_plans for call in (*it.set_up, *it.tear_down))
        return [*self.set_up, *of_trials, *self.tear_down]

    @cached_property
    def nodes(self) -> list[str]:
        """Those whose agents the campaign needs."""
        inventory = self.inventory
        needed = {call.node for call in self.calls}
        for trial_plan in self.trial_plans:
            targets = [watch.target for watch in trial_plan.watches.values() if watch.target]
            targets += trial_plan.settings
            needed.update(inventory.chains[trial_plan.chain].nodes if trial_plan.chain else ())
            collectors = [watch.node for watch in trial_plan.watches.values() if watch.node]
            needed.update(collectors, (sampler.node for sampler in trial_plan.samplers.values()))
            needed.update(node for step in trial_plan.steps for node in step.nodes)
            needed.update(inventory.targets[target].node for target in targets)
            needed.update(inventory.clients[load.client].node for load in trial_plan.loads)
        # A local agent runs its services, on which those that the campaign names may depend.
        needed.update(
            target.node for target in inventory.targets.values() if inventory.nodes[target.node].local
        )
        return [node for node in self.inventory.nodes if node in needed]

    def steady_nodes(self, trial_plan: TrialPlan) -> list[str]:
        """Those whose agents run services, faults or workloads, and are not meant to restart in a trial."""
        inventory = self.inventory
        expected = {node for step in trial_plan.steps for node in step.restarts}
        if trial_plan.chain and any(step.restarts_hosts for step in trial_plan.steps):
            expected.update(inventory.chains[trial_plan.chain].hosts)
        # A guest that is stopped takes with it any agent that runs inside.
        expected.update(
            target.node
            for target in inventory.targets.values()
            if target.runs_on and inventory.targets[target.runs_on].node != target.node
        )
        owners = {item.node for item in (*inventory.targets.values(), *inventory.clients.values())}
        return [node for node in self.nodes if node in owners - expected]

    def order(self, seed: int) -> Iterator[tuple[int, TrialPlan]]:
        """Warm-up trials, numbered from -1 down, and then the rest from 1 up."""
        stages = self._stages()
        warmup = zip(
            range(-1, -1 - self.campaign.warmup, -1), _blocks(stages[0], f"{seed}/warm-up"), strict=False
        )
        measured = (
            trial_plan
            for stage in stages
            for trial_plan in itertools.islice(_blocks(stage, str(seed)), self.repetitions * len(stage))
        )
        return itertools.chain(warmup, enumerate(measured, start=1))

    def _stages(self) -> list[list[TrialPlan]]:
        """The levels of a doubled factor cannot be shuffled, since each depends on the one before."""
        if (doubling := self.campaign.double) is None:
            return [self.trial_plans]
        levels = self.factors[doubling.factor]
        return [
            [item for item in self.trial_plans if item.factors[doubling.factor] == level] for level in levels
        ]

    def is_called_for(self, trial_plan: TrialPlan, failed_early: Callable[[dict[str, Level]], bool]) -> bool:
        """A doubled level is tried only if the service failed before the limit at the level below it."""
        if (doubling := self.campaign.double) is None:
            return True
        levels = self.factors[doubling.factor]
        position = levels.index(trial_plan.factors[doubling.factor])
        return position == 0 or failed_early(trial_plan.factors | {doubling.factor: levels[position - 1]})

    def disturbances(self) -> list[str]:
        """What a real run does to the testbed, in words."""
        lines = [line for item in self.trial_plans for line in self._disturbances(item)]
        return list(dict.fromkeys([*lines, *(line for call in self.calls for line in call.disturbs)]))

    def _disturbances(self, trial_plan: TrialPlan) -> Iterator[str]:
        if (name := trial_plan.chain) and self.inventory.chains[name].steered:
            if any(step.changes_rules for step in trial_plan.steps):
                yield f"chain {name}: remove and install its steering rules, which interrupts its traffic"
            else:
                yield f"chain {name}: install or remove its steering rules, if the trials need that"
        # What bears on the chain's rules comes first, and then the rest kind by kind.
        kinds = list(KINDS.values())
        for step in sorted(trial_plan.steps, key=lambda it: (it.needs_rules is None, kinds.index(type(it)))):
            yield from step.disturbs
        for target, fault in trial_plan.faults:
            if isinstance(found := self.inventory.targets[target], CommandTarget):
                settings = found.settings | trial_plan.settings.get(target, {})
                for name in (fault, str(self.inventory.commands[fault].repair)):
                    command = self.inventory.commands[name]
                    yield from CommandCall(name, command, command.share_of(settings)).disturbs
        for target in trial_plan.settings:
            if self.inventory.targets[target].kind == "process":
                yield f"target {target}: restart it with other settings"
        for load in trial_plan.loads:
            yield f"client {load.client}: send {load.video.rate:g} video requests a second"


def _blocks(trial_plans: list[TrialPlan], seed: str) -> Iterator[TrialPlan]:
    """Each repetition holds every combination once, in an order of its own. So a run that stops early is
    still balanced, and a trial's levels do not depend on how many trials follow it."""
    for block in itertools.count():
        yield from Random(f"{seed}/order/{block}").sample(trial_plans, len(trial_plans))


def make_plan(campaign_path: Path, inventory_path: Path, repetitions: int | None = None) -> Plan:
    document = read_document(campaign_path)
    # First, so that swapped arguments are blamed on the file that was given as the campaign.
    validate(document, Campaign)
    return _plan(document, inventory_path, read_inventory(inventory_path), {}, repetitions, EDITION)


def stored_plan(info: RunInfo) -> Plan:
    """The plan of an earlier run, whatever has since become of its files."""
    document = parse_document(Path("the run's campaign"), info.campaign)
    collectors = {name: parse_document(Path(name), text) for name, text in info.collectors.items()}
    inventory = stored_inventory(info.inventory, info.versions)
    return _plan(document, Path("the run's inventory"), inventory, collectors, info.repetitions, info.edition)


def _plan(
    document: Document,
    inventory_path: Path,
    inventory: Inventory,
    used: dict[str, Document],
    repetitions: int | None,
    edition: int,
) -> Plan:
    campaign = validate(document, Campaign)
    factors, typed = as_typed(document, campaign) if edition >= 2 else (campaign.factors, {})
    factors = with_doublings(document, replace(campaign, factors=factors))
    repetitions, count = repetitions or campaign.trials, math.prod(map(len, factors.values()))
    if count <= MAX_COMBINATIONS and repetitions * count > MAX_TRIALS:
        raise InputError(f"{document.path}: {repetitions * count:,} trials; the limit is {MAX_TRIALS:,}")
    body = {key: document.data[key] for key in Body.__dataclass_fields__ if key in document.data}
    trial_plans = []
    for levels, spelt, filled in combinations(document, factors, typed, body):
        reader = TrialReader(spelt, campaign, inventory, CollectorReader(spelt, inventory, used), edition)
        trial_plans.append(reader.read(levels, validate_part(spelt, Body, filled, ())))
    if campaign.double and campaign.double.series not in trial_plans[0].wait_series:
        raise document.error(("double", "series"), f"no 'wait' step records '{campaign.double.series}'")
    origins = {origin for trial_plan in trial_plans for origin in trial_plan.origins}
    if mixed := sorted(series for series, chosen in origins if chosen and (series, False) in origins):
        cause = f"'{mixed[0]}' would mix measured times with times that the campaign chose; use two series"
        raise document.error(("steps",), cause)
    if campaign.stop:
        _check_stop(document, campaign, sorted({series for series, _ in origins}))
    return Plan(
        document,
        campaign,
        inventory_path,
        inventory,
        factors,
        trial_plans,
        used,
        repetitions,
        edition,
        read_calls(document, inventory, "before_run", campaign.before_run),
        read_calls(document, inventory, "after_run", campaign.after_run),
        read_requirements(document, campaign.require, trial_plans),
    )


def _check_stop(document: Document, campaign: Campaign, series: list[str]) -> None:
    rule = campaign.stop
    assert rule is not None
    if campaign.double:
        raise document.error(("stop",), "a campaign takes either 'stop' or 'double'")
    if rule.series not in series:
        raise document.error(
            ("stop", "series"), f"no step records '{rule.series}'; {hint(rule.series, series)}"
        )
    if rule.least > campaign.trials:
        raise document.error(
            ("stop", "least"), f"'least' is {rule.least}, and 'trials' is the greatest number"
        )
