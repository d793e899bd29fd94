"""The real cloud as a testbed: the shipped inventories and campaigns, fitted to it."""

import os
import subprocess
import sys

import yaml

from tests.conftest import ROOT
from tests.labs.openstack.guests import CLIENT, FUNCTIONS, WEB
from tests.labs.openstack.real_hosts import HOSTS
from tests.labs.processes import TISVEP
from tests.labs.qemu.image import LabError

# The guests are emulated, and share two cores with the whole cloud.
_PROBE = {"interval": "50 ms", "timeout": "500 ms"}
_FOLLOW = {"run": "follow-packets"}


def _shipped(path):
    return yaml.safe_load((ROOT / path).read_text())


def _written(path, document):
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def _module(name, *arguments):
    """An inventory's command runs in another folder, and is not given the OS_ variables."""
    environment = f"PYTHONPATH={ROOT}", f"OS_CLIENT_CONFIG_FILE={os.environ['OS_CLIENT_CONFIG_FILE']}"
    return ["env", *environment, sys.executable, "-m", f"tests.labs.openstack.{name}", *map(str, arguments)]


def one_server(folder, user, **chain):
    document = _shipped("inventory/openstack-vm.yaml")
    document["platform"]["cloud"] = user
    if "hosts" in chain:
        document["nodes"] |= {host: {"local": True} for host in HOSTS}
    document["chains"]["web"] |= chain
    return _written(folder / f"{user}.yaml", document)


def whole_chain(folder):
    """Two functions before the web server. `follow-packets` writes to packets.log in `folder`."""
    document = _shipped("inventory/openstack.yaml")
    del document["key"], document["transport"]
    document["platform"]["cloud"] = "operator"
    document["nodes"] = {"controller": {"local": True}} | {
        host: {"local": True, "maintenance": _module("compute_service", host)} for host in HOSTS
    }
    follow = _module("follow_packets", folder / "packets.log")
    document["commands"] = {"follow-packets": {"node": "controller", "command": follow, "timeout": "2 min"}}
    chain = document["chains"]["video"]
    chain["functions"] = [it for it in chain["functions"] if it["name"] in FUNCTIONS]
    chain["traffic"]["dst_port"] = 80
    chain |= {"storage": "auto", "url": f"http://{WEB}/"}
    return _written(folder / "inventory.yaml", document)


def campaign(folder, name):
    """After each createChain, it waits until packets are seen in every function."""
    document, steps = _shipped(f"experiments/{name}.yaml"), []
    for step in document["steps"]:
        steps += [step, _FOLLOW.copy()] if step.get("send") == "createChain" else [step]
    document |= {"steps": [step for step in steps if "sleep" not in step], "warmup": 0, "deadline": "2 min"}
    if "collectors" in document:
        document["collectors"]["client"] |= _PROBE
    if "factors" in document:
        # As in sfc-keep-rules.yaml, with which it is compared.
        document["factors"]["mode"] = ["parallel"]
    return _written(folder / f"{name}.yaml", document)


def tisvep(*arguments):
    """Prints what the command says, and gives it too."""
    done = subprocess.run(
        [*TISVEP, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    print(done.stdout, flush=True)
    if done.returncode:
        raise LabError(f"`tisvep {arguments[0]}` ended with status {done.returncode}")
    return done.stdout


def create_chain(inventory):
    tisvep("send", "controller", f"<MSG_ID=312:SRC_IP={CLIENT}:DST_IP={WEB}>", "-i", inventory)


def delete_chain(inventory):
    tisvep("send", "controller", "<MSG_ID=313>", "-i", inventory)
