import json
from dataclasses import dataclass

from tests.drivers.faults.node import inventory_of, until
from tisvep.plugins.contract import Rig
from tisvep.plugins.contract.rig import changed, session
from tisvep.protocol.messages import Status


@dataclass
class NodeRig(Rig):
    inventory: object
    deadline: float = 60


def maintained_by(folder, *command):
    return NodeRig(inventory_of(folder, {}, maintenance=command))


async def test_the_reply_comes_once_the_command_has_ended(tmp_path):
    async with session(maintained_by(tmp_path, "sh", "-c", 'sleep 0.1; touch "$0"', f"{tmp_path}/done")) as s:
        assert await changed(s.send("node", 409))
        assert (tmp_path / "done").exists()


async def test_a_command_that_fails_may_have_changed_something_whatever_it_says(tmp_path):
    async with session(maintained_by(tmp_path, "sh", "-c", "echo Permission denied >&2; exit 4")) as s:
        reply = await s.send("node", 409)
        assert (reply.status, reply.detail) == (Status.FAILED, "sh ended with status 4: Permission denied")


async def test_a_command_ends_at_its_deadline(tmp_path, descendants):
    rig = maintained_by(tmp_path, "sh", "-c", "sleep 621; true")
    async with session(rig) as s:
        (await s.send("node", 400)).require_ok()
        rig.deadline = 0.2
        assert (await s.send("node", 409)).status is Status.UNKNOWN
        await until(lambda: not descendants.alive("sleep 621"))


async def test_a_missing_command_is_foreseen(tmp_path):
    async with session(maintained_by(tmp_path, "no-such-program")) as s:
        [finding] = json.loads((await s.send("node", 405)).fields["FINDINGS"])
        reply = await s.send("node", 409)
        assert (finding["level"], reply.status, reply.detail) == ("error", Status.REFUSED, finding["detail"])
