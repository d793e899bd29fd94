"""What the controller's environment holds reaches a platform's driver, and no program or log."""

import json
import os
import stat

import pytest

from tisvep.drivers.linux.environment import child_environment
from tisvep.inventory import secrets

SECRET = [
    *("OS_PASSWORD", "OS_TOKEN", "OS_APPLICATION_CREDENTIAL_SECRET", "OS_USERNAME", "PM_API_TOKEN_ID"),
    *("PROXMOX_VE_API_TOKEN", "AWS_SECRET_ACCESS_KEY", "AWS_ACCESS_KEY_ID", "PGPASSWORD", "MYSQL_PWD"),
    *(
        "REDISCLI_AUTH",
        "GITHUB_TOKEN",
        "SSHPASS",
        "IPMI_PASSWORD",
        "api_key",
        "APIKEY",
        "DB_PW",
        "SENTRY_DSN",
    ),
]
PLAIN = ["HOME", "PWD", "OLDPWD", "KUBECONFIG", "DOCKER_HOST", "PGHOST", "SSH_AUTH_SOCK", "JAVA_OPTS", "LANG"]


def test_variables_are_told_apart_by_their_names_and_their_values(monkeypatch):
    by_value = {"DATABASE_URL": "postgres://app:x@db.example/app", "ODBC": "Server=db;Password=x"}
    for name, value in (dict.fromkeys(SECRET + PLAIN, "x") | by_value).items():
        monkeypatch.setenv(name, value)
    assert child_environment().keys() & {*SECRET, *PLAIN, *by_value} == set(PLAIN)


def test_a_platform_keeps_its_variable_although_a_command_names_it(monkeypatch):
    monkeypatch.setenv("OS_PASSWORD", "made-up-password")
    monkeypatch.setattr(secrets, "_withheld", {})
    named = [secrets.Secret(env="OS_PASSWORD")]
    assert "OS_PASSWORD" in secrets.environment_for([], named)
    secrets.withhold_secrets(named)
    assert ("OS_PASSWORD" in os.environ, "OS_PASSWORD" in child_environment()) == (True, False)


@pytest.mark.slow
def test_no_program_of_a_run_and_no_file_in_its_folder_gets_a_secret(tisvep, tmp_path, monkeypatch):
    for name in ("OS_PASSWORD", "ONE", "TWO"):
        monkeypatch.setenv(name, f"MARKED-{name}")
    monkeypatch.setenv("COPY", "MARKED-ONE")
    monkeypatch.setenv("FOREIGN_COPY", "MARKED-TWO")

    def telling(name, then=""):
        return ["sh", "-c", f'env | tee "$1"; {then}', "sh", str(tmp_path / name)]

    given = {"secrets": {"GIVEN": {"env": "ONE"}}}
    inventory = {
        "nodes": {"here": {"local": True, "maintenance": telling("maintenance")}, "there": {"local": True}},
        "targets": {
            "plain": {"kind": "process", "node": "here", "command": telling("plain", "exec sleep 60")},
            "told": {"kind": "process", "node": "here", "command": telling("told", "exec sleep 60")} | given,
        },
        "commands": {"other": {"node": "there", "command": ["true"], "secrets": {"X": {"env": "TWO"}}}},
    }
    steps = [{"sleep": "500 ms"}, {"send": "maintainNode", "node": "here"}]
    (tmp_path / "i.yaml").write_text(json.dumps({"version": 1, "name": "lab"} | inventory))
    (tmp_path / "c.yaml").write_text(json.dumps({"version": 1, "title": "t", "trials": 1, "steps": steps}))
    ran = tisvep("run", tmp_path / "c.yaml", "-i", tmp_path / "i.yaml", "--out", tmp_path / "run", "--yes")
    assert ran.status == 0, ran.err
    holders = {it.name for it in tmp_path.rglob("*") if it.is_file() and b"MARKED" in it.read_bytes()}
    assert holders == {"told"}
    assert [line for line in (tmp_path / "told").read_text().split() if "MARKED" in line] == [
        "GIVEN=MARKED-ONE"
    ]
    log = tmp_path / "run/agent-here.log"
    assert "GIVEN=***" in log.read_text()
    assert stat.S_IMODE(log.stat().st_mode) == 0o600
