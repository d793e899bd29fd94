"""Finds the probes that stay up through a fault on what they watch."""

from collections.abc import Iterator

from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.collectors.expectation import NOTHING
from tisvep.inventory.spec import Inventory

# By the kind of target: the faults that stop a program and leave its sockets open.
_HANGS = {("process", "freeze"), ("daemon", "freeze"), ("container", "pause")}
_SHARE_THEIR_HOST = ("process", "daemon", "unit")


def blind_probes(trial_plan: TrialPlan, inventory: Inventory) -> Iterator[str]:
    for name, watch in trial_plan.watches.items():
        layers = [watch.target, *inventory.layers_below(watch.target)] if watch.target else []
        for target, fault in trial_plan.faults:
            if target not in layers:
                continue
            kind = inventory.targets[target].kind
            blind, hangs = f"probe {name} cannot see the fault '{fault}' on {target}", (kind, fault) in _HANGS
            if watch.kind == "tcp" and hangs and watch.expectation == NOTHING:
                yield (
                    f"{blind}, since the kernel still accepts connections; give the probe 'send' and "
                    "'expect', and a 'timeout' shorter than the fault"
                )
            elif watch.kind == "ping" and (hangs or kind in _SHARE_THEIR_HOST):
                yield f"{blind}, since the kernel still answers pings; use a probe of the service itself"
