"""A real agent, in a process of its own, that is stopped with a fault in place."""

import json
import signal
import subprocess

import psutil

from tests.labs.processes import TISVEP, mosquitto, started
from tisvep.campaign.connection.testbed import real_testbed
from tisvep.inventory.reading import read_inventory
from tisvep.protocol.messages import INJECT_FAULT


async def test_an_agent_that_stops_undoes_its_faults(tmp_path, monkeypatch):
    monkeypatch.setenv("LAB_KEY", "the-key-of-this-testbed-0123456789")
    path, pidfile = tmp_path / "lab.yaml", tmp_path / "daemon.pid"
    # The agent did not start this process, so nothing but a repair thaws it.
    with mosquitto(tmp_path) as port, started("sleep", "600") as daemon:
        pidfile.write_text(str(daemon.pid))
        target = {"kind": "daemon", "node": "node", "pidfile": str(pidfile), "faults": ["freeze"]}
        inventory = {
            "version": 1,
            "name": "lab",
            "key": {"env": "LAB_KEY"},
            "transport": {"host": "127.0.0.1", "port": port},
            "nodes": {"node": {}},
            "targets": {"cache": target},
        }
        path.write_text(json.dumps(inventory))
        with started(*TISVEP, "agent", "-i", path, "--node", "node", stdout=subprocess.PIPE) as agent:
            agent.stdout.readline()
            async with real_testbed(read_inventory(path), ["node"]) as testbed:
                await testbed.greet(["node"])
                fields = {"TARGET": "cache", "FAULT": "freeze", "LEASE": "1 h"}
                (await testbed.client.request("node", INJECT_FAULT, fields, 60)).require_ok()
            status = psutil.Process(daemon.pid).status
            assert status() == psutil.STATUS_STOPPED
            agent.send_signal(signal.SIGTERM)
            assert agent.wait(60) == 0
        assert status() != psutil.STATUS_STOPPED
