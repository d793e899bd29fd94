"""Agents' logs are in the run's folder while it runs, and after its controller has gone."""

import json
import os
import pty
import subprocess
import sys

import pytest

from tests.labs.processes import TISVEP, started, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def command(tmp_path):
    service = {"kind": "process", "node": "box", "command": ["sh", "-c", "echo listening; exec sleep 99"]}
    inventory = {"nodes": {"box": {"local": True}}, "targets": {"it": service | {"faults": ["freeze"]}}}
    campaign = {"trials": 1, "steps": [{"send": "injectFault"}, {"sleep": "1 min"}]}
    (tmp_path / "i.yaml").write_text(json.dumps({"version": 1, "name": tmp_path.name} | inventory))
    (tmp_path / "c.yaml").write_text(json.dumps({"version": 1, "title": "t"} | campaign))
    return [
        *TISVEP,
        "run",
        tmp_path / "c.yaml",
        "-i",
        tmp_path / "i.yaml",
        "--out",
        tmp_path / "run",
        "--yes",
    ]


def logged(tmp_path, *texts):
    log = tmp_path / "run/agent-box.log"
    wait_for(lambda: log.exists() and all(text in log.read_text() for text in texts), 60)


def test_the_log_is_there_during_a_run_and_tells_what_the_agent_did_after_a_crash(command, tmp_path, tisvep):
    with started(*command, stderr=subprocess.DEVNULL) as controller:
        logged(tmp_path, "listening", "injectFault")
        controller.kill()
        logged(tmp_path, "undid 'freeze' on it")
    assert tisvep("cleanup", tmp_path / "run").status == 0
    assert (tmp_path / "run/agent-box.log").read_text().count("tisvep agent ready") == 2


def test_a_closed_terminal_restores_the_testbed_and_exits_with_130(command, tmp_path):
    ours, theirs = pty.openpty()
    as_login = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    with subprocess.Popen([sys.executable, "-c", as_login, *command], stdin=theirs) as controller:
        os.close(theirs)
        try:
            logged(tmp_path, "injectFault")
        finally:
            os.close(ours)
        assert controller.wait(60) == 130
    logged(tmp_path, "repairFault")


def test_a_start_in_vain_leaves_no_folder(command, tmp_path, tisvep):
    inventory = tmp_path / "i.yaml"
    inventory.write_text(inventory.read_text().replace('"sh"', '"no-such-program"'))
    ran = tisvep(*command[len(TISVEP) :])
    assert (ran.status, "no-such-program" in ran.err, (tmp_path / "run").exists()) == (1, True, False)
