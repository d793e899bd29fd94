"""Frames over MQTT, on the topics tisvep/TESTBED/NODE/request and tisvep/TESTBED/NODE/reply."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from paho.mqtt.enums import MQTTProtocolVersion

from tisvep.clock import now
from tisvep.inventory.access import TLS_PORT
from tisvep.inventory.transports import Mqtt
from tisvep.protocol.frames import MAX_FRAME_LENGTH
from tisvep.protocol.refusals import RefusalCounter
from tisvep.tasks import background
from tisvep.transport.channel import Channel, Inbox, TransportError
from tisvep.transport.mqtt_connection import BrokerConnection, HungUp, NoAnswer, TurnedAway
from tisvep.transport.tls import tls_context

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 1883
_RECONNECT_PAUSE = 0.5
# A broker that has turned us away will do so again, and logs each time.
_PAUSE_AFTER_REFUSAL = 5.0

# MQTT 5's reason codes.
_LOGIN_REFUSED = (134, 135)
# OpenSSL's codes for a certificate that is another host's, and for one that is not valid at this time.
_WRONG_NAME = (62, 64)
_WRONG_TIME = (9, 10)

log = logging.getLogger(__name__)


class _MqttChannel:
    """Uses QoS 0, clean sessions and no retained messages: brokers differ on the rest, and a queued request
    would be carried out long after anybody wanted it."""

    def __init__(self, settings: Mqtt, incoming: str, outgoing: str) -> None:
        self._settings = settings
        self._tls = tls_context(settings)
        self.address = (settings.host or LOOPBACK, settings.port or (TLS_PORT if self._tls else DEFAULT_PORT))
        self._password = settings.password.read() if settings.password else None
        self._incoming = incoming
        self._outgoing = outgoing
        self._connection: BrokerConnection | None = None
        self._inbox = Inbox()
        self._news = RefusalCounter()
        self.first_attempt: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

    async def send(self, node: str, frame: str) -> None:
        if self._connection is not None:
            self._connection.post(self._outgoing.format(node), frame)

    async def receive(self) -> tuple[str, str]:
        return await self._inbox.take()

    async def stay_connected(self) -> None:
        last_problem = None
        while True:
            pause = _RECONNECT_PAUSE
            try:
                await self._listen()
                problem = "the connection ended"
            except OSError as error:
                problem = _explain(error, self._settings)
                if _is_login_refused(error):
                    pause = _PAUSE_AFTER_REFUSAL
            if self._connection is not None or problem != last_problem:
                self._tell("lost", f"{problem}; trying again")
            last_problem = problem
            self._attempted(problem)
            self._connection = None
            await asyncio.sleep(pause)

    async def _listen(self) -> None:
        """Only MQTT 5 lets a client limit what it is sent. Older brokers reject it in any of three ways."""
        # The embedded broker is an older one, and the attempt would only cost time.
        if self._settings.host is not None:
            try:
                return await self._listen_with(MQTTProtocolVersion.MQTTv5)
            except (HungUp, TurnedAway, NoAnswer) as error:
                if _is_login_refused(error):
                    raise
        await self._listen_with(MQTTProtocolVersion.MQTTv311)

    async def _listen_with(self, version: MQTTProtocolVersion) -> None:
        with closing(BrokerConnection(version, self._deliver)) as connection:
            await connection.open(*self.address, self._tls, self._settings.username, self._password)
            if not await connection.subscribe(self._incoming):
                raise ConnectionError(f"it does not let this login read {self._incoming}; see its ACL")
            self._connection = connection
            self._attempted(None)
            self._tell("connected", "connected")
            await connection.keep_alive()

    def _deliver(self, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        if len(payload) <= MAX_FRAME_LENGTH and len(levels) > 2:
            self._inbox.deliver(levels[2], payload.decode(errors="replace"))

    def _tell(self, kind: str, news: str) -> None:
        if (count := self._news.note(kind, now())) is not None:
            log.info("broker %s:%d: %s%s", *self.address, news, count)

    def _attempted(self, problem: str | None) -> None:
        if not self.first_attempt.done():
            self.first_attempt.set_result(problem)


def _is_login_refused(error: OSError) -> bool:
    return isinstance(error, TurnedAway) and error.code in _LOGIN_REFUSED


def _explain(error: OSError, settings: Mqtt) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _WRONG_NAME:
            return f"its certificate is not for {settings.host}; give as 'host' a name that it is for"
        if error.verify_code in _WRONG_TIME:
            return f"its {error.verify_message}; renew it, or set this machine's clock"
        return f"its certificate is not trusted ({error.verify_message}); give its issuer's as 'ca_file'"
    turned_away = isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason)
    if (isinstance(error, HungUp) or turned_away) and settings.encrypted:
        if settings.cert_file:
            return f"it hung up; it must trust the issuer of {settings.cert_file}, which must be in date"
        return "it hung up; if it wants a client certificate, give 'cert_file' and 'cert_key'"
    if isinstance(error, HungUp):
        return "it hung up; if this port speaks TLS, give 'tls: true'"
    if settings.encrypted and isinstance(error, ssl.SSLError | ConnectionResetError):
        return "it does not speak TLS on this port; check 'port'"
    if _is_login_refused(error):
        if settings.username is None:
            return "it wants a login; give 'username' and 'password'"
        return f"it does not accept the user '{settings.username}' with this 'password'"
    return str(error)


@asynccontextmanager
async def controller_channel(settings: Mqtt, testbed: str) -> AsyncIterator[Channel]:
    """Fails at once if the broker is not there. Later outages are bridged."""
    channel = _MqttChannel(settings, f"tisvep/{testbed}/+/reply", f"tisvep/{testbed}/{{}}/request")
    async with background(channel.stay_connected()):
        if problem := await channel.first_attempt:
            host, port = channel.address
            raise TransportError(f"cannot connect to the MQTT broker {host}:{port}: {problem}")
        yield channel


@asynccontextmanager
async def agent_channel(settings: Mqtt, testbed: str, node: str) -> AsyncIterator[Channel]:
    """Keeps trying if the broker is not there, since an agent may well start before it."""
    channel = _MqttChannel(settings, f"tisvep/{testbed}/{node}/request", f"tisvep/{testbed}/{{}}/reply")
    async with background(channel.stay_connected()):
        await channel.first_attempt
        yield channel
