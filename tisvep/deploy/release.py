"""The files that one node is given: the bundle, its share of the inventory, and what that share names."""

from dataclasses import replace
from pathlib import Path

from tisvep import node_layout
from tisvep.agent.config import config_for, dump_config
from tisvep.deploy.bundle import build_bundle
from tisvep.errors import InputError
from tisvep.inventory.secrets import Secret, map_files
from tisvep.inventory.spec import Inventory
from tisvep.inventory.transports import Mqtt
from tisvep.transport.tls import tls_context


def release_for(inventory: Inventory, node: str, key: bytes) -> dict[str, bytes]:
    config = config_for(inventory, node)
    if isinstance(config.inventory.transport, Mqtt):
        # Here a bad file has the name that the user gave it, and has not yet been copied anywhere.
        tls_context(config.inventory.transport)
    files: dict[str, bytes] = {}

    def add(kind: str, content: bytes) -> str:
        name = f"{kind}-{len(files) + 1}"
        files[name] = content
        return name

    def copy_file(path: str) -> str:
        try:
            return add("file", Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; the agent of {node} needs a copy of it") from error

    def copy_secret(secret: Secret) -> Secret:
        return Secret(file=add("secret", secret.read().encode()))

    share = map_files(config.inventory, copy_file, copy_secret)
    provider = config.provider and replace(config.provider, folder=None)
    return files | {
        node_layout.BUNDLE: build_bundle(provider.kind if provider else None),
        node_layout.CONFIG: dump_config(
            replace(config, inventory=share, key=Secret(file=node_layout.KEY), provider=provider)
        ).encode(),
        node_layout.KEY: key.hex().encode(),
    }
