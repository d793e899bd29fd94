"""Builds the procedure for one combination of the factors."""

from dataclasses import dataclass

from tisvep.campaign.planning.collector_reader import CollectorReader
from tisvep.campaign.planning.step_reader import StepReader
from tisvep.campaign.spec import Body, Campaign
from tisvep.campaign.trial_plan import Load, Sampler, TrialPlan, Watch
from tisvep.collectors.network import kind_of
from tisvep.errors import hint
from tisvep.files.document import Document
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import check_settings
from tisvep.journal.records import Level


@dataclass(frozen=True)
class TrialReader:
    document: Document
    campaign: Campaign
    inventory: Inventory
    collectors: CollectorReader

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
        watches |= self._probes_for_churn(body, watches)
        steps = StepReader(self.document, self.inventory, self.campaign, chain, watches)
        for step in body.steps:
            steps.add(step)
        needs_chain = steps.needs_chain or any(watch.target is None for watch in watches.values())
        return TrialPlan(
            levels, steps.actions, watches, loads, samplers, body.settings, chain if needs_chain else None
        )

    def _check_settings(self, body: Body) -> None:
        targets = self.inventory.targets
        for name, settings in body.settings.items():
            if name not in targets:
                raise self.document.error(
                    ("settings", name), f"unknown target '{name}'; {hint(name, targets)}"
                )
            try:
                check_settings(targets[name], settings)
            except ValueError as error:
                raise self.document.error(("settings", name), str(error)) from error

    def _probes_for_churn(self, body: Body, watches: dict[str, Watch]) -> dict[str, Watch]:
        """Each target that can be probed is, so that every repair is seen to have worked."""
        watched = {watch.target for watch in watches.values() if watch.node is None}
        added = {}
        for name in (name for step in body.steps if step.churn for name in step.churn.targets):
            url = self.inventory.targets[name].url if name in self.inventory.targets else None
            if url and name not in watched:
                watch = self.collectors.read((), {"use": f"{kind_of(url)}-probe", "target": name}, None)
                assert isinstance(watch, Watch)
                added[f"target {name}"] = watch
        return added
