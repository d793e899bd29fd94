"""What a node needs to reach the cloud, and `tisvep deploy` does not bring."""

import getpass
import sys

from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.openstack.settings import OpenStack
from tisvep.inventory.spec import Inventory


def check_node(settings: OpenStack, inventory: Inventory) -> None:
    try:
        from openstack.config.loader import OpenStackConfig
    except ImportError as error:
        raise Refusal(
            f"{sys.executable} cannot import openstacksdk ({error}); install python3-openstacksdk on the "
            "node, or name an interpreter that has it in the node's 'ssh: {python: PATH}'"
        ) from error
    try:
        clouds = list(OpenStackConfig().get_cloud_names())
    except Exception as error:
        # The parser's own words would quote the line, which may hold a password.
        raise Refusal(f"the node's clouds.yaml cannot be read ({type(error).__name__}); mend it") from None
    if settings.cloud not in clouds:
        raise Refusal(
            f"the user {getpass.getuser()} has no cloud '{settings.cloud}' on the node; "
            "it must stand there, as valid YAML, in ~/.config/openstack/clouds.yaml or "
            "/etc/openstack/clouds.yaml"
        )
