"""No field reaches a shell, and an agent runs only what its configuration names."""

import ast
import asyncio
import json
import re
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.agent.wire import KEY, Wire
from tests.conftest import ROOT
from tisvep.agent.config import config_for
from tisvep.agent.dispatch import Agent
from tisvep.drivers.capabilities import Drivers, Refusal
from tisvep.drivers.linux.maintenance import MaintenanceCommand
from tisvep.errors import InputError
from tisvep.inventory.spec import Node
from tisvep.protocol.messages import MESSAGES
from tisvep.tasks import background
from tisvep.transport.channel import TransportError
from tisvep.transport.memory import MemoryNetwork
from tisvep.transport.ssh.config import route_to

# Each file that starts a process, and where the words come from.
STARTERS = {
    "agent/handover.py": "this interpreter and a descriptor of ours",
    "analysis/models/drawing/picture.py": "dot and one of three formats, with the picture on its input",
    "analysis/workers/fresh_process.py": "this interpreter and a fixed program, with our work on its input",
    "campaign/connection/local_agents.py": "this interpreter and a path of ours",
    "collectors/video/generator.py": "a client's 'command', with numbers filled in",
    "deploy/node/detached.py": "the node's interpreter and paths of ours",
    "deploy/node/installation.py": "the same",
    "deploy/node/systemd.py": "systemctl and a unit made of two names",
    "drivers/linux/commands.py": "a system program, with names of the inventory and parsed addresses",
    "drivers/linux/faults/pressure.py": "a fixed program, a number and an absolute path",
    "drivers/linux/faults/programs.py": "a 'start', 'reboot' or 'maintenance' command, unchanged",
    "drivers/linux/faults/service.py": "a target's 'command', with one-word settings filled in",
    "drivers/linux/user_commands.py": "one of 'commands', with settings that are one word or a listed choice",
    "drivers/linux/workloads.py": "a fixed program, which reads its orders as JSON",
    "drivers/qemu/process.py": "a guest's 'command' and options of ours",
    "transport/ssh/config.py": "ssh -G, with a checked host after --",
    "transport/ssh/connection.py": "the user's own ProxyCommand, with a checked host, user and port",
    "transport/ssh/program.py": "a fixed loader and a checked interpreter, quoted for the login shell",
}
STARTING = {"Popen", "call", "check_call", "check_output", "create_subprocess_exec", "exec_command"}
NEVER = {"system", "popen", "getoutput", "getstatusoutput", "create_subprocess_shell", "subprocess_shell"}
# Saves parsing the files that cannot hold any of these.
TELLING = re.compile(r"subprocess|exec|eval\(|spawn|system\(|popen|shell|\b(ba)?sh\b")


def test_processes_are_started_only_where_it_has_been_audited_and_never_through_a_shell():
    starters, shells = set(), set()
    for path in (ROOT / "tisvep").rglob("*.py"):
        name = str(path.relative_to(ROOT / "tisvep"))
        text = path.read_text()
        for node in ast.walk(ast.parse(text if TELLING.search(text) else "")):
            if isinstance(node, ast.ImportFrom) and node.module in ("subprocess", "asyncio.subprocess"):
                starters.add(name)
            if isinstance(node, ast.Constant) and node.value in ("sh", "bash", "/bin/sh", "/bin/bash"):
                shells.add(name)
            if not isinstance(node, ast.Call):
                continue
            owner = getattr(getattr(node.func, "value", None), "id", "")
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
            replaces = owner == "os" and called.startswith(("exec", "spawn", "posix_spawn"))
            if (owner, called) == ("subprocess", "run") or (called in STARTING and owner) or replaces:
                starters.add(name)
            evaluates = isinstance(node.func, ast.Name) and called in ("eval", "exec")
            through_shell = any(keyword.arg == "shell" for keyword in node.keywords)
            if evaluates or through_shell or (called in NEVER and owner != "platform"):
                shells.add(name)
    assert starters == set(STARTERS), "see that no field reaches the new process unchecked, and list it here"
    assert shells == {"transport/ssh/connection.py"}


# Each is added to a sound value, and also stands alone.
HOSTILE = ["; x", "$(x)", "`x`", "|x", "&x", ">x", "\nx", "\n", " x", '"x', "'x", "\0", "/../x", "%x", "*"]
OPTIONS = ["-x", "--help", "-1"]
VIDEO = {"version": 1, "kind": "video", "videos": 1} | dict.fromkeys(
    ("rate", "skew", "shape", "scale_kb", "timeout"), 1.0
)
SOUND = {
    "CHAIN": "chain",
    "SRC_IP": "2001:db8::1",
    "DST_IP": "2001:db8::2",
    "DST_CMP_HN": "node",
    "MODE": "serial",
    "STORAGE": "shared",
    "HOST": "node",
    "BANDWIDTH": "1 MiB/s",
    "MAX_DOWNTIME": "1 s",
    "METHOD": "pre-copy",
    "RULES": "keep",
    "TARGET": "cache",
    "FAULT": "kill",
    "LEASE": "1 min",
    "CLIENT": "viewer",
    "SEED": "7",
    "RUN": "one",
    "GENERATION": "1",
    "COMMAND": "resize",
}
SETTINGS = {
    "configureTarget": {"size": "64"},
    "runCommand": {"size": "64", "image": "db:1"},
    "startWorkload": VIDEO,
}
PADDED_TIMES = [{"LEASE": "1 min\n"}, {"MAX_DOWNTIME": "1 s\n"}]
# These are only compared, kept or shown.
FREE_TEXT = {"HOLDER": "runs/one", "OF_ID": "a-1", "OF_EPOCH": "0"}
# These reach no driver by a call. What a collector may run has a test of its own, below.
WITH_FIELDS = [item for item in MESSAGES if item.fields and not item.name.endswith(("Collector", "Log"))]


def spoiled(sound):
    return [*HOSTILE, *OPTIONS, *(f"{sound}{tail}" for tail in HOSTILE)]


def sections(entry="tap0", bridge="br0", src_ip="2001:db8::1", chain="FORWARD", size="64", **targets):
    cache = {"kind": "process", "command": ["cache", "$size"], "settings": {"size": size}, "faults": ["kill"]}
    layout = {
        "hosts": ["node"],
        "functions": [{"name": "f", "instances": [{"guest": "vm", "ingress": "tap1", "egress": "tap2"}]}],
        "traffic": {"src_ip": src_ip, "dst_ip": "2001:db8::2", "entry": entry},
    }
    resize = {
        "node": "node",
        "command": ["resize", "$size", "$image"],
        "settings": {"size": size, "image": "db:2"},
        "choices": {"image": ["db:1", "db:2"]},
    }
    steering, firewall = {"kind": "ovs", "bridge": bridge}, {"kind": "iptables", "chain": chain}
    return {
        "nodes": {"node": {"local": True, "maintenance": ["upkeep"], "firewall": firewall}},
        "platform": {"kind": "qemu", "steering": steering, "guests": {"vm": {"command": ["qemu"]}}},
        "chains": {"chain": layout},
        "targets": {name: item | {"node": "node"} for name, item in (targets | {"cache": cache}).items()},
        "clients": {"viewer": {"node": "node", "command": ["generator", "$seed", "$rate"]}},
        "commands": {"resize": resize},
    }


class Spy:
    """Stands in for every driver, which is an agent's only way to a command."""

    def __init__(self):
        self.calls = []

    def __getattr__(self, name):
        async def call(*arguments, **keywords):
            self.calls.append((name, arguments, keywords))
            raise Refusal("seen")

        return call


@pytest.mark.virtual
@pytest.mark.parametrize("message", WITH_FIELDS, ids=lambda item: item.name)
async def test_no_hostile_value_in_any_field_reaches_a_driver(read, message):
    spy, network, settings = Spy(), MemoryNetwork(), SETTINGS.get(message.name, {})
    capabilities = (
        "steering",
        "migration",
        "firewall",
        "configuration",
        "workloads",
        "maintenance",
        "commands",
    )
    drivers = replace(Drivers("measured", faults={"cache": spy}), **dict.fromkeys(capabilities, spy))
    known = SOUND | FREE_TEXT | {"SETTINGS": json.dumps(settings)}
    sound = {key: known[key] for key in message.fields}
    attacks = [{key: value} for key in sound for value in spoiled(sound[key])]
    for key, item in settings.items():
        for value in spoiled(item):
            attacks += [
                {"SETTINGS": json.dumps(settings | change)} for change in ({key: value}, {value: item})
            ]
    config = config_for(read(**sections()), "node")
    async with background(Agent(config, KEY, drivers, network.agent("node")).serve()):
        wire = Wire("node", network.controller, None)
        wire.epoch = (await wire.ask(400))["EPOCH"]
        for attack in [*attacks, {"COMMAND": "x"}]:
            reply = await wire.ask(message.code, **sound | attack)
            if reply["STATUS"] != "REFUSED":
                assert attack.keys() <= FREE_TEXT.keys() or attack in PADDED_TIMES
            if attack in PADDED_TIMES or attack == {"SETTINGS": f"{known['SETTINGS']}\n"}:
                spy.calls.clear()  # White space around a time or JSON is dropped as it is parsed.
            assert spy.calls == [], attack
        reply = await wire.ask(message.code, **sound)
        assert spy.calls or reply["STATUS"] == "OK"


@pytest.mark.virtual
@pytest.mark.parametrize("kind", ["command", "command-value"])
async def test_a_collector_runs_only_a_read_only_command_with_sound_settings(read, kind):
    listed = sections()
    listed["commands"]["look"] = listed["commands"]["resize"] | {"read_only": True}
    ordered, network = [], MemoryNetwork()

    def look(order, url):
        ordered.append((order.command, order.settings))
        raise Refusal("seen")

    drivers = Drivers("measured", sensing=SimpleNamespace(look=look))
    async with background(
        Agent(config_for(read(**listed), "node"), KEY, drivers, network.agent("node")).serve()
    ):
        wire = Wire("node", network.controller, None)
        wire.epoch = (await wire.ask(400))["EPOCH"]
        wrong = [{"command": name} for name in ("resize", "ls", None)]
        wrong += [{"settings": {"size": value}} for value in spoiled("64")]
        for change in [*wrong, {"settings": {"size": "32"}}]:
            order = {"kind": kind, "interval": 1.0, "timeout": 1.0, "keep": 1.0, "command": "look"} | change
            await wire.ask(413, ID="a", FROM="0", SETTINGS=json.dumps(order))
    assert ordered == [("look", {"size": "32"})]


def link(interface):
    return sections(link={"kind": "link", "faults": ["down"], "interface": interface})


@pytest.mark.parametrize(
    ("sound", "make"),
    [
        ("tap0", lambda value: sections(entry=value)),
        ("br0", lambda value: sections(bridge=value)),
        ("2001:db8::1", lambda value: sections(src_ip=value)),
        ("FORWARD", lambda value: sections(chain=value)),
        ("64", lambda value: sections(size=value)),
        ("lab", lambda value: sections() | {"name": value}),
        ("eth0", link),
        ("a.service", lambda value: sections(a={"kind": "unit", "faults": ["stop"], "unit": value})),
        ("box", lambda value: sections(a={"kind": "container", "faults": ["stop"], "container": value})),
        ("::2", lambda value: sections(a={"kind": "host", "faults": ["partition"], "partition": [value]})),
    ],
)
def test_words_of_an_inventory_that_go_into_rules_or_arguments_are_plain(read, sound, make):
    read(**make(sound))
    for value in [*OPTIONS, *(f"{sound}{tail}" for tail in HOSTILE)]:
        with pytest.raises(InputError):
            read(**make(value))


def test_a_nodes_address_cannot_carry_anything_into_a_proxy_command(monkeypatch):
    monkeypatch.setattr("tisvep.transport.ssh.config._is_configured", lambda name: False)
    for value in spoiled("node.example"):
        for node in (Node(address=value), Node(hostname=value)):
            with pytest.raises(TransportError, match="is not a host's name"):
                route_to("node", node)


async def test_a_named_command_gets_its_words_as_they_stand(tmp_path):
    words = [word for word in (*HOSTILE, *OPTIONS) if "\0" not in word]
    show = [sys.executable, "-I", "-S", "-c", "import sys; print(sys.argv[1:])"]
    await asyncio.wait_for(MaintenanceCommand([*show, *words], tmp_path / "log").maintain(), 60)
    assert ast.literal_eval((tmp_path / "log").read_text()) == words
