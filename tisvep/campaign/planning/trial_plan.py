"""What a trial does at one combination of the factors, checked against the inventory."""

from dataclasses import dataclass
from typing import Any

from tisvep.campaign.collector_plan import Load, Sampler, Watch
from tisvep.campaign.command_call import CommandCall, read_call
from tisvep.campaign.planning.collector_reader import CollectorReader
from tisvep.campaign.spec import Body, Calls, Campaign
from tisvep.campaign.steps import KINDS
from tisvep.campaign.steps.step import Step, StepReader
from tisvep.collectors.network import kind_of
from tisvep.errors import hint
from tisvep.files.document import Document
from tisvep.inventory.spec import Inventory
from tisvep.journal.records import Level

_FELLING = ("kill", "freeze", "stop", "pause", "reset", "reboot")


@dataclass(frozen=True)
class TrialPlan:
    factors: dict[str, Level]
    steps: list[Step]
    watches: dict[str, Watch]
    loads: list[Load]
    samplers: dict[str, Sampler]
    settings: dict[str, dict[str, str]]  # By target.
    chain: str | None
    set_up: list[CommandCall]
    tear_down: list[CommandCall]

    @property
    def wait_series(self) -> set[str]:
        return {step.timing.series for step in self.steps if step.awaits and step.timing}

    @property
    def origins(self) -> set[tuple[str, bool]]:
        """Each series that the steps and probes record, and whether the campaign chooses its times."""
        return {
            *((step.timing.series, step.timing.injected) for step in self.steps if step.timing),
            *((series, False) for step in self.steps for series in step.other_series),
            *(
                (watch.downtime, self.holds_outage_open(name))
                for name, watch in self.watches.items()
                if watch.downtime
            ),
        }

    @property
    def starts_with_rules(self) -> bool:
        """Whether the rules must be in place for the first step that concerns them to do real work."""
        return next((step.needs_rules for step in self.steps if step.needs_rules is not None), True)

    @property
    def faults(self) -> list[tuple[str, str]]:
        return [fault for step in self.steps for fault in step.faults]

    @property
    def guards(self) -> list[str]:
        return [name for name, watch in self.watches.items() if watch.guard]

    def holds_outage_open(self, probe: str) -> bool:
        """Whether the campaign chooses the downtime: by churn, a lease, or a sleep before a repair."""
        open_outages, idled, commanded = 0, False, False
        for step in self.steps:
            if (
                step.chooses_times
                or step.chooses_a_lease
                or (idled and (step.outages < 0 or step.may_do_anything))
            ):
                return True
            is_over = step.awaits_recovery and step.awaits == probe
            idled = idled or (step.idles and (open_outages > 0 or commanded) and not is_over)
            commanded = (commanded or step.may_do_anything) and not is_over and step.outages <= 0
            open_outages = max(0, open_outages + step.outages)
        return False


def read_calls(document: Document, inventory: Inventory, key: str, calls: Calls) -> list[CommandCall]:
    return [
        read_call(document, inventory, (key, index), it.run, it.settings) for index, it in enumerate(calls)
    ]


@dataclass(frozen=True)
class TrialReader:
    document: Document
    campaign: Campaign
    inventory: Inventory
    collectors: CollectorReader
    edition: int

    def read(self, levels: dict[str, Level], body: Body) -> TrialPlan:
        chains = self.inventory.chains
        if body.chain is not None and body.chain not in chains:
            raise self.document.error(("chain",), f"unknown chain '{body.chain}'; {hint(body.chain, chains)}")
        if not body.steps:
            raise self.document.error(("steps",), "list at least one step")
        self._check_settings(body)
        chain = body.chain or (next(iter(chains)) if len(chains) == 1 else None)
        uses = {
            name: self.collectors.read(("collectors", name), entry, chain)
            for name, entry in body.collectors.items()
        }
        watches = {name: use for name, use in uses.items() if isinstance(use, Watch)}
        loads = [use for use in uses.values() if isinstance(use, Load)]
        samplers = {name: use for name, use in uses.items() if isinstance(use, Sampler)}
        if len({load.client for load in loads}) < len(loads):
            raise self.document.error(("collectors",), "a client runs one workload at a time")
        written = [{key: value for key, value in step if value is not None} for step in body.steps]
        watches |= self._probes_for(written, watches)
        deadline, max_down = self.campaign.deadline, self.campaign.max_down
        reader = StepReader(self.document, self.inventory, deadline, max_down, chain, watches, self.edition)
        for step in written:
            reader.add(step, KINDS)
        self._check_guards(watches, reader.steps)
        needs_chain = reader.needs_chain or any(watch.of_chain for watch in watches.values())
        return TrialPlan(
            levels,
            reader.steps,
            watches,
            loads,
            samplers,
            body.settings,
            chain if needs_chain else None,
            read_calls(self.document, self.inventory, "before_trial", body.before_trial),
            read_calls(self.document, self.inventory, "after_trial", body.after_trial),
        )

    def _check_guards(self, watches: dict[str, Watch], steps: list[Step]) -> None:
        # Pressure, loss and delay are meant to be survived, so a guard may well watch their target.
        felled = {target for step in steps for target, fault in step.faults if fault in _FELLING}
        for name, watch in watches.items():
            if watch.guard and watch.target in felled:
                cause = f"a step takes {watch.target} down, so this guard would abort every run"
                raise self.document.error(("collectors", name, "guard"), cause)

    def _check_settings(self, body: Body) -> None:
        targets = self.inventory.targets
        for name, settings in body.settings.items():
            if name not in targets:
                raise self.document.error(
                    ("settings", name), f"unknown target '{name}'; {hint(name, targets)}"
                )
            try:
                self.inventory.check_settings(name, settings)
            except ValueError as error:
                raise self.document.error(("settings", name), str(error)) from error

    def _probes_for(self, steps: list[dict[str, Any]], watches: dict[str, Watch]) -> dict[str, Watch]:
        """Those that the steps ask for and the campaign does not list, where the target can be probed."""
        watched = {watch.target for watch in watches.values() if watch.node is None}
        added = {}
        wanted = (KINDS[key].targets_to_probe(step) for step in steps for key in step if key in KINDS)
        for name in (name for names in wanted for name in names):
            url = self.inventory.targets[name].url if name in self.inventory.targets else None
            if url and name not in watched:
                watch = self.collectors.read((), {"use": f"{kind_of(url)}-probe", "target": name}, None)
                assert isinstance(watch, Watch)
                added[f"target {name}"] = watch
        return added
