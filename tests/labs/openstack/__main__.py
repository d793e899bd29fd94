"""Usage: python -m tests.labs.openstack FOLDER fake|sfc|ovn COMMAND...

Starts the OpenStack that install.sh put in FOLDER, and runs COMMAND beside it.

  fake  nova's fake hypervisor, and no switch
  sfc   two libvirt hosts with guests, Open vSwitch and networking-sfc
  ovn   the same hosts with ML2/OVN, which has no networking-sfc

The cloud and the command live in a network namespace with no way out, and in a PID namespace, which the
kernel empties however the lab ends.
"""

import fcntl
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.labs.openstack import services, tenant
from tests.labs.openstack.fake_hosts import FakeHosts
from tests.labs.openstack.lab import CONTROLLER, KINDS, Lab
from tests.labs.openstack.real_hosts import RealHosts
from tests.labs.qemu.image import LabError, fetch_kernel, output

# Each of these two dies with its parent, even if that is killed outright.
ISOLATE = ["setpriv", "--pdeathsig=KILL", "unshare", "--net", "--pid", "--mount-proc", "--kill-child"]


def outside(run):
    if os.geteuid():
        sys.exit("the OpenStack lab needs root for its namespaces: run it again with sudo")
    if run.name != "fake":
        fetch_kernel()
    # The user's own clouds and proxies have no business in the lab.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("OS_") and not name.lower().endswith("_proxy")
    }
    environment["PATH"] += ":/usr/sbin:/sbin"
    with run.with_suffix(".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit(f"the lab in {run} is already running")
        return subprocess.call([*ISOLATE, *sys.orig_argv], env=environment | {"TISVEP_LAB": str(run)})


def inside(run, command):
    began = time.monotonic()
    print(f"Starting OpenStack; its logs go to {run}/log", flush=True)
    output("ip", "link", "set", "lo", "up")
    output("ip", "link", "add", "control", "up", "type", "bridge")
    output("ip", "address", "add", f"{CONTROLLER}/24", "dev", "control")
    os.environ["OS_CLIENT_CONFIG_FILE"] = str(run / "etc/clouds.yaml")
    lab = Lab(run)
    lab.lay_out()
    hosts = FakeHosts(lab) if lab.kind == "fake" else RealHosts(lab)
    services.start(lab, hosts)
    hosts.populate(tenant.create_project())
    print(f"OpenStack is up after {time.monotonic() - began:.0f} s", flush=True)
    return subprocess.call(command)


def main():
    if len(sys.argv) < 4 or sys.argv[2] not in KINDS:
        sys.exit(__doc__)
    folder = Path(sys.argv[1]).resolve()
    if not (folder / "python.stamp").exists():
        sys.exit(f"no lab is installed in {folder}: run `make cloud-install`")
    run = folder / sys.argv[2]
    try:
        isolated = os.getpid() == 1 and "TISVEP_LAB" in os.environ
        status = inside(run, sys.argv[3:]) if isolated else outside(run)
    except (LabError, pytest.skip.Exception, pytest.fail.Exception) as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        status = 1
    except KeyboardInterrupt:
        status = 130
    # Threads that still wait for a service must not hold the lab open.
    os._exit(status)


main()
