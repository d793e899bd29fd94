"""Checks a fault or its repair against the inventory and the steps before it, and fills in its defaults."""

from tisvep.campaign.steps.step import StepReader
from tisvep.inventory.targets import SELF_HEALING
from tisvep.protocol import messages
from tisvep.protocol.frames import Fields
from tisvep.protocol.messages import Message


def read_about_target(reader: StepReader, message: Message, fields: Fields) -> str:
    if message is messages.REPAIR_FAULT:
        injection = reader.last_sent(messages.INJECT_FAULT, matching=fields)
        if injection is None:
            raise reader.error("no injectFault before this step causes the fault to repair", "send")
        fields.update({key: injection.fields[key] for key in message.fields})
    targets = reader.inventory.targets
    with_faults = [name for name, it in targets.items() if it.faults]
    choices = targets if "TARGET" in fields or not with_faults else with_faults
    fields["TARGET"] = reader.one_of(fields.get("TARGET"), choices, "fields", "TARGET")
    if not (target := targets[fields["TARGET"]]).faults:
        raise reader.error(f"the inventory gives {fields['TARGET']} no 'faults'", "fields", "TARGET")
    fields["FAULT"] = reader.one_of(fields.get("FAULT"), target.faults, "fields", "FAULT")
    if message is messages.INJECT_FAULT:
        _check_room(reader, fields["TARGET"])
        _check_not_in_place(reader, fields["TARGET"], fields["FAULT"])
        reader.faults.add((fields["TARGET"], fields["FAULT"]))
    else:
        reader.faults.discard((fields["TARGET"], fields["FAULT"]))
    return reader.one_of(reader.written.get("node"), [target.node], "node")


def _check_not_in_place(reader: StepReader, target: str, fault: str) -> None:
    if (target, fault) not in reader.faults or fault in SELF_HEALING or reader.edition < 2:
        return
    earlier = reader.last_sent(messages.INJECT_FAULT, matching={"TARGET": target, "FAULT": fault})
    if earlier and "LEASE" not in earlier.fields:
        raise reader.error(f"the fault '{fault}' is already on {target}; send repairFault first", "send")


def _check_room(reader: StepReader, target: str) -> None:
    down = {name for name, _ in reader.faults}
    if fallen := down.intersection(reader.inventory.layers_below(target)):
        raise reader.error(f"{target} runs on {min(fallen)}, whose fault has not been repaired", "send")
    if (most := reader.max_down) is not None and len(down | {target}) > most:
        raise reader.error(f"this would put more than max_down = {most} targets down at once", "send")
