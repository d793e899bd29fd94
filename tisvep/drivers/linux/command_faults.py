"""Faults that are commands of the user's own, each with the command that repairs it."""

from collections.abc import Mapping
from pathlib import Path

from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.linux.faults.records import Record
from tisvep.drivers.linux.faults.target import TargetDriver
from tisvep.drivers.linux.user_commands import UserCommands
from tisvep.inventory.targets import CommandTarget


class CommandedTarget:
    def __init__(self, name: str, target: CommandTarget, runner: UserCommands, folder: Path) -> None:
        self.name, self.target, self.runner = name, target, runner
        self._configured = Record(folder / "settings.json")
        faults = {it: _CommandFault(self, it, Record(folder / f"fault-{it}.json")) for it in target.faults}
        self.driver = TargetDriver(name, faults)

    @property
    def settings(self) -> dict[str, str]:
        return {**self.target.settings, **self._configured.read().get("settings", {})}

    async def configure(self, target: str, settings: Mapping[str, str]) -> Outcome:
        if settings:
            self._configured.write(settings=dict(settings))
        else:
            self._configured.clear()
        return Outcome()

    def share(self, command: str, settings: Mapping[str, str]) -> dict[str, str]:
        return self.runner.commands[command].share_of(settings)


class _CommandFault:
    def __init__(self, owner: CommandedTarget, command: str, record: Record) -> None:
        self._owner, self._runner, self._command, self._record = owner, owner.runner, command, record
        self._repair = str(owner.runner.commands[command].repair)

    async def check(self) -> str | None:
        owner, settings = self._owner, self._owner.settings
        # Nothing is broken that could not be repaired.
        for name in (self._command, self._repair):
            self._runner.check(name, owner.share(name, settings))
        if (check := owner.target.check) and not await self.in_place():
            try:
                await self._runner.run(check, owner.share(check, settings))
            except Failure as error:
                raise Refusal(f"{owner.name} is not running: {error}") from error
        return None

    async def in_place(self) -> bool:
        return bool(self._record.read())

    async def inject(self) -> Outcome:
        settings = self._owner.settings
        self._record.write(settings=settings)
        try:
            return await self._runner.run(self._command, self._owner.share(self._command, settings))
        except Refusal:
            self._record.clear()
            raise

    async def repair(self) -> Outcome:
        """With the settings of the injection, even if the target has been given others since."""
        if not (record := self._record.read()):
            return Outcome(changed=False)
        outcome = await self._runner.run(self._repair, self._owner.share(self._repair, record["settings"]))
        self._record.clear()
        return outcome
