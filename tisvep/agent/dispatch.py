"""Turns signed requests into actions and replies."""

import asyncio
import json
import logging
import math
from contextlib import nullcontext

from tisvep.agent.actions import ACTIONS, Job, admit
from tisvep.agent.config import AgentConfig
from tisvep.agent.memory import Memory
from tisvep.agent.reply_cache import parse_id
from tisvep.agent.store import Store, open_store
from tisvep.clock import now
from tisvep.drivers.capabilities import Drivers, Failure, Outcome, Refusal
from tisvep.protocol.frames import Fields, ProtocolError, encode
from tisvep.protocol.messages import PING, Status, check_fields, find_message
from tisvep.protocol.refusals import RefusalCounter
from tisvep.protocol.signing import sign, verify
from tisvep.tasks import cancel
from tisvep.transport.channel import Channel

# Work that ends sooner than this needs no acknowledgement of its own.
ACKNOWLEDGE_AFTER = 0.1
_MAX_DETAIL = 2000
# Unsigned, since a signed answer to a stranger would let them obtain refusals for real request ids.
_BAD_SIGNATURE = encode({"MSG_ID": "0", "STATUS": Status.REFUSED.value, "DETAIL": "bad signature"})
_SECONDS_BETWEEN_BAD_SIGNATURES = 0.05

log = logging.getLogger(__name__)


class Agent:
    def __init__(
        self, config: AgentConfig, key: bytes, drivers: Drivers, channel: Channel, store: Store | None = None
    ) -> None:
        self._config = config
        self._key = key
        self._drivers = drivers
        self._channel = channel
        self._memory = Memory(store or open_store(config.state), drivers, config.inventory)
        self._tasks: set[asyncio.Task[None]] = set()
        self._refusals = RefusalCounter()
        self._started = math.inf
        # For each request being worked on, its acknowledgement. Repeats of those are most of the traffic.
        self._acknowledgements: dict[str, str] = {}

    async def serve(self) -> None:
        self._started = now()
        self._memory.leases.end_all()
        rebuffed = -math.inf
        try:
            while True:
                _, frame = await self._channel.receive()
                if acknowledgement := self._acknowledgements.get(frame):
                    await self._channel.send(self._config.node, acknowledgement)
                    continue
                received = now()
                try:
                    fields = verify(frame, self._key, "request")
                except ProtocolError as error:
                    self._log_refusal(str(error), "a frame", str(error))
                    # A flood is not passed on to the controller.
                    if received >= rebuffed + _SECONDS_BETWEEN_BAD_SIGNATURES:
                        rebuffed = received
                        await self._channel.send(self._config.node, _BAD_SIGNATURE)
                    continue
                head = {"MSG_ID": fields.pop("MSG_ID"), "REQ_ID": fields.pop("REQ_ID", "")}
                if answer := self._take(frame, head, fields, received):
                    await self._reply(head, answer)
        finally:
            await cancel(self._tasks)
            await self._memory.leases.close()
            await self._memory.watches.close()

    async def undo_faults(self) -> None:
        """After `serve` has been stopped, since nobody will then watch the leases."""
        await self._memory.leases.undo_all()

    def _log_refusal(self, kind: str, subject: str, cause: str) -> None:
        """For what anybody can cause again and again, with frames made up or overheard."""
        if (count := self._refusals.note(kind, now())) is not None:
            log.warning("refused %s: %s%s", subject, cause, count)

    def _take(self, frame: str, head: Fields, fields: Fields, received: float) -> Fields | None:
        """Start the work that a request asks for, or give the answer that is due at once."""
        memory, request_id = self._memory, head["REQ_ID"]
        if known := memory.answers.recall(request_id):
            if known["STATUS"] != Status.ACCEPTED:
                self._log_refusal("repeat", f"to do {request_id} again", "it has been answered before")
            return known
        try:
            message, (sender, _) = find_message(head["MSG_ID"]), parse_id(request_id)
        except ProtocolError as error:
            self._log_refusal("malformed", head["MSG_ID"], str(error))
            return _answer(Status.REFUSED, str(error))
        if message is not PING and memory.answers.may_be_forgotten(request_id):
            self._log_refusal("old", message.name, "it is too old")
            return _answer(Status.UNKNOWN, "this request is too old to be answered again")
        if fields.pop("EPOCH", None) != memory.epoch and message is not PING:
            self._log_refusal("stale", message.name, "it was addressed to an earlier agent")
            about = {"EPOCH": memory.epoch, "UPTIME": f"{received - self._started:.6f}"}
            return _answer(Status.STALE, "the agent has restarted") | about
        try:
            deadline = _deadline(fields.pop("DEADLINE", ""))
            check_fields(message, fields)
            job = admit(self._config, self._drivers, memory, sender, message, fields)
        except (ProtocolError, Refusal) as error:
            log.warning("refused %s: %s", message.name, error)
            # Remembered, so that a late copy is not carried out once the reason has passed.
            memory.answers.close(request_id, refusal := _answer(Status.REFUSED, str(error)))
            return refusal
        memory.answers.open(request_id, _answer(Status.ACCEPTED))
        task = asyncio.ensure_future(self._complete(frame, head, job, received, deadline))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return None

    async def _complete(self, frame: str, head: Fields, job: Job, received: float, deadline: float) -> None:
        work = asyncio.ensure_future(self._attempt(job, received))
        try:
            await asyncio.wait([work], timeout=min(ACKNOWLEDGE_AFTER, deadline))
            if not work.done():
                self._acknowledgements[frame] = self._signed(head, _answer(Status.ACCEPTED))
                await self._channel.send(self._config.node, self._acknowledgements[frame])
                await asyncio.wait([work], timeout=received + deadline - now())
        finally:
            self._acknowledgements.pop(frame, None)
            if not work.done():
                await cancel([work])
        late = f"not done within its deadline of {deadline:g} s"
        answer = _answer(Status.UNKNOWN, late) if work.cancelled() else work.result()
        answer["TOOK"] = f"{now() - received:.6f}"
        self._memory.answers.close(head["REQ_ID"], answer)
        await self._reply(head, answer)

    async def _attempt(self, job: Job, received: float) -> Fields:
        name, changes = job.message.name, job.message.changes
        try:
            async with self._memory.lock(job.message, job.subject) if changes else nullcontext():
                log.log(logging.INFO if changes else logging.DEBUG, "%s %s", name, job.fields)
                result = await ACTIONS[job.message](job)
            facts = _outcome_fields(result, received) if isinstance(result, Outcome) else result
            return _answer(Status.OK, facts.pop("DETAIL", "")) | facts
        except (Refusal, Failure) as error:
            log.warning("%s %s: %s", name, job.subject, error)
            return _answer(Status.REFUSED if isinstance(error, Refusal) else Status.FAILED, str(error))
        except Exception as error:
            # A fault in one driver must not silence the agent, which the clean-up still needs.
            log.exception("%s %s", name, job.subject)
            return _answer(Status.FAILED, f"{type(error).__name__}: {error}")

    async def _reply(self, head: Fields, answer: Fields) -> None:
        await self._channel.send(self._config.node, self._signed(head, answer))

    def _signed(self, head: Fields, answer: Fields) -> str:
        try:
            return sign(head | answer, self._key, "reply")
        except ProtocolError as error:
            log.error("cannot answer %s: %s", head["MSG_ID"][:40], error)
            short = {key: value[:64] for key, value in head.items()}
            return sign(short | _answer(Status.FAILED, f"cannot answer: {error}"), self._key, "reply")


def _answer(status: Status, detail: str = "") -> Fields:
    return {"STATUS": status.value} | ({"DETAIL": detail[:_MAX_DETAIL]} if detail else {})


def _deadline(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise ProtocolError("DEADLINE must be a positive number of seconds")
    return seconds


def _outcome_fields(outcome: Outcome, received: float) -> Fields:
    fields = {"DETAIL": outcome.detail, "CHANGED": str(int(outcome.changed))}
    unfinished_at = now() if outcome.unfinished_at is None else outcome.unfinished_at
    if unfinished_at >= received:
        fields["MIN_TIME"] = f"{unfinished_at - received:.6f}"
    if outcome.lapsed:
        fields["LAPSED"] = "1"
    if outcome.hostname:
        fields["HOST"] = outcome.hostname
    if outcome.counts:
        fields["COUNTS"] = json.dumps(dict(outcome.counts))
    if outcome.timings:
        fields["TIMINGS"] = json.dumps(dict(outcome.timings))
    return fields
