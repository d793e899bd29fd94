"""What each message does, and the checks that keep an agent to its own chains and targets."""

import json
import os
import platform
import re
import time
from base64 import b64encode
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

from dacite import DaciteError

from tisvep import __version__
from tisvep.agent.config import AgentConfig
from tisvep.agent.memory import Memory
from tisvep.collectors.network import KINDS
from tisvep.collectors.orders import COMMANDS, WatchOrder
from tisvep.collectors.video.settings import Video
from tisvep.drivers.capabilities import Drivers, Outcome, Refusal, TunedMigration
from tisvep.errors import hint
from tisvep.files.fields import restore
from tisvep.inventory.migration_options import options_of
from tisvep.inventory.platforms import check_migration
from tisvep.protocol import messages
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import Message, Recipient, Status
from tisvep.units import parse_positive_seconds

T = TypeVar("T")

DEFAULT_LEASE = "10 min"
_LOG_PIECE = 30_000


@dataclass(frozen=True)
class Job:
    """A request that has been found to be this agent's business."""

    config: AgentConfig
    drivers: Drivers
    message: Message
    fields: Fields
    memory: Memory
    sender: str
    subject: str  # The chain, target, client or command.


def admit(
    config: AgentConfig, drivers: Drivers, memory: Memory, sender: str, message: Message, fields: Fields
) -> Job:
    if message.changes and message not in (messages.CLAIM_NODE, messages.RELEASE_NODE):
        memory.claim.permit(sender)
    subject = ""
    if message.about_chain:
        subject = _own_chain(config, message, fields.get("CHAIN"))
    elif message.recipient is Recipient.TARGET:
        subject = _own_target(config, fields["TARGET"], fields.get("FAULT"))
    elif message.recipient is Recipient.CLIENT:
        subject, clients = fields["CLIENT"], config.inventory.clients
        if subject not in clients:
            raise Refusal(f"'{subject}' is not one of {config.node}'s clients; {hint(subject, clients)}")
    elif message.recipient is Recipient.COMMAND:
        subject = _own_command(config, fields["COMMAND"])
    return Job(config, drivers, message, fields, memory, sender, subject)


def _own_chain(config: AgentConfig, message: Message, name: str | None) -> str:
    chains = config.inventory.chains
    if name is None:
        if len(chains) != 1:
            raise Refusal(f"CHAIN must name one of {config.node}'s chains; {hint('', chains)}")
        [name] = chains
    if name not in chains:
        raise Refusal(f"'{name}' is not one of {config.node}'s chains; {hint(name, chains)}")
    entitled = chains[name].receivers if message.recipient is Recipient.HOST else chains[name].controllers
    if config.node not in entitled:
        raise Refusal(f"{message.name} for chain {name} goes to {' or '.join(entitled)}, not {config.node}")
    return name


def _own_target(config: AgentConfig, name: str, fault: str | None) -> str:
    targets = config.inventory.targets
    if name not in targets:
        raise Refusal(f"'{name}' is not one of {config.node}'s targets; {hint(name, targets)}")
    if fault is not None and fault not in targets[name].faults:
        raise Refusal(f"the fault '{fault}' is not allowed on {name}; {hint(fault, targets[name].faults)}")
    return name


def _own_command(config: AgentConfig, name: str) -> str:
    commands = config.inventory.commands
    if name not in commands:
        raise Refusal(f"'{name}' is not one of {config.node}'s commands; {hint(name, commands)}")
    if commands[name].repair:
        raise Refusal(f"the command {name} is a fault, which only injectFault may cause")
    return name


def _driver(job: Job, driver: T | None) -> T:
    if driver is None:
        raise Refusal(f"{job.config.node} has no driver for {job.message.name}")
    return driver


async def _create(job: Job) -> Outcome:
    if (traffic := job.config.inventory.chains[job.subject].traffic) is None:
        raise Refusal(f"chain {job.subject} is guests alone, so it has no rules to install")
    try:
        traffic = replace(traffic, src_ip=job.fields["SRC_IP"], dst_ip=job.fields["DST_IP"])
    except ValueError as error:
        raise Refusal(str(error)) from error
    return await _driver(job, job.drivers.steering).create(job.subject, traffic)


async def _delete(job: Job) -> Outcome:
    if not job.config.inventory.chains[job.subject].steered:
        return Outcome(changed=False, detail=f"chain {job.subject} is guests alone, and has no rules")
    return await _driver(job, job.drivers.steering).delete(job.subject)


async def _migrate(job: Job) -> Outcome:
    inventory, provider = job.config.inventory, job.config.provider
    chain, migration = inventory.chains[job.subject], _driver(job, job.drivers.migration)
    options = options_of(chain, job.fields)
    hostname = "" if options.any_host else _hostname(job, job.fields["DST_CMP_HN"])
    move = migration.migrate
    try:
        if provider and job.drivers.origin == "measured":
            check_migration(provider, inventory, job.subject, options)
    except ValueError as error:
        raise Refusal(str(error)) from error
    if job.drivers.takes_options:
        move = partial(cast(TunedMigration, migration).migrate, options=options)
    parallel, block = (
        job.fields.get("MODE") == "parallel",
        job.fields.get("STORAGE", chain.storage) == "block",
    )
    return await job.memory.migrations.run(
        job.subject,
        move(job.subject, hostname, parallel=parallel, block=block),
        cancellable=options.method != "post-copy",
    )


def _hostname(job: Job, wanted: str) -> str:
    inventory = job.config.inventory
    if not (hosts := inventory.chains[job.subject].hosts):
        if not re.fullmatch(r"\w[\w.:-]*", wanted):
            raise Refusal(f"'{wanted}' is not the name of a host")
        return wanted
    if (host := inventory.find_host(job.subject, wanted)) is None:
        raise Refusal(f"'{wanted}' is not a host of chain {job.subject}; {hint(wanted, hosts)}")
    return inventory.hostname(host)


async def _cancel(job: Job) -> Outcome:
    return await job.memory.migrations.cancel(job.subject)


async def _detect(job: Job) -> Outcome:
    if "HOST" not in job.fields and not job.config.inventory.chains[job.subject].hosts:
        raise Refusal(f"chain {job.subject} lists no hosts, so HOST must say where it was sent")
    hostname = _hostname(job, job.fields.get("HOST", job.config.node))
    return await _driver(job, job.drivers.migration).confirm(job.subject, hostname)


async def _describe(job: Job) -> Fields:
    lock = job.memory.lock(job.message, job.subject)
    was_at_work = lock.locked()
    state = await _driver(job, job.drivers.migration).describe(job.subject)
    busy = state.busy or was_at_work or lock.locked()
    fields = {"GUESTS": json.dumps(state.hostnames), "RULES": state.rules, "BUSY": str(int(busy))}
    return fields | ({"DETAIL": state.trouble} if state.trouble else {})


def _no_firewall(job: Job) -> Outcome:
    return Outcome(changed=False, detail=f"the inventory gives {job.config.node} no firewall")


async def _allow(job: Job) -> Outcome:
    firewall = job.drivers.firewall
    return await firewall.allow(job.subject, job.fields["SRC_IP"]) if firewall else _no_firewall(job)


async def _revoke(job: Job) -> Outcome:
    firewall = job.drivers.firewall
    return await firewall.revoke(job.subject, job.fields["SRC_IP"]) if firewall else _no_firewall(job)


async def _inject(job: Job) -> Outcome:
    _driver(job, job.drivers.faults.get(job.subject))
    lease = parse_positive_seconds(job.fields.get("LEASE", DEFAULT_LEASE))
    return await job.memory.leases.inject(job.subject, job.fields["FAULT"], lease)


async def _repair(job: Job) -> Outcome:
    _driver(job, job.drivers.faults.get(job.subject))
    return await job.memory.leases.repair(job.subject, job.fields["FAULT"])


async def _claim(job: Job) -> Outcome:
    job.memory.claim.take(job.sender, job.fields["RUN"], int(job.fields["GENERATION"]), job.fields["HOLDER"])
    return Outcome()


async def _release(job: Job) -> Outcome:
    return Outcome(changed=job.memory.claim.release(job.sender, job.fields["RUN"]))


async def _recall(job: Job) -> Fields:
    answers, request_id = job.memory.answers, job.fields["OF_ID"]
    if job.fields["OF_EPOCH"] != job.memory.epoch:
        return {"RESULT": Status.UNKNOWN.value, "DETAIL": "the agent has restarted since", "RESTARTED": "1"}
    if (answer := answers.recall(request_id)) is None:
        if answers.may_be_forgotten(request_id):
            return {"RESULT": Status.UNKNOWN.value, "DETAIL": "it is too old to be remembered"}
        # Should it still arrive, this is the answer that it gets.
        answer = {"STATUS": Status.REFUSED.value, "DETAIL": "it never arrived, and has been withdrawn"}
        answers.close(request_id, answer)
    return {"RESULT": answer["STATUS"]} | {key: answer[key] for key in ("DETAIL", "CHANGED") if key in answer}


def _settings(job: Job) -> dict[str, Any]:
    try:
        settings = json.loads(job.fields.get("SETTINGS", "{}"))
    except ValueError:
        settings = None
    if not isinstance(settings, dict):
        raise Refusal("SETTINGS must be a JSON object")
    return settings


async def _configure(job: Job) -> Outcome:
    settings = _checked(_settings(job), partial(job.config.inventory.check_settings, job.subject))
    return await _driver(job, job.drivers.configuration).configure(job.subject, settings)


async def _run_command(job: Job) -> Outcome:
    settings = _checked(_settings(job), job.config.inventory.commands[job.subject].check_settings)
    return await _driver(job, job.drivers.commands).run(job.subject, settings)


def _checked(given: dict[str, Any], check: Callable[[dict[str, str]], None]) -> dict[str, str]:
    settings = {key: str(value) for key, value in given.items()}
    try:
        check(settings)
    except ValueError as error:
        raise Refusal(str(error)) from error
    return settings


async def _read_log(job: Job) -> Fields:
    """From a byte on or, with none, only where the log ends."""
    with _driver(job, job.drivers.log).open("rb") as log:
        size = log.seek(0, os.SEEK_END)
        start = int(job.fields.get("FROM", size))
        # One that has shrunk was emptied.
        log.seek(start if start <= size else 0)
        text = log.read(_LOG_PIECE)
        return {
            "TEXT": b64encode(text).decode(),
            "NEXT": str(log.tell()),
            "MORE": str(int(log.tell() < size)),
        }


async def _start_workload(job: Job) -> Outcome:
    try:
        video, seed = restore(Video, _settings(job)), int(job.fields["SEED"])
    except (ValueError, DaciteError) as error:
        raise Refusal(f"this is not a workload: {error}") from error
    return await _driver(job, job.drivers.workloads).start(job.subject, video, seed)


async def _stop_workload(job: Job) -> Outcome:
    return await _driver(job, job.drivers.workloads).stop(job.subject)


async def _read_collector(job: Job) -> Fields:
    try:
        order, first = restore(WatchOrder, _settings(job)), int(job.fields["FROM"])
    except (ValueError, DaciteError) as error:
        raise Refusal(f"this is not a collector: {error}") from error
    url = job.config.urls.get(order.subject)
    if url is None and order.kind in (*KINDS, "prometheus"):
        raise Refusal(f"the inventory does not let {job.config.node} probe {order.subject}")
    if order.kind in COMMANDS:
        command = job.config.inventory.commands[_own_command(job.config, str(order.command))]
        if not command.read_only:
            raise Refusal(f"the command {order.command} is not 'read_only', so it cannot be a collector")
        _checked(order.settings, command.check_settings)
    make_look = partial(_driver(job, job.drivers.sensing).look, order, url)
    rows, more = job.memory.watches.read(job.fields["ID"], first, order, make_look)
    return {"ROWS": json.dumps(rows, separators=(",", ":")), "MORE": str(int(more))}


async def _stop_collector(job: Job) -> Fields:
    job.memory.watches.stop(job.fields["ID"])
    return {}


async def _maintain(job: Job) -> Outcome:
    if not job.config.inventory.nodes[job.config.node].maintenance:
        raise Refusal(f"the inventory gives {job.config.node} no 'maintenance' command")
    return await _driver(job, job.drivers.maintenance).maintain()


async def _ping(job: Job) -> Fields:
    claim = job.memory.claim.held
    return ({"RUN": claim["run"], "HOLDER": claim["holder"]} if claim else {}) | {
        "EPOCH": job.memory.epoch,
        "VERSION": __version__,
        "PYTHON": platform.python_version(),
        "ORIGIN": job.drivers.origin,
        "CONFIG": job.config.digest,
        "CLOCK": f"{time.time():.6f}",
    }


async def _inspect(job: Job) -> Fields:
    findings = [finding for driver in job.drivers.inspections for finding in await driver.inspect()]
    return {"FINDINGS": json.dumps([asdict(finding) for finding in findings])}


ACTIONS: dict[Message, Callable[[Job], Awaitable[Outcome | Fields]]] = {
    messages.CREATE_CHAIN: _create,
    messages.DELETE_CHAIN: _delete,
    messages.DETECT_MIGRATION: _detect,
    messages.ALLOW_TRAFFIC: _allow,
    messages.MIGRATE_CHAIN: _migrate,
    messages.PING: _ping,
    messages.INJECT_FAULT: _inject,
    messages.REPAIR_FAULT: _repair,
    messages.DESCRIBE_CHAIN: _describe,
    messages.REVOKE_TRAFFIC: _revoke,
    messages.INSPECT: _inspect,
    messages.CONFIGURE_TARGET: _configure,
    messages.START_WORKLOAD: _start_workload,
    messages.STOP_WORKLOAD: _stop_workload,
    messages.MAINTAIN_NODE: _maintain,
    messages.CLAIM_NODE: _claim,
    messages.RELEASE_NODE: _release,
    messages.RECALL_REQUEST: _recall,
    messages.READ_COLLECTOR: _read_collector,
    messages.STOP_COLLECTOR: _stop_collector,
    messages.RUN_COMMAND: _run_command,
    messages.READ_LOG: _read_log,
    messages.CANCEL_MIGRATION: _cancel,
}
