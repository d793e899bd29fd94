"""An agent's configuration: its own share of the inventory, and no more."""

import hashlib
import json
import sys
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import dacite

from tisvep.errors import InputError, hint
from tisvep.files.fields import restore
from tisvep.files.text import read_text
from tisvep.inventory.access import transport_of
from tisvep.inventory.mock import Mock
from tisvep.inventory.platforms import Provider, find_provider
from tisvep.inventory.secrets import Secret, map_files
from tisvep.inventory.spec import Inventory
from tisvep.inventory.transports import SshAccess


@dataclass(frozen=True)
class AgentConfig:
    node: str
    inventory: Inventory
    # Lets the controller notice an agent that still acts on an earlier inventory.
    digest: str
    # The node's own key in hexadecimal. An agent that reads the whole inventory derives it instead.
    key: Secret | None = None
    # A folder for what must outlast this process. With none, nothing does.
    state: str | None = None
    # What it may look at, by 'target NAME', 'chain NAME' or 'metrics NAME'.
    urls: dict[str, str] = field(default_factory=dict)
    # Where its platform comes from, if it uses one.
    provider: Provider | None = None


def config_for(inventory: Inventory, node: str) -> AgentConfig:
    if node not in inventory.nodes:
        raise InputError(f"unknown node '{node}'; {hint(node, inventory.nodes)}")
    chains = {name: chain for name, chain in inventory.chains.items() if node in chain.nodes}
    targets = {name: target for name, target in inventory.targets.items() if target.node == node}
    known = {node, *(other for chain in chains.values() for other in chain.nodes)}
    uses_platform = chains or targets.keys() & inventory.guest_targets.keys()
    share = replace(
        inventory,
        # How the controller and the other nodes log in is no business of an agent's.
        nodes={
            name: replace(item, ssh=SshAccess(), mqtt=None, key=None)
            for name, item in inventory.nodes.items()
            if name in known
        },
        key=None,
        transport=transport_of(inventory, node),
        platform=inventory.platform if uses_platform else None,
        chains=chains,
        targets=targets,
        clients={name: client for name, client in inventory.clients.items() if client.node == node},
        commands={name: command for name, command in inventory.commands.items() if command.node == node},
        mock=Mock(),
    )
    visible = inventory if inventory.nodes[node].observer else share
    urls = {f"target {name}": item.url for name, item in visible.targets.items() if item.url}
    urls |= {f"chain {name}": item.url for name, item in visible.chains.items() if item.url}
    urls |= {f"metrics {name}": item.metrics for name, item in visible.targets.items() if item.metrics}
    provider = find_provider(share.platform.kind) if share.platform else None
    return AgentConfig(node, share, _digest(share, urls, provider), urls=urls, provider=provider)


def _digest(share: Inventory, urls: dict[str, str], provider: Provider | None) -> str:
    # Paths and the way to the broker differ from machine to machine without changing what an agent does.
    content = asdict(map_files(share, lambda path: "", lambda secret: Secret()))
    del content["transport"]
    # A journal records the controller's version of a plugin, so no agent may run another.
    if provider and not provider.built_in:
        content["plugin"] = provider.package
    # Always empty here, and absent from the digests that earlier releases left on the nodes.
    del content["mock"]["times"]["switch_over"]
    for time in content["mock"]["times"].values():
        del time["parameters"]
    # Likewise absent there, so each counts only where it is used.
    _drop_if_empty(content, "commands")
    _drop_if_empty(content["mock"], "commands")
    for target in content["targets"].values():
        _drop_if_empty(target, "metrics", "env", "secrets")
    for chain in content["chains"].values():
        if chain["functions"]:
            del chain["guests"]
    return hashlib.sha256(json.dumps([content, urls], sort_keys=True).encode()).hexdigest()[:16]


def _drop_if_empty(section: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if not section.get(key):
            section.pop(key, None)


def dump_config(config: AgentConfig) -> str:
    return json.dumps(asdict(config), indent=2)


def read_config(path: Path) -> AgentConfig:
    """A relative path in the file is taken from the file's folder."""
    folder = path.resolve().parent
    try:
        config = _restored(json.loads(read_text(path)))
    except (ValueError, TypeError, AttributeError, KeyError, dacite.DaciteError) as error:
        raise InputError(f"{path} is not an agent's configuration: {error}") from error
    resolved: AgentConfig = map_files(
        config,
        lambda name: str(folder / name),
        lambda secret: replace(secret, file=str(folder / secret.file)) if secret.file else secret,
    )
    return resolved


def _restored(stored: dict[str, Any]) -> AgentConfig:
    if stored.get("provider"):
        provider = restore(Provider, stored["provider"])
        # A program may have found a plugin through its own `sys.path`, which its agents do not inherit.
        if provider.folder and provider.folder not in sys.path:
            sys.path.append(provider.folder)
        stored["inventory"]["platform"] = provider.restore(stored["inventory"]["platform"])
    return restore(AgentConfig, stored)
