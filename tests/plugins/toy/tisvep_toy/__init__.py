"""A platform whose hosts are folders and whose guests are XML files in them.

It uses what real plugins do: a library, a data file, a secret, and of tisvep only `tisvep.plugins`.
"""

import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from defusedxml import ElementTree

from tisvep.plugins import (
    ChainState,
    Failure,
    Finding,
    Outcome,
    Platform,
    PlatformDrivers,
    PlatformSettings,
    PositiveSeconds,
    Refusal,
    SecretField,
    poll,
)

STATE_AFTER = json.loads((resources.files(__name__) / "states.json").read_text())


@dataclass(frozen=True)
class Toy(PlatformSettings):
    folder: str
    password: SecretField
    transfer: PositiveSeconds = 0.01  # How long one guest takes to move.


class Cluster:
    def __init__(self, settings, inventory):
        self.settings, self.inventory, self.folder = settings, inventory, Path(settings.folder)

    def rule_files(self, chain):
        return [self.folder / f"{chain}.{guest}.rule" for guest in self.inventory.chains[chain].guests]

    def file_of(self, guest):
        [path] = self.folder.glob(f"*/{guest}.xml")
        return path

    def state_of(self, target):
        return ElementTree.parse(self.file_of(self.inventory.guest_targets[target].guest)).getroot().text

    def set_state(self, target, state):
        self.file_of(self.inventory.guest_targets[target].guest).write_text(f"<state>{state}</state>")
        return Outcome()

    async def rules(self, chain):
        found = [path.exists() for path in self.rule_files(chain)]
        return "present" if all(found) else "partial" if any(found) else "absent"

    async def create(self, chain, traffic):
        before = await self.rules(chain)
        for path in self.rule_files(chain):
            path.write_text(f"{traffic.src_ip} {traffic.dst_ip}")
        return Outcome(changed=before != "present")

    async def delete(self, chain):
        before = await self.rules(chain)
        for path in self.rule_files(chain):
            path.unlink(missing_ok=True)
        return Outcome(changed=before != "absent")

    async def describe(self, chain):
        hostnames = {guest: self.file_of(guest).parent.name for guest in self.inventory.chains[chain].guests}
        return ChainState(hostnames, await self.rules(chain), busy=(self.folder / "moving").exists())

    async def migrate(self, chain, hostname, *, parallel, block):
        state = await self.describe(chain)
        if state.rules != "absent":
            raise Refusal(f"chain {chain} has live rules; send deleteChain first")
        if not (guests := [guest for guest, host in state.hostnames.items() if host != hostname]):
            raise Refusal(f"chain {chain} is already on {hostname}")
        (self.folder / "moving").touch()
        try:
            for guest in guests:
                await asyncio.sleep(self.settings.transfer)
                if (self.folder / hostname / "full").exists():
                    raise Failure(f"{hostname} has no room for {guest}")
                self.file_of(guest).rename(self.folder / hostname / f"{guest}.xml")
        finally:
            (self.folder / "moving").unlink()
        return Outcome()

    async def confirm(self, chain, hostname):
        async def settled():
            state = await self.describe(chain)
            return None if state.busy else state

        seen = await poll(settled, 0.01)
        if set(seen.value.hostnames.values()) != {hostname}:
            raise Failure(f"chain {chain} does not run on {hostname}")
        return Outcome(unfinished_at=seen.unfinished_at)

    async def inject(self, target, fault):
        if self.state_of(target) != "running":
            raise Refusal(f"{target} is not running")
        return self.set_state(target, STATE_AFTER[fault])

    async def repair(self, target, fault):
        if self.state_of(target) != STATE_AFTER[fault]:
            return Outcome(changed=False)
        return self.set_state(target, "running")

    async def inspect(self):
        if self.settings.password.read() != (self.folder / "password").read_text():
            return [Finding("toy", "error", "the password is wrong")]
        return [Finding("toy", "ok", "the password is right")]


@asynccontextmanager
async def open_toy(settings, agent):
    cluster = Cluster(settings, agent.inventory)
    yield PlatformDrivers(steering=cluster, migration=cluster, faults=cluster, inspections=[cluster])


def problems(settings, inventory):
    for name, target in inventory.guest_targets.items():
        if "reset" in target.faults:
            yield ("targets", name, "faults"), "a toy guest cannot be reset"


def check_node(settings, inventory):
    if not Path(settings.folder).is_dir():
        raise Refusal(f"this node has no folder {settings.folder}")


PLATFORM = Platform(settings=Toy, open=open_toy, problems=problems, check_node=check_node)
