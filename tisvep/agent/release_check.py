"""Checks that a new release can run on this node, before the agent that it replaces is stopped."""

import getpass
import importlib
import sys

from tisvep.agent.config import AgentConfig
from tisvep.errors import TisvepError
from tisvep.inventory.openstack import OpenStack
from tisvep.inventory.transports import Mqtt


def check_release(config: AgentConfig) -> None:
    platform = config.inventory.platform
    if isinstance(config.inventory.transport, Mqtt):
        importlib.import_module("tisvep.transport.mqtt")
    if isinstance(platform, OpenStack):
        _check_cloud(platform.cloud)
    if platform is not None:
        importlib.import_module(f"tisvep.drivers.{platform.kind}.driver")


def _check_cloud(cloud: str) -> None:
    try:
        from openstack.config.loader import OpenStackConfig
    except ImportError as error:
        raise TisvepError(
            f"{sys.executable} cannot import openstacksdk ({error}); install python3-openstacksdk on the "
            "node, or name an interpreter that has it in the node's 'ssh: {python: PATH}'"
        ) from error
    try:
        clouds = list(OpenStackConfig().get_cloud_names())
    except Exception as error:
        # The parser's own words would quote the line, which may hold a password.
        raise TisvepError(
            f"the node's clouds.yaml cannot be read ({type(error).__name__}); mend it"
        ) from None
    if cloud not in clouds:
        raise TisvepError(
            f"the user {getpass.getuser()} has no cloud '{cloud}' on the node; "
            "it must stand there, as valid YAML, in ~/.config/openstack/clouds.yaml or "
            "/etc/openstack/clouds.yaml"
        )
