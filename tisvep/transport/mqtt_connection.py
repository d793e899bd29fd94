"""One connection to a broker: paho's client, driven from asyncio through its interface for outside loops."""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from tisvep.blocking import in_thread
from tisvep.protocol.frames import MAX_FRAME_LENGTH
from tisvep.tasks import Pulse
from tisvep.transport.channel import MOST_WAITING

_KEEPALIVE = 10
_ANSWER_LIMIT = 10.0
# A broker that knows only 3.1.1 may misread the greeting of MQTT 5, and wait for more of it.
_GREETING_LIMITS = {paho.MQTTv5: 2.0, paho.MQTTv311: _ANSWER_LIMIT}
# A frame, with room for its topic and header.
_MAX_PACKET = MAX_FRAME_LENGTH + 1024


class HungUp(ConnectionError):
    """The broker closed the connection without answering it."""


class NoAnswer(TimeoutError):
    """The broker keeps the connection open, and says nothing."""


class TurnedAway(ConnectionError):
    """The broker answered the connection with a refusal. paho gives MQTT 5's codes, also for 3.1.1."""

    def __init__(self, reason: ReasonCode) -> None:
        super().__init__(f"[code:{reason.value}] {reason}")
        self.code: int = reason.value


class BrokerConnection:
    """Every failure is an OSError. paho's own thread would add two hand-overs to each round trip."""

    def __init__(self, version: MQTTProtocolVersion, deliver: Callable[[str, bytes], None]) -> None:
        self._version, self._deliver = version, deliver
        # Every broker must take an id of up to 23 letters and digits.
        name = f"tisvep{secrets.token_hex(8)}"
        self._client = paho.Client(
            CallbackAPIVersion.VERSION2, name, protocol=version, reconnect_on_failure=False
        )
        self._loop = asyncio.get_running_loop()
        self._descriptor: int | None = None  # While the connection is open.
        self._answers: list[ReasonCode] = []
        self._news = Pulse()
        self._unwritten = 0  # Messages posted since paho last had nothing to write.
        self._awaits_room = False

    async def open(
        self, host: str, port: int, tls: ssl.SSLContext | None, username: str | None, password: str | None
    ) -> None:
        client = self._client
        if username is not None:
            client.username_pw_set(username, password)
        if tls:
            client.tls_set_context(tls)
        limits = None
        if self._version == paho.MQTTv5:
            # The broker then drops what is longer. paho would gather up to 256 MB, and copy it twice.
            limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            limits.MaximumPacketSize = _MAX_PACKET
        try:
            await in_thread(lambda: client.connect(host, port, _KEEPALIVE, properties=limits))
        except ValueError as error:
            if isinstance(error, OSError):  # As a certificate's is.
                raise
            raise ConnectionError(str(error)) from error
        self._attach()
        if (answer := await self._answer(_GREETING_LIMITS[self._version])) is None:
            raise HungUp
        if answer.is_failure:
            raise TurnedAway(answer)

    async def subscribe(self, topic: str) -> bool:
        """Whether the broker allows it."""
        # A retained packet that paho cannot parse would end every connection in turn.
        fresh_only = SubscribeOptions(retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        self._client.subscribe(topic, options=fresh_only if self._version == paho.MQTTv5 else None)
        self._watch_for_room()
        if (answer := await self._answer(_ANSWER_LIMIT)) is None:
            raise ConnectionError("the connection ended")
        return not answer.is_failure

    def post(self, topic: str, payload: str) -> None:
        """Never waits. What a stalled broker does not take is lost, since paho would queue it without end."""
        if self._descriptor is not None and self._unwritten < MOST_WAITING:
            self._unwritten += 1
            self._client.publish(topic, payload)
            self._watch_for_room()

    async def keep_alive(self) -> None:
        """Returns once the connection has ended."""
        while not await self._news.until(lambda: self._descriptor is None, 1):
            self._drive(self._client.loop_misc)

    def close(self) -> None:
        if self._descriptor is not None:
            self._client.disconnect()
            self._abandon()

    def _attach(self) -> None:
        """Only now, so that no callback runs in the thread that connected."""
        client = self._client
        if not isinstance(link := client.socket(), socket.socket):
            return
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._note(reason)
        client.on_subscribe = lambda _client, _data, _id, reasons, _properties: self._note(reasons[0])
        client.on_message = self._on_message
        client.on_socket_close = lambda *_: self._detach()
        self._descriptor = link.fileno()
        self._loop.add_reader(self._descriptor, self._read)
        # Nagle's algorithm would hold a completion back behind its acknowledgement for 40 ms.
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._watch_for_room()

    def _detach(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None
            self._news.fire()

    def _abandon(self) -> None:
        self._detach()
        if link := self._client.socket():
            link.close()

    def _read(self) -> None:
        self._drive(self._client.loop_read)
        # What TLS has decrypted already no longer makes the socket readable.
        while self._descriptor is not None and _is_pending(self._client.socket()):
            self._drive(self._client.loop_read)

    def _drive(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception:
            # paho raises errors of many kinds on a packet that it cannot parse, and cannot read on.
            self._abandon()
        self._watch_for_room()

    def _watch_for_room(self) -> None:
        if self._descriptor is None:
            return
        wanted = self._client.want_write()
        if not wanted:
            self._unwritten = 0
        if wanted and not self._awaits_room:
            self._loop.add_writer(self._descriptor, self._drive, self._client.loop_write)
        elif self._awaits_room and not wanted:
            self._loop.remove_writer(self._descriptor)
        self._awaits_room = wanted

    def _on_message(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            self._deliver(message.topic, bytes(message.payload))

    def _note(self, answer: ReasonCode) -> None:
        self._answers = [answer]
        self._news.fire()

    async def _answer(self, limit: float) -> ReasonCode | None:
        """None if the connection ends first."""
        if not await self._news.until(lambda: bool(self._answers) or self._descriptor is None, limit):
            raise NoAnswer(f"it did not answer within {limit:g} s")
        return self._answers.pop() if self._answers else None


def _is_pending(link: object) -> bool:
    return isinstance(link, ssl.SSLSocket) and link.pending() > 0
