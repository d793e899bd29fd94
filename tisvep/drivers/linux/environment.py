"""The environment of the programs that an agent starts: its own, less what looks like a secret.

The agent keeps those variables, since a platform's library reads them for itself. A list of what may pass
would be tighter, but `kubectl` without its KUBECONFIG would act on another cluster without a word.
"""

import os
import re
from collections.abc import Iterable, Mapping

from tisvep.drivers.capabilities import Refusal
from tisvep.errors import InputError
from tisvep.inventory.secrets import Secret, is_copy, withheld_secrets

_SECRET_NAME = re.compile(
    r"^(OS|PVE|PM|PBS|PROXMOX)_|PASS|SECRET|TOKEN|CREDENTIAL|COOKIE|PRIVATE|.PWD$(?<!^OLDPWD)|KEYS?$"
    r"|(^|_)(KEYS?|PW|PAT|PSK|JWT|DSN|CREDS?|SESSION|WEBHOOK)(_|$)|AUTH(_|$)|AUTHORIZATION",
    re.IGNORECASE,
)
# These say where a login's own services are, and programs such as `ssh` and `systemctl --user` need them.
_HARMLESS_NAME = re.compile(r"SSH_AUTH_SOCK|DBUS_SESSION_BUS_ADDRESS|XDG_SESSION_\w+")
_SECRET_VALUE = re.compile(r"://[^/\s:]*:[^/\s]*@|PRIVATE KEY-----|(password|pwd|token)=", re.IGNORECASE)


def child_environment() -> dict[str, str]:
    named = withheld_secrets()
    return {
        name: value
        for name, value in os.environ.items()
        if _HARMLESS_NAME.fullmatch(name) or not _SECRET_NAME.search(name)
        if not _SECRET_VALUE.search(value) and not is_copy(value, named)
    }


def read_secrets(secrets: Mapping[str, Secret]) -> dict[str, str]:
    try:
        return {name: secret.read() for name, secret in secrets.items()}
    except InputError as error:
        raise Refusal(str(error)) from error


def masked(output: bytes, secrets: Iterable[str]) -> bytes:
    """A program may print what it was given, and its output goes into the run's folder."""
    lines = {line.strip() for secret in secrets for line in secret.splitlines()} - {""}
    for line in sorted(lines, key=len, reverse=True):
        output = output.replace(os.fsencode(line), b"***")
    return output
