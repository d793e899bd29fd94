import io
import json
import subprocess
import zipfile

import pytest

from tests.labs.sshd import node_python
from tisvep.agent.config import config_for, read_config
from tisvep.agent.release_check import check_release
from tisvep.deploy.bundle import build_bundle
from tisvep.deploy.release import release_for
from tisvep.errors import TisvepError
from tisvep.inventory.reading import read_inventory

BASIC = {"dacite", "paho_mqtt"}
FOR_PROXMOX = {"requests", "urllib3", "idna", "certifi", "charset_normalizer"}

IMPORT_EVERYTHING = """
import importlib, sys, zipfile
sys.path.insert(0, sys.argv[1])
for name in zipfile.ZipFile(sys.argv[1]).namelist():
    if name.startswith("tisvep/"):
        importlib.import_module(name.removesuffix(".py").removesuffix("/__init__").replace("/", "."))
import requests
print(open(requests.certs.where()).read().count("BEGIN CERTIFICATE") > 10)
"""


@pytest.mark.parametrize(("platform", "libraries"), [(None, BASIC), ("proxmox", BASIC | FOR_PROXMOX)])
def test_the_bundle_holds_only_an_agents_sources_and_each_librarys_licence(platform, libraries):
    names = zipfile.ZipFile(io.BytesIO(build_bundle(platform))).namelist()
    notices = [name for name in names if ".dist-info/" in name]
    assert {name.split("-")[0] for name in notices if "LICENSE" in name} == libraries
    code = set(names) - set(notices)
    assert not [name for name in code if name.endswith((".so", ".pyc", ".pyi"))]
    packages = {name.split("/")[0].removesuffix(".py") for name in code}
    assert packages == {"__main__", "tisvep", "paho"} | libraries - {"paho_mqtt"}
    assert not [
        name for name in code if name.startswith(("tisvep/cli", "tisvep/analysis", "tisvep/campaign"))
    ]


@pytest.mark.lab
def test_every_module_of_the_bundle_loads_on_a_python_with_nothing_installed(tmp_path):
    (tmp_path / "agent.pyz").write_bytes(build_bundle("proxmox"))
    command = [node_python(), "-I", "-S", "-c", IMPORT_EVERYTHING, tmp_path / "agent.pyz"]
    loaded = subprocess.run(command, capture_output=True, text=True)
    assert (loaded.stderr, loaded.stdout) == ("", "True\n")


def inventory_with(tmp_path, platform):
    sections = {
        "version": 1,
        "name": "lab",
        "key": {"env": "KEY"},
        "transport": {"kind": "ssh"},
        "platform": platform,
        "nodes": {"user": {}, "bystander": {}},
        "targets": {"vm": {"kind": "guest", "node": "user", "guest": "101", "faults": ["stop"]}},
    }
    (tmp_path / "inventory.yaml").write_text(json.dumps(sections))
    return read_inventory(tmp_path / "inventory.yaml")


def test_only_a_node_that_uses_the_platform_gets_its_token_and_certificate(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "the token")
    (tmp_path / "ca.pem").write_text("the certificate")
    login = {"host": "pve.example", "token_id": "a@pve!b", "token": {"env": "TOKEN"}, "ca_file": "ca.pem"}
    inventory = inventory_with(tmp_path, {"kind": "proxmox", "steering": {"kind": "nftables"}} | login)
    assert set(release_for(inventory, "bystander", b"key")) == {"agent.pyz", "config.json", "key"}

    node = tmp_path / "node"
    node.mkdir()
    for name, content in release_for(inventory, "user", b"key").items():
        (node / name).write_bytes(content)
    monkeypatch.delenv("TOKEN")
    (tmp_path / "ca.pem").unlink()
    config = read_config(node / "config.json")
    assert config.inventory.platform.token.read() == "the token"
    assert (node / config.inventory.platform.ca_file).read_text() == "the certificate"
    assert config.digest == config_for(inventory, "user").digest


def test_an_openstack_node_needs_the_cloud_in_a_clouds_yaml_that_is_never_quoted(tmp_path, monkeypatch):
    from openstack.config import loader

    clouds = tmp_path / "clouds.yaml"
    monkeypatch.setenv("OS_CLIENT_CONFIG_FILE", str(clouds))
    for places in ("CONFIG_FILES", "SECURE_FILES", "VENDOR_FILES"):
        monkeypatch.setattr(loader, places, [])
    config = config_for(inventory_with(tmp_path, {"kind": "openstack", "cloud": "testbed"}), "user")
    clouds.write_text("clouds: {other: {}}")
    with pytest.raises(TisvepError, match=r"no cloud 'testbed'.*clouds\.yaml"):
        check_release(config)
    clouds.write_text("clouds: {testbed: {password: *s3cret}}")
    with pytest.raises(TisvepError, match=r"clouds\.yaml") as error:
        check_release(config)
    assert "s3cret" not in str(error.value)
    clouds.write_text("clouds: {testbed: {}}")
    check_release(config)
