"""A deployed agent on a machine with a real systemd."""

import json
import subprocess

import pytest

from tests.labs.booted_debian import booted_debian, fetch_debian
from tests.labs.namespaces import namespaces
from tests.labs.processes import TISVEP, wait_for
from tests.labs.sshd import make_key
from tisvep.journal.reader import read_run

pytestmark = [pytest.mark.lab, pytest.mark.timeout(900)]

NODE, UNIT = "198.18.0.2", "tisvep-lab-node.service"
INVENTORY = {
    "version": 1,
    "name": "lab",
    "key": {"file": "lab.key"},
    "transport": {"kind": "ssh"},
    "nodes": {"node": {"address": NODE}},
    "targets": {
        "machine": {"kind": "host", "node": "node", "reboot": ["systemctl", "reboot"], "faults": ["reboot"]}
    },
}
CAMPAIGN = {
    "version": 1,
    "title": "Reboot",
    "trials": 2,
    "deadline": "2 min",
    "steps": [
        {"send": "injectFault", "name": "reboot", "fields": {"TARGET": "machine", "FAULT": "reboot"}},
        {"send": "repairFault", "series": "host.reboot", "since": "reboot"},
    ],
}


def test_the_agent_comes_back_after_a_kill_and_after_each_reboot(tmp_path, monkeypatch):
    with namespaces() as make:
        make()  # Skips without root.
    fetch_debian()
    (ssh := tmp_path / ".ssh").mkdir()
    (ssh / "known_hosts").write_text(f"{NODE} {make_key(tmp_path / 'host-key')}\n")
    files = {
        "root/.ssh/authorized_keys": make_key(ssh / "id_ed25519"),
        "etc/ssh/ssh_host_ed25519_key": (tmp_path / "host-key").read_text(),
        "etc/ssh/ssh_host_ed25519_key.pub": (tmp_path / "host-key.pub").read_text(),
    }
    for name, document in (("inventory", INVENTORY), ("campaign", CAMPAIGN)):
        (tmp_path / f"{name}.yaml").write_text(json.dumps(document))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)

    def tisvep(*words):
        done = subprocess.run(
            [*TISVEP, *words, "-i", "inventory.yaml"], cwd=tmp_path, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    def systemctl(*words):
        login = (
            "ssh",
            "-F",
            "none",
            "-i",
            ssh / "id_ed25519",
            f"-oUserKnownHostsFile={ssh}/known_hosts",
            NODE,
        )
        return subprocess.run([*login, "systemctl", *words], capture_output=True, text=True).stdout.strip()

    with namespaces() as make, make().entered() as site:
        site.link("node", node := make(), "eth0", f"{NODE}/24")
        site.ip("address add 198.18.0.1/24 dev node")
        with booted_debian(node, tmp_path / "node", files) as machine:
            wait_for(lambda: systemctl("is-system-running") in ("running", "degraded"))
            status, said = tisvep("deploy")
            assert status == 0, said

            systemctl("kill", "--signal=KILL", UNIT)
            wait_for(lambda: systemctl("show", "--value", "--property=NRestarts", UNIT) == "1")
            wait_for(lambda: tisvep("send", "node", "<MSG_ID=405>")[0] == 0)

            status, said = tisvep("run", "campaign.yaml", "--out", "run", "--yes")
            assert (status, machine.boots) == (0, 3), said
            assert systemctl("is-active", UNIT) == "active"
    run = read_run(tmp_path / "run")
    # The agent waits for a second before it reboots.
    assert [sample.upper > 1 for sample in run.series()["host.reboot"]] == [True] * 2
    assert run.left_behind == []
