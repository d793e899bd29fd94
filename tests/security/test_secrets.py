"""Secrets with a mark in them are planted, and then looked for wherever they must not be."""

import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.campaign.files import KILL, Files
from tests.labs.processes import TISVEP, started, wait_for
from tests.security.broker import password_of, private_file
from tisvep.campaign.planning.plan import make_plan
from tisvep.deploy.release import release_for
from tisvep.inventory.access import read_node_keys
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.secrets import Secret

TESTBED_KEY = "MARKED-key-of-the-testbed-0123456789"
SERVICE = (
    "import os, pathlib, runpy, sys; pathlib.Path(sys.argv.pop()).write_text(repr(os.environ));"
    "runpy.run_module('tisvep.demo.service', run_name='__main__')"
)


def by_variable(monkeypatch, user):
    monkeypatch.setenv(variable := user.replace("-", "_").upper(), password_of(user))
    return {"username": user, "password": {"env": variable}}


def telling_service(node, report, port="$port"):
    """It writes its environment down."""
    command = [sys.executable, "-c", SERVICE, str(port), str(report)]
    url = f"http://127.0.0.1:{port}/"
    return {"kind": "process", "node": node, "command": command, "url": url, "faults": ["kill"]}


@pytest.mark.lab
def test_no_secret_reaches_a_run_an_export_a_report_a_log_a_process_list_or_a_service(
    broker, write, tmp_path, monkeypatch, tisvep
):
    monkeypatch.setenv("LAB_KEY", TESTBED_KEY)
    out, nodes = tmp_path / "out", ("node-1", "node-2")
    out.mkdir()
    inventory = write(
        key={"env": "LAB_KEY"},
        transport=broker.transport("tls") | by_variable(monkeypatch, "controller"),
        nodes={node: {"local": True, "mqtt": by_variable(monkeypatch, node)} for node in nodes},
        targets={f"cache-{node[-1]}": telling_service(node, out / node) for node in nodes},
    )
    campaign, _ = Files(tmp_path).pair(KILL, warmup=0, trials=3)
    command_lines, environments = set(), {}
    command = (*TISVEP, "run", campaign, "-i", inventory, "--out", out / "run", "--yes")
    with (out / "said").open("w") as said, started(*command, stdout=said, stderr=said) as controller:

        def watch():
            for process in psutil.Process(controller.pid).children(recursive=True):
                with suppress(psutil.Error):
                    command_lines.add(line := " ".join(process.cmdline()))
                    environments.update({node: process.environ() for node in nodes if f"{node}.json" in line})
            return controller.poll() is not None

        wait_for(watch, 100)
    assert controller.returncode == 0
    after = [
        tisvep("report", out / "run"),
        tisvep("status", out / "run", "--json"),
        tisvep("export", out / "run"),
        tisvep("check", campaign, "-i", inventory, "--json"),
    ]
    places = {path.name: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert {"journal.sqlite", "report.html", "agent-node-1.log", "node-1", "node-2"} <= set(places)
    places |= {"commands": repr(after).encode(), "process list": repr(command_lines).encode()}
    assert b"tisvep.agent" in places["process list"]
    marks = ["MARKED", *(read_node_keys(read_inventory(inventory), nodes)(node).hex() for node in nodes)]
    assert [name for name, held in places.items() if any(mark.encode() in held for mark in marks)] == []
    for node in nodes:
        assert [value for value in environments[node].values() if "MARKED" in value] == [password_of(node)]


def test_an_agent_started_by_hand_passes_no_secret_on_and_says_what_it_holds(
    broker, write, tmp_path, monkeypatch
):
    monkeypatch.setenv("LAB_KEY", TESTBED_KEY)
    monkeypatch.setenv("ORDINARY", "passed on")
    report = tmp_path / "environment"
    command = [sys.executable, "-c", SERVICE.partition(";runpy")[0], str(report)]
    inventory = write(
        key={"env": "LAB_KEY"},
        transport=broker.transport("tls") | by_variable(monkeypatch, "controller"),
        nodes={node: {"mqtt": by_variable(monkeypatch, node)} for node in ("node-1", "node-2")},
        targets={"cache": {"kind": "process", "node": "node-1", "command": command, "faults": ["kill"]}},
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(*TISVEP, "agent", "-i", inventory, "--node", "node-1", **pipes) as agent:
        agent.stdout.readline()
        wait_for(lambda: report.exists() and "passed on" in report.read_text())
        agent.terminate()
        log = agent.communicate()[1]
    assert "MARKED" not in report.read_text() + log
    assert ": connected" in log
    assert "holds the testbed's key" in log


def test_a_node_is_deployed_with_its_own_secrets_and_no_others(broker, read, tmp_path):
    nodes = {
        "node-1": {"mqtt": broker.password("node-1")},
        "node-2": {"mqtt": broker.certificate("node-2"), "key": private_file(tmp_path / "own", "MARKED" * 6)},
        "node-3": {"mqtt": {}},
    }
    # The hosts of a chain know of each other.
    instance = {"guest": "a", "ingress": "b", "egress": "c"}
    chain = {
        "hosts": list(nodes),
        "controller": "node-1",
        "functions": [{"name": "f", "instances": [instance]}],
        "traffic": {"src_ip": "192.0.2.1", "dst_ip": "192.0.2.2", "entry": "e"},
    }
    inventory = read(
        transport=broker.transport("tls") | broker.password("controller") | broker.certificate("controller"),
        nodes=nodes,
        platform={"kind": "openstack", "cloud": "testbed"},
        chains={"chain": chain},
    )
    key_of = read_node_keys(inventory, nodes)
    secrets = {"testbed": TESTBED_KEY, "source of node-2": "MARKED" * 6}
    secrets |= {f"key of {node}": key_of(node).hex() for node in nodes}
    for user in ("controller", "node-1"):
        secrets[f"password of {user}"] = password_of(user)
    for user in ("controller", "node-2"):
        secrets[f"identity of {user}"] = (broker.folder / f"{user}.key").read_text().strip()

    def given(node):
        release = release_for(inventory, node, key_of(node))
        assert b"MARKED" not in release["config.json"]
        return {name for name, text in secrets.items() if text.encode() in b"".join(release.values())}

    assert given("node-1") == {"key of node-1", "password of node-1"}
    assert given("node-2") == {"key of node-2", "identity of node-2"}
    assert given("node-3") == {"key of node-3"}


@pytest.mark.parametrize(("mode", "warnings"), [(0o600, 0), (0o400, 0), (0o640, 1), (0o604, 1)])
def test_a_secret_that_others_can_read_is_warned_of_once(write, tmp_path, capfd, tisvep, mode, warnings):
    key = private_file(tmp_path / "shared", TESTBED_KEY)
    (tmp_path / "shared").chmod(mode)
    inventory = write(
        key=key,
        nodes={"node-1": {"local": True, "key": key}},
        targets={f"cache-{n}": telling_service("node-1", tmp_path / "report") for n in (1, 2)},
    )
    campaign, _ = Files(tmp_path).pair(KILL)
    expected = [f"other users can read the secret in {key['file']}; `chmod 600` it"] * warnings
    assert make_plan(campaign, inventory).warnings == expected
    assert Secret(**key).read() == TESTBED_KEY
    assert capfd.readouterr() == ("", "")
    said = tisvep("check", campaign, "-i", inventory).err
    assert said.splitlines() == [f"warning: {line}" for line in expected]
    tisvep("run", campaign, "-i", inventory, "--dry-run", "--trials", 1, "--out", tmp_path / "run")
    for command in ("resume", "cleanup"):
        assert tisvep(command, tmp_path / "run").err.count("other users can read") == warnings
