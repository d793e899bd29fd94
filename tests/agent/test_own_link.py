"""An inspection only reads, so these look at the machine's own loopback."""

import subprocess

import pytest

from tests.conftest import require_program
from tests.drivers.faults.node import inventory_of
from tests.labs.processes import started
from tisvep.agent.own_link import OwnLink
from tisvep.inventory.spec import Inventory
from tisvep.inventory.transports import Mqtt

TARGETS = {
    "own": {"kind": "link", "interface": "lo", "faults": ["down"]},
    "watched": {"kind": "link", "interface": "lo"},
    "other": {"kind": "link", "interface": "data0", "faults": ["down"]},
    "cut": {"kind": "host", "faults": ["partition"], "partition": ["192.0.2.7", "127.0.0.9"]},
    "apart": {"kind": "host", "faults": ["partition"], "partition": ["192.0.2.7"]},
}


@pytest.mark.parametrize("transport", ["mqtt", "ssh"])
async def test_only_the_faults_on_the_way_to_the_controller_draw_a_warning(tmp_path, transport):
    require_program("ip")
    inventory = inventory_of(tmp_path, TARGETS)
    if transport == "mqtt":
        inventory = Inventory(**vars(inventory) | {"transport": Mqtt(host="127.0.0.9")})
    # As under sudo, the relay itself has lost the variable.
    session = [
        "env",
        "SSH_CONNECTION=127.0.0.9 5 127.0.0.1 22",
        "sh",
        "-c",
        "env -i sh -c 'echo $$; read x'; :",
    ]
    with started(*session, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as sshd:
        relay = int(sshd.stdout.readline())
        findings = await OwnLink(inventory, lambda: [relay]).inspect()
        sshd.stdin.close()
    assert [(it.subject, it.level) for it in findings] == [
        ("target own", "warning"),
        ("target cut", "warning"),
    ]
    assert "lo carries this agent's own messages, to 127.0.0.9" in findings[0].detail
