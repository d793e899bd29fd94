"""Checks that a server is the one in known_hosts, and proves who we are to it."""

import base64
import hmac
import os
import re
import shlex
import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import paramiko
from cryptography.exceptions import UnsupportedAlgorithm
from paramiko.pkey import UnknownKeyType

from tisvep.transport.channel import TransportError
from tisvep.transport.ssh.config import SshServer
from tisvep.transport.ssh.key_agent import held_keys


class Rejection(TransportError):
    """One end does not trust the other, which trying again at once will not change."""


@dataclass(frozen=True)
class KnownKey:
    """A line of known_hosts. paramiko's reader knows no patterns, and stops at a marker."""

    file: Path
    line: int
    marker: str
    kind: str
    text: str


def known_keys(hop: SshServer) -> list[KnownKey]:
    found = []
    for file in hop.known_hosts:
        with suppress(OSError):
            for number, line in enumerate(file.read_text(errors="replace").splitlines(), 1):
                words = line.split()
                marker = words.pop(0) if words and words[0].startswith("@") else ""
                if len(words) >= 3 and not words[0].startswith("#") and _covers(words[0], hop.known_as):
                    found.append(KnownKey(file, number, marker, words[1], words[2]))
    return found


def _covers(patterns: str, name: str) -> bool:
    if patterns.startswith("|1|"):
        salt, _, digest = patterns.removeprefix("|1|").partition("|")
        with suppress(ValueError):
            return hmac.digest(base64.b64decode(salt), name.encode(), "sha1") == base64.b64decode(digest)
        return False
    matching = [
        pattern
        for pattern in patterns.lower().split(",")
        if re.fullmatch(re.escape(pattern.lstrip("!")).replace(r"\*", ".*").replace(r"\?", "."), name)
    ]
    return bool(matching) and not any(pattern.startswith("!") for pattern in matching)


def prefer_known_kinds(transport: paramiko.Transport, known: list[KnownKey]) -> None:
    """A server has keys of several kinds, and known_hosts often holds only one of them."""
    kinds = {entry.kind for entry in known if not entry.marker}
    options = transport.get_security_options()
    options.key_types = sorted(
        options.key_types, key=lambda kind: ("ssh-rsa" if kind.startswith("rsa-") else kind) not in kinds
    )


def check_host_key(hop: SshServer, key: paramiko.PKey, known: list[KnownKey]) -> None:
    shown, text = f"{key.get_name()} {key.fingerprint}", key.get_base64()
    for entry in known:
        if entry.marker == "@revoked" and entry.text == text:
            raise Rejection(f"the host key of {hop} ({shown}) is revoked in {entry.file}:{entry.line}")
    plain = [entry for entry in known if not entry.marker]
    if any(entry.text == text for entry in plain):
        return
    if plain:
        forget = shlex.join(["ssh-keygen", "-f", str(plain[0].file), "-R", hop.known_as])
        raise Rejection(
            f"THE HOST KEY OF {hop} HAS CHANGED: it is now {shown}, and {plain[0].file}:{plain[0].line} "
            "holds another. Somebody may be intercepting the connection, so nothing was sent. "
            f"Only if the machine's owner confirms the new key, run `{forget}` and then `{hop.by_hand}`"
        )
    files = [str(file) for file in hop.known_hosts[:1] if str(file) != os.devnull]
    if not files:
        cure = "give it a UserKnownHostsFile that keeps keys, and accept the key there"
    elif any(entry.marker == "@cert-authority" for entry in known):
        cure = f"host certificates are not supported, so add the host's own key to {files[0]}"
    else:
        cure = f"run `{hop.by_hand}` once, compare the fingerprint and accept it into {files[0]}"
    raise Rejection(f"the host key of {hop} is unknown ({shown}); {cure}")


def log_in(transport: paramiko.Transport, hop: SshServer) -> None:
    tried, unusable = 0, list[Path]()
    with closing(socket.socket(socket.AF_UNIX)) as link:
        link.settimeout(hop.connect_limit)
        for key in _keys(hop, held_keys(link, hop.agent_socket), unusable):
            tried += 1
            with suppress(paramiko.SSHException):
                transport.auth_publickey(hop.user, key)
            if transport.is_authenticated():
                return
            if not transport.is_active():
                break
    cause = f"none of {tried} key(s) was accepted" if tried else "there is no key to offer"
    cure = f"make `{hop.by_hand}` work without a password, with IdentityFile or ssh-add"
    if unusable:
        cure = f"{unusable[0]} needs a passphrase or cannot be read, so load it with `ssh-add {unusable[0]}`"
    raise Rejection(f"cannot log in to {hop} as {hop.user}: {cause}; {cure}")


def _keys(hop: SshServer, of_agent: list[paramiko.PKey], unusable: list[Path]) -> Iterator[paramiko.PKey]:
    """The configured keys come first, since a server hangs up after a few wrong ones."""
    held = {key.get_base64(): key for key in of_agent}
    for file in hop.identity_files:
        key = held.pop(_public_text(file), None)
        if key is None:
            try:
                key = paramiko.PKey.from_path(file)
            except FileNotFoundError:
                continue
            except (
                OSError,
                TypeError,
                ValueError,
                UnknownKeyType,
                UnsupportedAlgorithm,
                paramiko.SSHException,
            ):
                unusable.append(file)
                continue
        yield key
    if not hop.identities_only:
        yield from held.values()


def _public_text(file: Path) -> str:
    with suppress(OSError, IndexError, ValueError):
        return (file if file.suffix == ".pub" else Path(f"{file}.pub")).read_text().split()[1]
    return ""
