"""The `platform` section for OpenStack."""

from dataclasses import dataclass

from tisvep.files.fields import PositiveSeconds, Problems
from tisvep.inventory.spec import Inventory, PlatformSettings


@dataclass(frozen=True)
class OpenStack(PlatformSettings):
    cloud: str  # An entry of clouds.yaml.
    poll: PositiveSeconds = 0.5

    def problems(self, inventory: Inventory) -> Problems:
        for name, chain in inventory.chains.items():
            if chain.controller is None:
                yield ("chains", name), "on OpenStack a chain needs a 'controller' node"
            paired = set()
            for index, function in enumerate(chain.functions):
                for number, instance in enumerate(function.instances):
                    if (instance.ingress, instance.egress) in paired:
                        place = ("chains", name, "functions", index, "instances", number)
                        yield place, "these ports are paired twice; give each instance ports of its own"
                    paired.add((instance.ingress, instance.egress))
