"""Sends one hand-written frame, outside any run."""

from tisvep.campaign.connection.client import Reply
from tisvep.campaign.connection.testbed import mock_testbed, real_testbed
from tisvep.campaign.event_loop import run_on_clock
from tisvep.drivers.mock.world import World
from tisvep.errors import InputError, hint
from tisvep.inventory.spec import Inventory
from tisvep.protocol.frames import ProtocolError, decode
from tisvep.protocol.messages import check_fields, find_message


def send_frame(inventory: Inventory, node: str, frame: str, deadline: float, *, dry_run: bool) -> Reply:
    if node not in inventory.nodes:
        raise InputError(f"unknown node '{node}'; {hint(node, inventory.nodes)}")
    try:
        fields = decode(frame.strip())
        message = find_message(fields.pop("MSG_ID"))
        check_fields(message, fields)
    except ProtocolError as error:
        raise InputError(str(error)) from error

    async def send() -> Reply:
        connection = mock_testbed(World(inventory, seed=0)) if dry_run else real_testbed(inventory, [node])
        async with connection as testbed:
            return await testbed.client.request(node, message, fields, deadline)

    return run_on_clock(send(), virtual=dry_run)
