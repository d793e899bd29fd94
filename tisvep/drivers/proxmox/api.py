"""The API client, kept off the event loop, with errors that name their cure."""

import asyncio
import json
import re
import ssl
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from tisvep.blocking import in_thread
from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.proxmox.settings import Proxmox
from tisvep.drivers.waiting import Seen, poll
from tisvep.errors import InputError

if TYPE_CHECKING:
    from requests import Session

T = TypeVar("T")

# A node that is busy with a migration may take many seconds. Proxmox itself gives up at 30 s.
TIMEOUT = 35.0
# A node that is switched off must not keep us from the next one for that long.
_CONNECT_TIMEOUT = 5.0
# How long Proxmox may stay silent, or show no sign of what it has promised. HA acts in rounds of 10 s.
PATIENCE = 60.0


class Unanswered(Failure):
    """The request may or may not have been carried out."""


class _Unreachable(Unanswered):
    """The silence is that of the node that was called, so another may answer."""


class Rejected(Failure):
    """The request was certainly not carried out."""


class ProxmoxApi:
    def __init__(self, settings: Proxmox) -> None:
        self.settings = settings
        self.host = settings.hosts[0]  # The last that answered.
        self._session: Session | None = None

    async def get(self, path: str, /, **parameters: object) -> Any:
        silences = []
        for host in dict.fromkeys([self.host, *self.settings.hosts]):
            try:
                answer = await in_thread(partial(self._call, host, "GET", path, parameters))
            except _Unreachable as error:
                silences.append(str(error))
            else:
                self.host = host
                return answer
        raise Unanswered("; ".join(silences))

    async def post(self, path: str, parameters: Mapping[str, object]) -> Any:
        """Never sent to a second host, since the first may have carried it out."""
        return await in_thread(partial(self._call, self.host, "POST", path, parameters))

    async def watch(self, look: Callable[[], Awaitable[T | None]]) -> Seen[T]:
        """Poll through a short silence. A look that got no answer says nothing, so it narrows no bound."""

        async def answered_look() -> T | None:
            give_up = now() + PATIENCE
            while True:
                try:
                    return await look()
                except Unanswered:
                    if now() >= give_up:
                        raise
                await asyncio.sleep(self.settings.poll)

        return await poll(answered_look, self.settings.poll)

    def close(self) -> None:
        if self._session is not None:
            self._session.close()

    def _call(self, host: str, method: str, path: str, parameters: Mapping[str, Any]) -> Any:
        # Made at first use, so that an agent starts whatever is wrong, and can then say what it is.
        if self._session is None:
            self._session = _connect(self.settings)
        from requests.exceptions import SSLError

        port = self.settings.port
        where, address = f"Proxmox at {host}:{port}", f"[{host}]" if ":" in host else host
        # Proxmox does not understand Python's "True".
        values = {key: int(value) if isinstance(value, bool) else value for key, value in parameters.items()}
        query, form = (values, None) if method == "GET" else (None, values)
        try:
            url = f"https://{address}:{port}/api2/json/{path}"
            reply = self._session.request(
                method, url, params=query, data=form, timeout=(_CONNECT_TIMEOUT, TIMEOUT)
            )
        except OSError as error:
            cause = _root_cause(error)
            if isinstance(error, SSLError) and "CERTIFICATE_VERIFY_FAILED" in cause:
                cure = (
                    "'ca_file' must be the cluster's /etc/pve/pve-root-ca.pem, and 'host' a name of the node"
                )
                raise Rejected(f"{where} is not trusted; {cure} ({cause})") from error
            raise _Unreachable(f"{where} does not answer: {cause}") from error
        try:
            body = dict(json.loads(reply.content))
        except (ValueError, TypeError):
            body = {}
        if not reply.ok:
            raise _explain(reply.status_code, reply.reason, body.get("errors"), self.settings.token_id)
        if body.get("data") is None:
            raise Unanswered(f"what answers as {where} is not its API; check 'host' and 'port'")
        return body["data"]


@contextmanager
def nothing_changed_yet() -> Iterator[None]:
    try:
        yield
    except Failure as error:
        raise Refusal(str(error)) from error


def _connect(settings: Proxmox) -> "Session":
    try:
        from requests import Session
        from requests.adapters import HTTPAdapter
    except ImportError as error:
        raise Rejected(f"this node lacks {error.name}; `tisvep deploy` brings it with the agent") from error
    session = Session()
    session.headers["Authorization"] = f"PVEAPIToken={settings.token_id}={_token(settings)}"
    session.verify = settings.ca_file or True
    # The inventory alone says whom to trust and where the token goes, not REQUESTS_CA_BUNDLE or a proxy.
    session.trust_env = False
    adapter = HTTPAdapter()
    adapter.init_poolmanager(1, 32, ssl_context=_context(settings.ca_file))
    session.mount("https://", adapter)
    return session


def _context(ca_file: str | None) -> ssl.SSLContext:
    """Verifies the chain and the name, less strictly than Python 3.13, which rejects many a cluster's CA."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(ca_file) if ca_file else context.load_default_certs()
    except OSError as error:
        raise Rejected(f"'ca_file' {ca_file} is not a readable PEM certificate: {error.strerror}") from error
    return context


def _token(settings: Proxmox) -> str:
    try:
        token = settings.token.read()
    except InputError as error:
        raise Rejected(f"cannot read the API token: {error}") from error
    # An invalid header would come back in an error, secret and all.
    if not re.fullmatch(r"[A-Za-z0-9-]+", token):
        raise Rejected(f"{settings.token.where} must hold the token's secret and nothing else")
    return token


def _explain(status: int, reason: str, errors: object, token_id: str) -> Failure:
    if status == 401:
        return Rejected(f"Proxmox does not accept the token {token_id}; check its secret and its expiry")
    if status == 403:
        return Rejected(f"{reason}; grant this to both the token {token_id} and its user")
    # These come from the proxy, when the node that must answer does not.
    if status > 501:
        return Unanswered(f"a node of the cluster does not answer: {status} {reason}")
    return Rejected(f"{reason} {errors}" if errors and status == 400 else reason)


def _root_cause(error: BaseException) -> str:
    while (inner := error.__cause__ or error.__context__) is not None:
        error = inner
    return str(error)
