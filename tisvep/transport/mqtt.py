"""Frames over MQTT, on the topics tisvep/TESTBED/NODE/request and tisvep/TESTBED/NODE/reply."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from tisvep.clock import now
from tisvep.inventory.access import TLS_PORT
from tisvep.inventory.transports import Mqtt
from tisvep.protocol.frames import MAX_FRAME_LENGTH
from tisvep.protocol.refusals import RefusalCounter
from tisvep.tasks import background
from tisvep.transport.channel import MOST_WAITING, Channel, Inbox, TransportError
from tisvep.transport.tls import tls_context

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 1883
_RECONNECT_PAUSE = 0.5
# A broker that has turned us away will do so again, and logs each time.
_PAUSE_AFTER_REFUSAL = 5.0
# A frame, with room for its topic and header.
_MAX_PACKET = MAX_FRAME_LENGTH + 1024

# paho gives MQTT 5's reason codes, also for 3.1.1.
_FIRST_FAILURE = 128
_LOGIN_REFUSED = (134, 135)
# OpenSSL's codes for a certificate that is another host's, and for one that is not valid at this time.
_WRONG_NAME = (62, 64)
_WRONG_TIME = (9, 10)

log = logging.getLogger(__name__)
# The libraries would log each failed attempt, twice a second for as long as an outage lasts.
_UNHEARD = logging.Logger("mqtt", logging.CRITICAL + 1)


class _HungUp(aiomqtt.MqttError):
    """The broker closed the connection without answering it."""


class _Client(aiomqtt.Client):
    """Reaches into aiomqtt and paho for four things that they do not offer. A test holds each."""

    def __init__(self, inbox: Inbox, host: str, port: int, **settings: Any) -> None:
        super().__init__(host, port, **settings)
        self._inbox = inbox
        paho: Any = self._client
        read = paho._sock_recv

        def read_and_discard(size: int) -> Any:
            # paho would gather a packet of up to 256 MB, and copy it twice. Its start shows it is too long.
            del paho._in_packet["packet"][_MAX_PACKET:]
            return read(min(size, _MAX_PACKET))

        paho._sock_recv = read_and_discard

    def post(self, topic: str, frame: str) -> None:
        """`publish` would wait for the write, which at QoS 0 confirms nothing.

        It waits with `wait_for`, too, which before Python 3.12 can swallow a Ctrl-C or a deadline.
        """
        if len(self._client._out_packet) < MOST_WAITING:
            self._client.publish(topic, frame)

    def _on_message(self, client: object, userdata: object, message: MQTTMessage) -> None:
        """Not through aiomqtt's queue, which a flood fills faster than it can be emptied."""
        if len(message.payload) <= MAX_FRAME_LENGTH:
            with suppress(UnicodeDecodeError, IndexError):
                self._inbox.deliver(message.topic.split("/")[2], message.payload.decode(errors="replace"))

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt would wait out its time limit, and then blame that."""
        if not self._connected.done():
            self._connected.set_exception(_HungUp())
        super()._on_disconnect(*arguments, **keywords)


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
        self._client: _Client | None = None
        self._inbox = Inbox()
        self._news = RefusalCounter()
        self.first_attempt: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

    async def send(self, node: str, frame: str) -> None:
        if self._client is not None:
            self._client.post(self._outgoing.format(node), frame)

    async def receive(self) -> tuple[str, str]:
        return await self._inbox.take()

    async def stay_connected(self) -> None:
        """aiomqtt does not reconnect, so each attempt is a new client with a new subscription."""
        last_problem = None
        while True:
            pause = _RECONNECT_PAUSE
            try:
                await self._listen()
            except aiomqtt.MqttError as error:
                problem = _explain(error, self._settings)
                if self._client is not None or problem != last_problem:
                    self._tell("lost", f"{problem}; trying again")
                last_problem = problem
                self._attempted(problem)
                if _code(error) in _LOGIN_REFUSED:
                    pause = _PAUSE_AFTER_REFUSAL
            self._client = None
            await asyncio.sleep(pause)

    async def _listen(self) -> None:
        client = _Client(
            self._inbox,
            *self.address,
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            logger=_UNHEARD,
            keepalive=10,
            # Nagle's algorithm would hold a completion back behind its acknowledgement for 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with client:
            [granted] = await client.subscribe(self._incoming)
            if (granted if isinstance(granted, int) else granted.value) >= _FIRST_FAILURE:
                raise aiomqtt.MqttError(f"it does not let this login read {self._incoming}; see its ACL")
            self._client = client
            self._attempted(None)
            self._tell("connected", "connected")
            # Nothing comes this way but the end of the connection.
            await anext(client.messages)

    def _tell(self, kind: str, news: str) -> None:
        if (count := self._news.note(kind, now())) is not None:
            log.info("broker %s:%d: %s%s", *self.address, news, count)

    def _attempted(self, problem: str | None) -> None:
        if not self.first_attempt.done():
            self.first_attempt.set_result(problem)


def _code(error: aiomqtt.MqttError) -> object:
    return getattr(getattr(error, "rc", None), "value", None)


def _explain(error: aiomqtt.MqttError, settings: Mqtt) -> str:
    # aiomqtt keeps only the text of an error, but Python remembers what was being handled.
    cause = error.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        if cause.verify_code in _WRONG_NAME:
            return f"its certificate is not for {settings.host}; give as 'host' a name that it is for"
        if cause.verify_code in _WRONG_TIME:
            return f"its {cause.verify_message}; renew it, or set this machine's clock"
        return f"its certificate is not trusted ({cause.verify_message}); give its issuer's as 'ca_file'"
    turned_away = isinstance(cause, ssl.SSLError) and "ALERT" in str(cause.reason)
    if (isinstance(error, _HungUp) or turned_away) and settings.encrypted:
        if settings.cert_file:
            return f"it hung up; it must trust the issuer of {settings.cert_file}, which must be in date"
        return "it hung up; if it wants a client certificate, give 'cert_file' and 'cert_key'"
    if isinstance(error, _HungUp):
        return "it hung up; if this port speaks TLS, give 'tls: true'"
    if settings.encrypted and isinstance(cause, ssl.SSLError | ConnectionResetError):
        return "it does not speak TLS on this port; check 'port'"
    if _code(error) in _LOGIN_REFUSED:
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
