"""Remembers what was answered, so that a repeated request is never carried out twice."""

import re

from tisvep.protocol.frames import Fields, ProtocolError

# A controller has a handful of requests open at a time, and repeats only those.
CAPACITY = 4096

_REQUEST_ID = re.compile(r"([0-9a-f]{1,32})-([0-9]{1,18})")


def parse_id(request_id: str) -> tuple[str, int]:
    match = _REQUEST_ID.fullmatch(request_id)
    if not match:
        raise ProtocolError("REQ_ID must be a hexadecimal sender, '-' and a serial number")
    return match[1], int(match[2])


class ReplyCache:
    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._open: dict[str, Fields] = {}
        self._final: dict[str, Fields] = {}
        self._forgotten_up_to: dict[str, int] = {}

    def recall(self, request_id: str) -> Fields | None:
        return self._final.get(request_id) or self._open.get(request_id)

    def may_be_forgotten(self, request_id: str) -> bool:
        sender, serial = parse_id(request_id)
        return serial <= self._forgotten_up_to.get(sender, -1)

    def open(self, request_id: str, acknowledgement: Fields) -> None:
        self._open[request_id] = acknowledgement

    def close(self, request_id: str, reply: Fields) -> None:
        self._open.pop(request_id, None)
        self._final[request_id] = reply
        if len(self._final) > self._capacity:
            oldest = next(iter(self._final))
            del self._final[oldest]
            sender, serial = parse_id(oldest)
            self._forgotten_up_to[sender] = max(serial, self._forgotten_up_to.get(sender, -1))
