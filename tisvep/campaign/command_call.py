"""One use of one of the inventory's commands: as a step, a collector, a set-up or a tear-down."""

import json
import shlex
from dataclasses import dataclass

from tisvep.errors import hint
from tisvep.files.document import Document
from tisvep.files.fields import Place
from tisvep.inventory.commands import Command
from tisvep.inventory.spec import Inventory
from tisvep.protocol.frames import Fields


@dataclass(frozen=True)
class CommandCall:
    name: str
    command: Command
    settings: dict[str, str]

    @property
    def node(self) -> str:
        return self.command.node

    @property
    def fields(self) -> Fields:
        return {"COMMAND": self.name} | ({"SETTINGS": json.dumps(self.settings)} if self.settings else {})

    @property
    def disturbs(self) -> list[str]:
        line = f"command {self.name} on {self.node}: {shlex.join(self.command.words(self.settings))}"
        return [] if self.command.read_only else [line]


def read_call(
    document: Document, inventory: Inventory, place: Place, name: str, settings: dict[str, str]
) -> CommandCall:
    commands = inventory.commands
    if name not in commands:
        cure = hint(name, commands) if commands else "list it under 'commands' in the inventory"
        raise document.error(place, f"unknown command '{name}'; {cure}")
    if commands[name].repair:
        cause = f"{name} has a 'repair', so it is a fault; send injectFault to a target that lists it"
        raise document.error(place, cause)
    try:
        commands[name].check_settings(settings)
    except ValueError as error:
        raise document.error((*place, "settings"), str(error)) from error
    return CommandCall(name, commands[name], settings)
