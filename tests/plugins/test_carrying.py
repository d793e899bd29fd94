"""What `tisvep deploy` takes to a node for a plugin, and what it refuses."""

import io
import subprocess
import zipfile
from dataclasses import replace

import pytest

from tests.conftest import ROOT
from tests.labs.sshd import node_python
from tisvep.agent.config import config_for, read_config
from tisvep.agent.release_check import check_release
from tisvep.deploy import rollout
from tisvep.deploy.bundle import build_bundle
from tisvep.deploy.release import release_for
from tisvep.errors import TisvepError
from tisvep.inventory.reading import read_inventory


def added_by_plugin():
    own, with_plugin = (
        set(zipfile.ZipFile(io.BytesIO(build_bundle(it))).namelist()) for it in (None, "made")
    )
    return {name for name in with_plugin - own if ".dist-info/" not in name}


def test_all_that_a_plugin_requires_on_a_node_is_carried_and_nothing_else(packages, tmp_path):
    requires = [
        "tisvep",
        "direct[more]>=1",
        "older; python_version < '3.11'",
        "absent; python_version < '3.11'",
        "windows; sys_platform == 'win32'",
        "docs; extra == 'docs'",
        "On_Node",
    ]
    fields = "carried_libraries=['named'], node_libraries=['on-node']"
    packages.plugin(fields=fields, requires=requires, files={"made/data.xml": "", "made/.env": "secret"})
    packages.library("direct", {"space/direct.py": ""}, ["inner; extra == 'more'", "made"])
    packages.library("on_node", {"on_node.so": ""}, ["docs"])
    for name in ("inner", "older", "windows", "docs", "named"):
        packages.library(name, {f"{name}.py": ""})
    carried = {
        "made/__init__.py",
        "made/data.xml",
        "space/",
        "space/direct.py",
        "inner.py",
        "older.py",
        "named.py",
    }
    assert added_by_plugin() == carried
    (tmp_path / "agent.pyz").write_bytes(build_bundle("made"))
    program = "import sys; sys.path.insert(0, sys.argv[1]); import made, space.direct"
    subprocess.run([node_python(), "-I", "-S", "-c", program, tmp_path / "agent.pyz"], check=True)


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        ({"files": {"made/fast.abi3.so": ""}}, "made has compiled code (made/fast.abi3.so)"),
        ({"requires": ["numpy"]}, "numpy has compiled code"),
        ({"requires": ["absent"]}, "an agent needs absent, which is missing here"),
    ],
)
def test_what_cannot_be_carried_is_refused_before_any_login(packages, tisvep, monkeypatch, plugin, cause):
    monkeypatch.setattr(rollout, "start_program", lambda *given: pytest.fail("it logged in"))
    packages.plugin(**plugin)
    refused = tisvep("deploy", "-i", packages.inventory())
    assert (refused.status, cause in refused.err) == (2, True)


def test_a_node_that_lacks_a_library_of_its_own_fails_the_release(packages):
    packages.plugin(fields="node_libraries=['binding']")
    config = config_for(read_inventory(packages.inventory()), "node")
    with pytest.raises(TisvepError, match="lacks binding; install it on the node"):
        check_release(config)
    packages.library("binding", {})
    check_release(config)


def test_a_compiled_plugin_may_be_left_to_a_node_that_has_the_same_version(packages):
    packages.plugin(fields="node_libraries=['Made']", files={"made/fast.abi3.so": ""})
    assert added_by_plugin() == set()
    config = config_for(read_inventory(packages.inventory()), "node")
    check_release(config)
    with pytest.raises(TisvepError, match=r"the node has Made 1\.0; install 1\.1"):
        check_release(replace(config, provider=replace(config.provider, version="1.1")))


def test_secrets_in_a_list_reach_the_node(packages, tmp_path, monkeypatch):
    packages.plugin(keys="tokens: list[SecretField]")
    (tmp_path / "token").write_text("first")
    monkeypatch.setenv("TOKEN", "second")
    inventory = read_inventory(packages.inventory(tokens=[{"file": "token"}, {"env": "TOKEN"}]))
    (node := tmp_path / "node").mkdir()
    for name, content in release_for(inventory, "node", b"key").items():
        (node / name).write_bytes(content)
    (tmp_path / "token").unlink()
    monkeypatch.delenv("TOKEN")
    assert [it.read() for it in read_config(node / "config.json").inventory.platform.tokens] == [
        "first",
        "second",
    ]


def test_a_local_agent_finds_a_plugin_that_only_this_programs_path_has(packages, tisvep):
    source = """
from contextlib import nullcontext
from dataclasses import dataclass
from tisvep.plugins import *

@dataclass(frozen=True)
class Settings(PlatformSettings): ...

PLATFORM = Platform(settings=Settings, open=lambda settings, agent: nullcontext(PlatformDrivers()))
"""
    packages.plugin(source=source)
    inventory = packages.inventory(node={"local": True})
    answer = tisvep("send", "node", "<MSG_ID=401:TARGET=vm:FAULT=stop>", "-i", inventory)
    assert "node has no driver for injectFault" in answer.err


@pytest.mark.parametrize(
    ("shipped", "node", "use"),
    [
        ("qemu", "host-1", "the platform 'qemu'"),
        ("proxmox", "pve-1", "the platform 'proxmox'"),
        ("openstack", "controller", None),
    ],
)
async def test_a_node_without_root_is_warned_of_where_its_platform_needs_it(monkeypatch, shipped, node, use):
    monkeypatch.setattr(
        rollout, "start_program", lambda *given: (None, {"result": "installed", "root": False})
    )
    said, inventory = [], read_inventory(ROOT / f"inventory/{shipped}.yaml")
    await rollout._order(inventory, node, {}, said.append, remove=False, force=False)
    assert [use in line for line in said] == ([True] if use else [])
