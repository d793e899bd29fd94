"""Reads an inventory file and checks that its parts fit together."""

import json
from dataclasses import asdict, field, make_dataclass, replace
from functools import cache
from itertools import islice
from os.path import expanduser
from pathlib import Path

from tisvep.errors import InputError, hint
from tisvep.files.document import MOST_SHOWN, Document, read_document
from tisvep.files.fields import Place, Problems, restore
from tisvep.files.validation import validate
from tisvep.inventory.access import access_problems, key_source
from tisvep.inventory.chains import Chain
from tisvep.inventory.platforms import find_provider
from tisvep.inventory.secrets import Secret, map_files
from tisvep.inventory.spec import Inventory, PlatformSettings
from tisvep.inventory.targets import SELF_HEALING, CommandTarget, GuestTarget, ProcessTarget
from tisvep.inventory.transports import Mqtt, SshAccess


def read_inventory(path: Path) -> Inventory:
    document = read_document(path)
    inventory = _validated(document)
    if problems := list(islice(_problems(inventory), MOST_SHOWN)):
        raise document.errors(problems)

    def beside(name: str) -> str:
        if "\0" in name:
            raise document.error((), f"{name!r} is not a path")
        # Unlike Path.expanduser, this leaves an unknown user's name for the reader of the file to report.
        return str(path.absolute().parent / expanduser(name))  # noqa: PTH111

    def secret_beside(secret: Secret) -> Secret:
        return replace(secret, file=beside(secret.file)) if secret.file else secret

    resolved: Inventory = map_files(inventory, beside, secret_beside)
    return resolved


def _validated(document: Document) -> Inventory:
    section = document.data.get("platform") if isinstance(document.data, dict) else None
    if not isinstance(section, dict):
        return validate(document, Inventory)
    if section.get("kind") is None:
        raise document.error(("platform",), "the key 'kind' is missing")
    try:
        provider = find_provider(str(section["kind"]))
        settings: type = provider.load().settings
    except InputError as error:
        raise document.error(("platform", "kind"), str(error)) from error
    try:
        inventory = Inventory(**vars(validate(document, _inventory_with(settings))))
        # Agents and journals are given the settings as JSON.
        restore(settings, json.loads(json.dumps(asdict(inventory)["platform"])))
    except InputError:
        raise
    except Exception as error:
        cause = f"has settings that tisvep cannot check or store ({type(error).__name__}: {error})"
        raise provider.broken(cause) from error
    return inventory


@cache
def _inventory_with(settings: type) -> type[Inventory]:
    """With it, the platform's mistakes are reported together with all others."""
    return make_dataclass(
        "Inventory", [("platform", settings, field(default=None))], bases=(Inventory,), frozen=True
    )


def _problems(inventory: Inventory) -> Problems:
    yield from _node_problems(inventory)
    yield from access_problems(inventory)
    for name, chain in inventory.chains.items():
        yield from _chain_problems(inventory, ("chains", name), chain)
    for name, target in inventory.targets.items():
        place = ("targets", name)
        yield from _unknown_node(inventory, (*place, "node"), target.node)
        if isinstance(target, GuestTarget) and inventory.platform is None:
            yield place, "a guest needs a 'platform' section"
        if target.runs_on is not None and target.runs_on not in inventory.targets:
            cause = f"unknown target '{target.runs_on}'; {hint(target.runs_on, inventory.targets)}"
            yield (*place, "runs_on"), cause
        elif name in inventory.layers_below(name):
            yield (*place, "runs_on"), f"this would have {name} run on itself"
        words = [
            target.url or "",
            target.metrics or "",
            *(target.command if isinstance(target, ProcessTarget) else []),
        ]
        node = inventory.nodes.get(target.node)
        if any("$port" in word for word in words) and node and not node.local:
            yield place, "$port is chosen at start, which works only on a node with 'local: true'"
    if problems := list(_command_problems(inventory)):
        yield from problems
    else:
        for name, target in inventory.targets.items():
            if isinstance(target, CommandTarget):
                yield from _command_target_problems(inventory, name, target)
    if inventory.platform is not None:
        yield from _platform_problems(inventory.platform, inventory)
    for name, client in inventory.clients.items():
        yield from _unknown_node(inventory, ("clients", name, "node"), client.node)
    for front, backs in inventory.mock.behind.items():
        for name in (front, *backs):
            if name not in inventory.targets:
                yield ("mock", "behind", front), f"unknown target '{name}'; {hint(name, inventory.targets)}"
    for name in inventory.mock.dead:
        yield from _unknown_node(inventory, ("mock", "dead", name), name)


def _command_problems(inventory: Inventory) -> Problems:
    commands = inventory.commands
    for name, command in commands.items():
        place = ("commands", name)
        yield from _unknown_node(inventory, (*place, "node"), command.node)
        if command.repair is None:
            continue
        if name in (*SELF_HEALING, "disk", "partition"):
            yield place, f"'{name}' is the name of a built-in fault; give this one another"
        if cause := _unfit_command(inventory, command.repair, command.node):
            yield (*place, "repair"), cause
        elif commands[command.repair].repair or commands[command.repair].read_only:
            yield (*place, "repair"), f"{command.repair} cannot repair: it is itself a fault, or 'read_only'"
    for name, mock in inventory.mock.commands.items():
        if name not in commands:
            yield ("mock", "commands", name), f"unknown command '{name}'; {hint(name, commands)}"
        for target in (*mock.stops, *mock.starts):
            if target not in inventory.targets:
                yield (
                    ("mock", "commands", name),
                    f"unknown target '{target}'; {hint(target, inventory.targets)}",
                )


def _unfit_command(inventory: Inventory, name: str, node: str) -> str | None:
    if name not in inventory.commands:
        return f"unknown command '{name}'; {hint(name, inventory.commands)}"
    if (other := inventory.commands[name].node) != node:
        return f"{name} runs on {other}, and must run on {node}, whose agent undoes its faults by itself"
    return None


def _command_target_problems(inventory: Inventory, name: str, target: CommandTarget) -> Problems:
    place, problems = ("targets", name), list[tuple[Place, str]]()
    for index, fault in enumerate(target.faults):
        if cause := _unfit_command(inventory, fault, target.node):
            problems.append(((*place, "faults", index), cause))
        elif inventory.commands[fault].repair is None:
            problems.append(((*place, "faults", index), f"as a fault, the command {fault} needs a 'repair'"))
    if target.check and (cause := _unfit_command(inventory, target.check, target.node)):
        problems.append(((*place, "check"), cause))
    elif target.check and not inventory.commands[target.check].read_only:
        problems.append(
            ((*place, "check"), f"as a check, the command {target.check} needs 'read_only: true'")
        )
    yield from problems
    if problems or not target.settings:
        return
    taken = dict.fromkeys(key for command in inventory.commands_of(name) for key in command.settings)
    for key in target.settings:
        if key not in taken:
            yield (
                (*place, "settings", key),
                f"none of its commands has the setting '{key}'; {hint(key, taken)}",
            )
    try:
        inventory.check_settings(name, target.settings)
    except ValueError as error:
        yield (*place, "settings"), str(error)


def _platform_problems(settings: PlatformSettings, inventory: Inventory) -> Problems:
    provider = find_provider(settings.kind)
    try:
        yield from provider.load().problems(settings, inventory)
    except Exception as error:
        raise provider.broken(f"failed to check the inventory ({type(error).__name__}: {error})") from error


def _node_problems(inventory: Inventory) -> Problems:
    if not inventory.nodes:
        yield ("nodes",), "list at least one node"
    for name, node in inventory.nodes.items():
        if node.local and node.ssh != SshAccess():
            yield ("nodes", name, "ssh"), "nobody logs in to a node with 'local: true'; leave one of them out"
    remote = [name for name, node in inventory.nodes.items() if not node.local]
    if not remote:
        return
    if keyless := [name for name in remote if key_source(inventory, name) is None]:
        cure = "the inventory needs 'key: {file: PATH}' or '{env: VARIABLE}'"
        yield ("nodes", keyless[0]), f"this node is not local, so {cure}"
    transport = inventory.transport
    if isinstance(transport, Mqtt) and transport.host is None and transport.port is None:
        yield (
            ("nodes", remote[0]),
            "this node is not local, so the inventory needs a 'transport' that its agent can reach: "
            "{kind: ssh} or {kind: mqtt, host: BROKER}",
        )


def _chain_problems(inventory: Inventory, place: Place, chain: Chain) -> Problems:
    if inventory.platform is None:
        yield place, "a chain needs a 'platform' section"
    if chain.controller is not None:
        yield from _unknown_node(inventory, (*place, "controller"), chain.controller)
    for index, host in enumerate(chain.hosts):
        yield from _unknown_node(inventory, (*place, "hosts", index), host)
        if host in chain.hosts[:index]:
            yield (*place, "hosts", index), f"'{host}' is listed twice"
    if not chain.hosts and (chain.steered or len(chain.guests) > 1):
        yield (*place, "hosts"), "list at least one host; a platform chooses one only for a single guest"
    elif not chain.hosts and chain.controller is None:
        yield place, "list its 'hosts', or let the platform choose and name the 'controller' that asks it"
    if chain.steered and not chain.functions:
        yield (*place, "functions"), "list at least one function, or leave 'traffic' out"
    elif chain.functions and not chain.steered:
        yield place, "the key 'traffic' is missing; to move guests and steer nothing, list them as 'guests'"
    elif not chain.functions and not chain.guests:
        yield place, "list its 'guests', or its 'functions' and 'traffic'"
    for index, guest in enumerate(chain.guests):
        if guest in chain.guests[:index]:
            yield (*place, "guests", index), f"'{guest}' is listed twice"
    names = [function.name for function in chain.functions]
    for index, function in enumerate(chain.functions):
        if function.name in names[:index]:
            yield (*place, "functions", index), f"'{function.name}' is listed twice"
        if not function.instances:
            yield (*place, "functions", index), "list at least one instance"


def _unknown_node(inventory: Inventory, place: Place, name: str) -> Problems:
    if name not in inventory.nodes:
        yield place, f"unknown node '{name}'; {hint(name, inventory.nodes)}"
