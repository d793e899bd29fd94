"""A deployed agent behind a real sshd: its commands, its log, and the link that it is reached by."""

import json
import stat

import pytest

pytestmark = pytest.mark.lab


def write_campaign(lab, steps):
    (lab.folder / "c.yaml").write_text(json.dumps({"version": 1, "title": "t", "trials": 1, "steps": steps}))
    return lab.folder / "c.yaml"


def test_each_run_gets_its_own_part_of_the_log_and_none_gets_the_commands_secret(lab, tisvep, monkeypatch):
    lab.server("node")
    monkeypatch.setenv("DB_LOGIN", "MARKED-password")
    script = 'echo "$1 with $PGPASSWORD"; test "${#PGPASSWORD}" = 15'
    command = {"node": "node", "command": ["sh", "-c", script, "sh", "$word"], "settings": {"word": "none"}}
    command["secrets"] = {"PGPASSWORD": {"env": "DB_LOGIN"}}
    inventory = lab.inventory({"node": {}}, commands={"say": command})
    assert tisvep("deploy", "-i", inventory).status == 0
    monkeypatch.delenv("DB_LOGIN")
    for word, other in (("first", "second"), ("second", "first")):
        campaign = write_campaign(lab, [{"run": "say", "settings": {"word": word}}])
        ran = tisvep("run", campaign, "-i", inventory, "--out", lab.folder / word, "--yes")
        assert ran.status == 0, ran.err
        log = lab.folder / word / "agent-node.log"
        assert (word in log.read_text(), other in log.read_text()) == (True, False)
        assert stat.S_IMODE(log.stat().st_mode) == 0o600
        stored = b"".join(path.read_bytes() for path in log.parent.iterdir())
        assert (f"{word} with ***".encode() in stored, b"MARKED" in stored) == (True, False)


def test_check_warns_of_the_link_that_ssh_comes_in_by(lab, tisvep):
    """No step injects the fault, and an inspection only reads."""
    lab.server("node")
    link = {"kind": "link", "node": "node", "interface": "lo", "faults": ["down"]}
    inventory = lab.inventory({"node": {}}, targets={"uplink": link})
    assert tisvep("deploy", "-i", inventory).status == 0
    campaign = write_campaign(lab, [{"send": "ping"}])
    findings = tisvep("check", campaign, "-i", inventory, "--live", "--json").json["findings"]
    [warning] = [it["detail"] for it in findings if it["level"] == "warning"]
    assert warning.startswith("lo carries this agent's own messages, to 127.0.0.")
