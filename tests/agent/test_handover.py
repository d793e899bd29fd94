import os
import subprocess

import psutil
import yaml

from tests.labs.processes import TISVEP, mosquitto, started
from tisvep.agent.process import READY
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.inventory.reading import read_inventory


async def test_an_agent_started_by_hand_sheds_the_inventory_reader_and_the_testbeds_key(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("LAB_KEY", "k" * 32)
    path, environment = tmp_path / "inventory.yaml", os.environ | {"XDG_STATE_HOME": str(tmp_path)}
    with mosquitto(tmp_path) as port:
        transport = {"host": "127.0.0.1", "port": port, "silence": "60 s"}
        head = {"version": 1, "name": "lab", "key": {"env": "LAB_KEY"}}
        path.write_text(yaml.safe_dump(head | {"transport": transport, "nodes": {"node": {}}}))
        command = (*TISVEP, "agent", "-i", path, "--node", "node")
        with started(*command, stdout=subprocess.PIPE, env=environment) as agent:
            assert agent.stdout.readline().strip() == READY
            process = psutil.Process(agent.pid)
            assert [it.path for it in process.memory_maps() if "pydantic" in it.path] == []
            assert "LAB_KEY" not in process.environ()
            async with real_testbed(read_inventory(path), ["node"]) as testbed:
                assert testbed.objection(*await testbed.greet(["node"])) is None
    assert agent.returncode == 0
