"""Checks that a new release can run on this node, before the agent that it replaces is stopped."""

import importlib
import sys

from tisvep.agent.config import AgentConfig
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.errors import TisvepError
from tisvep.inventory.platforms import Provider, package_name
from tisvep.inventory.transports import Mqtt


def check_release(config: AgentConfig) -> None:
    if isinstance(config.inventory.transport, Mqtt):
        importlib.import_module("tisvep.transport.mqtt")
    if config.provider is None:
        return
    platform = config.provider.load()
    # First, since the platform may know a better cure for a missing library.
    try:
        platform.check_node(config.inventory.platform, config.inventory)
    except (Failure, Refusal) as error:
        raise TisvepError(str(error)) from None
    for name in platform.node_libraries:
        _require_installed(name, config.provider)


def _require_installed(name: str, provider: Provider) -> None:
    from importlib import metadata

    try:
        version = metadata.version(name)
    except metadata.PackageNotFoundError:
        raise TisvepError(
            f"{sys.executable} lacks {name}; install it on the node, "
            "or name an interpreter that has it in the node's 'ssh: {python: PATH}'"
        ) from None
    # A journal records the controller's version of the plugin.
    if package_name(name) == provider.distribution and version != provider.version:
        raise TisvepError(f"the node has {name} {version}; install {provider.version}, as on the controller")
