"""Checks a message about a chain against the inventory and the steps before it, and fills in its defaults."""

from tisvep.campaign.steps.step import StepReader
from tisvep.inventory.migration_options import options_of
from tisvep.inventory.platforms import check_migration, find_provider
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import (
    ALLOW_TRAFFIC,
    ANY_HOST,
    CREATE_CHAIN,
    DELETE_CHAIN,
    DETECT_MIGRATION,
    MIGRATE_CHAIN,
    REVOKE_TRAFFIC,
    Message,
    Recipient,
)

BACK = "back"  # As a destination: the host that the chain last left.


def read_about_chain(reader: StepReader, message: Message, fields: Fields) -> str | None:
    """Gives the node, unless that depends on where the chain stands."""
    name = reader.chain_for(message.name)
    if "CHAIN" in fields:
        raise reader.error("name the chain with the campaign's own 'chain' key", "fields", "CHAIN")
    if "HOST" in fields:
        raise reader.error("leave HOST out; it is where the last migration went", "fields", "HOST")
    chain, defaults = reader.inventory.chains[name], {"CHAIN": name}
    if chain.traffic:
        defaults |= {"SRC_IP": chain.traffic.src_ip, "DST_IP": chain.traffic.dst_ip}
    elif message in (CREATE_CHAIN, DELETE_CHAIN):
        cause = f"chain {name} is guests alone, and has no rules; experiments/vm-migration.yaml moves it"
        raise reader.error(cause, "send")
    elif message in (ALLOW_TRAFFIC, REVOKE_TRAFFIC) and "SRC_IP" not in fields:
        raise reader.error(f"chain {name} has no 'traffic', so this step must give SRC_IP", "send")
    fields.update({key: value for key, value in defaults.items() if key in message.fields} | fields)
    if message is MIGRATE_CHAIN:
        _check_destination(reader, name, fields)
        _check_migration(reader, name, fields)
    if message is CREATE_CHAIN and _has_stale_rules(reader):
        raise reader.error("the chain has moved away from its rules; send deleteChain first", "send")
    if message is DETECT_MIGRATION and not reader.last_sent(MIGRATE_CHAIN):
        raise reader.error("detectMigration needs a migrateChain before it", "send")
    entitled = chain.receivers if message.recipient is Recipient.HOST else chain.controllers
    if "node" in reader.written:
        return reader.one_of(reader.written["node"], entitled, "node")
    return chain.controller if message.recipient is Recipient.CONTROLLER or not chain.hosts else None


def needs_rules(message: Message, fields: Fields) -> bool | None:
    """Whether they must be in place or absent for this message to do real work."""
    return {DELETE_CHAIN: True, CREATE_CHAIN: False, MIGRATE_CHAIN: "RULES" in fields}.get(message)


def _has_stale_rules(reader: StepReader) -> bool:
    last = reader.last_sent(DELETE_CHAIN, MIGRATE_CHAIN)
    return last is not None and "RULES" in last.fields


def _check_destination(reader: StepReader, name: str, fields: Fields) -> None:
    hosts, wanted = reader.inventory.chains[name].hosts, fields.get("DST_CMP_HN")
    if len(hosts) == 1:
        raise reader.error(f"chain {name} has only one host, so it has nowhere to go", "send")
    if wanted == BACK and BACK not in hosts:
        if not reader.last_sent(MIGRATE_CHAIN):
            raise reader.error("the chain has not moved yet, so it cannot go back", "fields", "DST_CMP_HN")
    elif not hosts:
        if fields.setdefault("DST_CMP_HN", ANY_HOST) != ANY_HOST:
            raise reader.error(
                f"chain {name} must list its 'hosts' to be sent to one", "fields", "DST_CMP_HN"
            )
    elif wanted is not None:
        host = reader.inventory.find_host(name, wanted)
        fields["DST_CMP_HN"] = reader.one_of(host or wanted, hosts, "fields", "DST_CMP_HN")


def _check_migration(reader: StepReader, name: str, fields: Fields) -> None:
    inventory, chain = reader.inventory, reader.inventory.chains[name]
    last = reader.last_sent(CREATE_CHAIN, DELETE_CHAIN, MIGRATE_CHAIN)
    if "RULES" in fields and not chain.steered:
        raise reader.error(f"chain {name} is guests alone, and has no rules to keep", "fields", "RULES")
    if _has_stale_rules(reader):
        raise reader.error("the chain has moved away from its rules; send deleteChain first", "send")
    if last and last.message is CREATE_CHAIN and "RULES" not in fields:
        cause = "a chain cannot move under live rules; send deleteChain first, or set 'RULES: keep'"
        raise reader.error(cause, "send")
    if last and last.message is not CREATE_CHAIN and "RULES" in fields:
        raise reader.error("there are no rules to keep; send createChain first", "fields", "RULES")
    if inventory.platform:
        try:
            check_migration(
                find_provider(inventory.platform.kind), inventory, name, options_of(chain, fields)
            )
        except ValueError as error:
            raise reader.error(str(error), "send") from error
