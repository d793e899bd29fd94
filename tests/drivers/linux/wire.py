"""A client, a server and a chain's functions, cabled to one host's real switch."""

import select
import socket
import struct
import threading
from dataclasses import replace

from tisvep.drivers.linux.steering import make_steering
from tisvep.inventory.chains import Chain, Function, Instance, Traffic

ADDRESSES = {4: ("198.18.0.1", "198.18.0.2", "/24"), 6: ("fd00::1", "fd00::2", "/64")}
STEERED, OTHER = 5000, 5001
_EVERY_PROTOCOL = 3
_BLANK = b"trail:" + b"." * 20


class Wire:
    """Each function passes the client's datagrams on, and writes its letter into them."""

    def __init__(self, namespace, switch, functions, version):
        self.switch, self.host = switch, switch.host
        self.client, self.server, self.guests = namespace(), namespace(), namespace()
        self.source, self.destination, prefix = ADDRESSES[version]
        self.family = socket.AF_INET if version == 4 else socket.AF_INET6
        self.host.link("entry", self.client, "eth0", self.source + prefix)
        self.host.link("exit", self.server, "eth0", self.destination + prefix)
        self._receivers = {}
        for port in (STEERED, OTHER):
            self._receivers[port] = self.server.socket(self.family, socket.SOCK_DGRAM)
            self._receivers[port].bind((self.destination, port))
        # The userspace datapath does not fill in the checksums that a veth leaves to its hardware.
        for end in (self.client, self.server):
            end.run("ethtool", "--offload", "eth0", "tx", "off")
        switch.attach("entry", "exit")
        self.passages, self._threads, self._closed = [], [], False
        self.plug(*"".join(functions))
        self.chain = Chain(
            ["host"],
            [Function(name, [Instance(x, f"{x}-in", f"{x}-out") for x in name]) for name in functions],
            Traffic(self.source, self.destination, "entry", "udp", STEERED),
        )

    def steering(self, testbed="lab", **changes):
        chains = {"video": replace(self.chain, guests=[], **changes)}
        return self.host.confine(make_steering(testbed, self.switch.settings, chains))

    def plug(self, *letters):
        names = [f"{letter}-{side}" for letter in letters for side in ("in", "out")]
        self.host.ip(
            *(f"link add name {name} up type veth peer name {name} netns {self.guests.pid}" for name in names)
        )
        self.guests.ip(*(f"link set {name} up" for name in names))
        self.switch.attach(transit=names)
        for letter in letters:
            ends = [self.guests.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) for _ in range(2)]
            ends[0].bind((f"{letter}-in", _EVERY_PROTOCOL))
            ends[1].bind((f"{letter}-out", 0))
            self._threads.append(threading.Thread(target=self._serve, args=(letter, *ends)))
            self._threads[-1].start()

    def unplug(self, *letters):
        self.switch.detach(*(f"{letter}-{side}" for letter in letters for side in ("in", "out")))

    def _serve(self, letter, ingress, egress):
        while not self._closed:
            try:
                if select.select([ingress], [], [], 0.02)[0]:
                    frame = ingress.recv(2000)
                    if b"trail:" in frame and frame.endswith(b".") and not self._is_stray(frame):
                        self.passages.append(letter)
                        egress.send(self._signed(frame, letter))
            except OSError:
                return  # Unplugged.

    def _is_stray(self, frame):
        start = frame.index(b"trail:")
        return struct.unpack_from("!H", frame, start - 6)[0] != STEERED

    def _signed(self, frame, letter):
        start = frame.index(b"trail:")
        payload = frame[start:].replace(b".", letter.encode(), 1)
        # The UDP checksum, updated as in RFC 1624. Ones' complement sums are sums modulo 0xFFFF.
        checksum = (
            int.from_bytes(frame[start - 2 : start]) + int.from_bytes(frame[start:]) - int.from_bytes(payload)
        )
        return frame[: start - 2] + (checksum % 0xFFFF or 0xFFFF).to_bytes(2) + payload

    def trail(self, port=STEERED, source_port=0):
        """The letters that a datagram gathered on its way, as the server's reply tells the client."""
        with self.client.socket(self.family, socket.SOCK_DGRAM) as client:
            client.settimeout(20)
            self._receivers[port].settimeout(20)
            client.bind((self.source, source_port))
            client.sendto(_BLANK, (self.destination, port))
            self._receivers[port].sendto(*self._receivers[port].recvfrom(100))
            return client.recv(100).decode().removeprefix("trail:").rstrip(".")

    def close(self):
        self._closed = True
        for thread in self._threads:
            thread.join()
