"""`tisvep deploy` against real sshd processes, and real campaigns through the agents that it starts."""

import hmac
import io
import os
import signal
import stat
import subprocess
import sys
import zipfile
from contextlib import ExitStack

import psutil
import pytest

from tests.conftest import ROOT
from tests.labs.processes import wait_for
from tests.labs.sshd import is_alive
from tests.security.broker import guarded_broker
from tisvep.campaign.connection.local_agents import free_port
from tisvep.deploy import release

BROKER = {"transport": {"host": "127.0.0.1", "port": 1, "tls": True}}


def cache_on(node):
    port = free_port()
    command = ["$python", "-I", "-S", str(ROOT / "tisvep/demo/service.py"), str(port)]
    url = f"http://127.0.0.1:{port}/"
    return {"kind": "process", "node": node, "command": command, "url": url, "faults": ["kill"]}


def by_node(result):
    return {report["node"]: report for report in result.json["nodes"]}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.lab
def test_a_campaign_runs_through_agents_deployed_behind_a_jump_host_and_removal_leaves_nothing(lab, tisvep):
    lab.server("jump")
    servers = [lab.server("node-1"), lab.server("node-2", listed=False)]
    lab.list_host("node-2", servers[1].port, "ProxyJump jump")
    stranger = lab.server("stranger", known=False)
    nodes = {"node-1": {}, "stranger": {}, "node-2": {}, "here": {"local": True}}
    inventory = lab.inventory(nodes, targets={"cache-1": cache_on("node-1"), "cache-2": cache_on("node-2")})

    deployed = tisvep("deploy", "-i", inventory, "--json")
    reports = by_node(deployed)
    assert deployed.status == 1
    results = {node: report["result"] for node, report in reports.items()}
    assert results == {"node-1": "installed", "stranger": "failed", "node-2": "installed"}
    assert "stranger: the host key" in deployed.err
    assert not list(stranger.home.iterdir())

    key_file = lab.folder / "keys" / "lab.key"
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    testbed_key = key_file.read_bytes().strip()
    keys = {
        name: hmac.digest(testbed_key, f"tisvep node key/lab/{name}".encode(), "sha256") for name in nodes
    }
    started = []
    for server in servers:
        held = b"".join(contents(server.home).values())
        assert [name for name, key in keys.items() if key.hex().encode() in held] == [server.name]
        assert testbed_key not in held
        state = server.agent_folder() / "state"
        open_to_others = [path for path in server.home.rglob("*") if path.stat().st_mode & 0o077]
        assert not [path for path in open_to_others if state not in path.parents]
        agent = psutil.Process(reports[server.name]["pid"])
        assert keys[server.name].hex() not in f"{agent.cmdline()} {agent.environ()} {server.log}"
        assert agent.memory_info().rss < 40e6
        started += [agent.pid, *(child.pid for child in agent.children())]

    campaign = lab.folder / "campaign.yaml"
    campaign.write_text((ROOT / "experiments/cache-kill.yaml").read_text().replace("warmup: 2", "warmup: 0"))
    run = lab.folder / "run"
    assert tisvep("run", campaign, "-i", inventory, "--out", run, "--trials", 1, "--yes").status == 0
    samples = [row for row in tisvep("export", run, "--format", "json").json if row["series"] == "cache.ttr"]
    assert sorted((row["cache"], row["origin"]) for row in samples) == [
        ("cache-1", "measured"),
        ("cache-2", "measured"),
    ]

    # An agent that was killed leaves its service behind, and removal must find that too.
    started += [child.pid for pid in started if is_alive(pid) for child in psutil.Process(pid).children()]
    os.kill(reports["node-2"]["pid"], signal.SIGKILL)
    removed = tisvep("deploy", "-i", inventory, "--remove", "--force", "--node", "node-1", "--node", "node-2")
    assert removed.status == 0
    assert removed.out.split() == ["node", "result", "node-1", "removed", "node-2", "removed"]
    assert not [pid for pid in started if is_alive(pid)]
    assert not [path for server in servers for path in server.home.iterdir()]


@pytest.mark.lab
def test_an_upgrade_keeps_state_and_a_release_that_cannot_start_leaves_a_working_agent(
    lab, tisvep, monkeypatch
):
    folder = lab.server("node").agent_folder()

    def deploy(**sections):
        return by_node(tisvep("deploy", "-i", lab.inventory({"node": {}}, **sections), "--json"))["node"]

    first = deploy()
    assert deploy() == first | {"result": "unchanged"}

    with monkeypatch.context() as patch:
        broken = io.BytesIO(release.build_bundle(None))
        with zipfile.ZipFile(broken, "a") as archive:
            archive.writestr("argparse.py", "raise ImportError('a broken bundle')")
        patch.setattr(release, "build_bundle", lambda platform: broken.getvalue())
        assert "a broken bundle; nothing was changed" in deploy()["error"]
    assert is_alive(first["pid"])

    (folder / "state/note").write_text("kept")
    targets = {"cache": cache_on("node")}
    second = deploy(targets=targets)
    assert second["result"] == "upgraded"
    assert not is_alive(first["pid"])

    failed = deploy(targets={"cache": targets["cache"] | {"command": ["/absent"]}})
    assert "cannot start cache: /absent" in failed["error"]
    assert "the earlier one is running again" in failed["error"]
    answer = tisvep("send", "node", "<MSG_ID=405>", "-i", lab.inventory({"node": {}}, targets=targets))
    assert "running as process" in answer.out
    assert len(list((folder / "releases").iterdir())) == 1
    assert (folder / "state/note").read_text() == "kept"


@pytest.mark.lab
def test_agents_deployed_for_mosquitto_get_their_own_login_and_are_left_alone_while_at_work(lab, tisvep):
    server = lab.server("node")
    broker = lab.stack.enter_context(ExitStack())
    guarded = broker.enter_context(guarded_broker(lab.folder))
    nodes = {"node": {"mqtt": guarded.certificate("node")}}
    transport = guarded.transport("certificates") | guarded.certificate("controller")
    inventory = lab.inventory(nodes, transport=transport, targets={"cache": cache_on("node")})

    deployed = tisvep("deploy", "-i", inventory, "--json")
    assert deployed.status == 0
    held = b"".join(contents(server.home).values())
    keys = {name: (lab.folder / f"{name}.key").read_bytes().strip() for name in ("node", "controller")}
    assert [name for name, key in keys.items() if key in held] == ["node"]
    assert tisvep("send", "node", "<MSG_ID=401:TARGET=cache:FAULT=kill>", "-i", inventory).status == 0

    broker.close()
    unreachable = tisvep("deploy", "-i", inventory)
    assert unreachable.status == 1
    assert "was started, but cannot be used: cannot connect to the MQTT broker" in unreachable.err

    lab.inventory({"node": {}})
    assert "deployed for a broker" in tisvep("send", "node", "<MSG_ID=400>", "-i", inventory).err
    refused, pid = tisvep("deploy", "-i", inventory), by_node(deployed)["node"]["pid"]
    assert refused.status == 1
    assert "the fault 'kill' on cache has not been repaired" in refused.err
    assert is_alive(pid)
    assert tisvep("deploy", "-i", inventory, "--remove", "--force").status == 0
    assert not is_alive(pid)


@pytest.mark.lab
def test_a_claimed_agent_is_left_alone_but_replaced_once_it_has_died(lab, tisvep):
    lab.server("node")

    def deploy(*flags, **node):
        return by_node(tisvep("deploy", "-i", lab.inventory({"node": node}), "--json", *flags))["node"]

    first = deploy()
    claim = "<MSG_ID=410:RUN=one:GENERATION=1:HOLDER=runs/one>"
    assert tisvep("send", "node", claim, "-i", lab.inventory({"node": {}})).status == 0
    assert "the run runs/one holds the node" in deploy(hostname="changed")["error"]
    assert is_alive(first["pid"])

    os.kill(first["pid"], signal.SIGKILL)
    wait_for(lambda: not is_alive(first["pid"]))
    assert "holds the node" in deploy("--remove")["error"]
    second = deploy()
    assert (second["result"], second["error"]) == ("upgraded", None)
    assert (
        tisvep("send", "node", "<MSG_ID=400>", "-i", lab.inventory({"node": {}}), "--json").json["RUN"]
        == "one"
    )


@pytest.mark.lab
def test_an_openstack_node_without_the_sdk_is_told_the_cure_and_keeps_nothing(lab, tisvep):
    server, bare = lab.server("node"), lab.folder / "bare"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", bare], check=True)
    inventory = lab.inventory(
        {"node": {"ssh": {"python": f"{bare}/bin/python"}}},
        platform={"kind": "openstack", "cloud": "testbed"},
        targets={"vm": {"kind": "guest", "node": "node", "guest": "vm", "faults": ["stop"]}},
    )
    deployed = tisvep("deploy", "-i", inventory)
    assert deployed.status == 1
    assert f"{bare}/bin/python cannot import openstacksdk" in deployed.err
    assert "install python3-openstacksdk" in deployed.err
    assert not list(server.home.iterdir())


@pytest.mark.parametrize(
    ("nodes", "flags", "sections", "complaint"),
    [
        ({"node": {}}, ["--node", "nod"], {}, "did you mean 'node'"),
        ({"node": {}, "here": {"local": True}}, ["--node", "here"], {}, "here has 'local: true'"),
        ({"here": {"local": True}}, [], {}, "every node has 'local: true'"),
        ({"node": {"mqtt": {"username": "a", "password": {"file": "absent"}}}}, [], BROKER, "absent"),
        ({"node": {"mqtt": {"cert_file": "inventory.yaml", "cert_key": {"env": "PATH"}}}}, [], BROKER, "PEM"),
    ],
)
def test_bad_input_stops_the_command_before_it_connects(lab, tisvep, nodes, flags, sections, complaint):
    lab.list_host("node", free_port())
    result = tisvep("deploy", "-i", lab.inventory(nodes, **sections), *flags)
    assert result.status == 2
    assert complaint in result.err
