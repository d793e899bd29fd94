"""Deploys to many nodes at once, and then asks each agent in the way that a campaign will."""

import asyncio
import base64
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tisvep import node_layout
from tisvep.agent.config import AgentConfig, config_for
from tisvep.blocking import in_thread
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.deploy.bundle import build_bundle
from tisvep.deploy.node import unpack
from tisvep.deploy.release import release_for
from tisvep.errors import InputError, TisvepError, hint
from tisvep.inventory.access import key_source, read_node_keys
from tisvep.inventory.secrets import create_key
from tisvep.inventory.spec import Inventory
from tisvep.transport.ssh.connection import Connection
from tisvep.transport.ssh.program import start_program

Notify = Callable[[str], None]


@dataclass(frozen=True)
class NodeResult:
    node: str
    result: str  # installed, upgraded, unchanged, removed, absent or failed
    error: str | None = None
    supervisor: str | None = None  # systemd or process
    pid: int | None = None
    user: str | None = None
    python: str | None = None
    folder: str | None = None


def choose_nodes(inventory: Inventory, names: Collection[str]) -> list[str]:
    for name in names:
        if name not in inventory.nodes:
            raise InputError(f"unknown node '{name}'; {hint(name, inventory.nodes)}")
        if inventory.nodes[name].local:
            raise InputError(f"{name} has 'local: true', so `tisvep run` starts its agent by itself")
    remote = [name for name, node in inventory.nodes.items() if not node.local]
    if not remote:
        raise InputError("every node has 'local: true', so `tisvep run` starts the agents by itself")
    return [name for name in remote if name in names or not names]


async def deploy_agents(
    inventory: Inventory, nodes: list[str], notify: Notify, *, force: bool
) -> list[NodeResult]:
    for source in (key_source(inventory, node) for node in nodes):
        if source and source.file and not Path(source.file).exists():
            create_key(Path(source.file))
            notify(f"created the key {source.file}")
    key_of = read_node_keys(inventory, nodes)
    # All of them first, so that a missing secret stops the command before any node is touched.
    releases = {node: release_for(inventory, node, key_of(node)) for node in nodes}
    reports = await asyncio.gather(
        *(_order(inventory, node, releases[node], notify, remove=False, force=force) for node in nodes)
    )
    objections = await _objections(inventory, [report.node for report in reports if not report.error])
    return [_judged(report, objections.get(report.node)) for report in reports]


async def remove_agents(
    inventory: Inventory, nodes: list[str], notify: Notify, *, force: bool
) -> list[NodeResult]:
    files = {node_layout.BUNDLE: build_bundle(None)}
    return await asyncio.gather(
        *(_order(inventory, node, files, notify, remove=True, force=force) for node in nodes)
    )


async def _order(
    inventory: Inventory, node: str, files: Mapping[str, bytes], notify: Notify, *, remove: bool, force: bool
) -> NodeResult:
    config = config_for(inventory, node)
    platform = config.provider.load() if config.provider else None
    order = {
        "testbed": inventory.name,
        "node": node,
        "remove": remove,
        "force": force,
        "needs_site": bool(platform and platform.node_libraries),
        "bundle": node_layout.BUNDLE,
        "files": {name: base64.b64encode(content).decode() for name, content in files.items()},
    }
    connection = Connection()
    try:
        _, answer = await in_thread(
            partial(start_program, connection, node, inventory.nodes[node], unpack, order)
        )
    except TisvepError as error:
        return NodeResult(node, "failed", str(error))
    except Exception as error:
        # Whatever a library makes of one strange server, the other nodes are still owed their report.
        return NodeResult(node, "failed", f"{type(error).__name__}: {error}")
    finally:
        await in_thread(connection.close)
    if not answer.pop("root", True) and (uses := _uses_of_root(config)):
        notify(f"warning: {node} needs root for {' and '.join(uses)}; give it 'ssh: {{sudo: true}}'")
    return NodeResult(node, **answer)


def _uses_of_root(config: AgentConfig) -> list[str]:
    share, provider = config.inventory, config.provider
    uses = ["its firewall"] if share.nodes[config.node].firewall else []
    if provider and provider.load().needs_root(share.platform, share):
        uses.append(f"the platform '{provider.kind}'")
    return uses


async def _objections(inventory: Inventory, nodes: list[str]) -> dict[str, str | None]:
    """Asked after the logout, which on some machines ends every process of the session."""
    if not nodes:
        return {}
    try:
        async with real_testbed(inventory, nodes) as testbed:
            # A run that holds the node is no fault of the deployment's.
            greetings = await testbed.greet(nodes)
            return {reply.node: testbed.objection(reply, reply.fields.get("RUN")) for reply in greetings}
    except TisvepError as error:
        return dict.fromkeys(nodes, str(error))


def _judged(report: NodeResult, objection: str | None) -> NodeResult:
    if objection is None:
        return report
    log = f"{report.folder}/{node_layout.LOG}"
    cause = f"the agent was started, but cannot be used: {objection} (its log is {log})"
    return replace(report, result="failed", error=cause)
