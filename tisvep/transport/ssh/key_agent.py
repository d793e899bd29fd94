"""The keys that an ssh-agent holds. paramiko's own client knows only $SSH_AUTH_SOCK, and no IdentityAgent."""

import socket
from contextlib import suppress

import paramiko

# A request's number in the agent protocol. That of its successful answer is the next one.
_LIST, _SIGN = 11, 13
_SIGNATURE_FLAGS = {"rsa-sha2-256": 2, "rsa-sha2-512": 4}
_LONGEST_ANSWER = 256 * 1024  # As in OpenSSH.


def held_keys(link: socket.socket, path: str | None) -> list[paramiko.PKey]:
    """Empty if no agent answers at the path. The keys can sign for as long as `link` is open."""
    if path:
        with suppress(OSError, paramiko.SSHException):
            link.connect(path)
            answer = _ask(link, _LIST)
            keys: list[paramiko.PKey] = []
            for _ in range(answer.get_int()):
                keys.append(_HeldKey(link, answer.get_binary()))
                answer.get_binary()  # Its comment.
            return keys
    return []


class _HeldKey(paramiko.AgentKey):
    def __init__(self, link: socket.socket, blob: bytes) -> None:
        # paramiko would use its own agent only to sign.
        super().__init__(None, blob)  # type: ignore[arg-type]
        self._link = link

    def sign_ssh_data(self, data: bytes, algorithm: str | None = None) -> bytes:  # type: ignore[override]
        request = paramiko.Message()
        request.add_string(self.asbytes())
        request.add_string(data)
        request.add_int(_SIGNATURE_FLAGS.get((algorithm or "").removesuffix("-cert-v01@openssh.com"), 0))
        return _ask(self._link, _SIGN, request.asbytes()).get_binary()


def _ask(link: socket.socket, number: int, body: bytes = b"") -> paramiko.Message:
    link.sendall((1 + len(body)).to_bytes(4, "big") + bytes([number]) + body)
    with link.makefile("rb") as stream:
        length = int.from_bytes(stream.read(4), "big")
        answer = stream.read(min(length, _LONGEST_ANSWER))
    if len(answer) != length or answer[:1] != bytes([number + 1]):
        raise paramiko.SSHException("ssh-agent refused, or hung up")
    return paramiko.Message(answer[1:])
