"""Usage: python -m tests.labs.openstack.compute_service HOST

Restarts nova-compute on a real host of the lab. That is the lab's maintenance of a node.
"""

import sys

import openstack

from tests.labs.machines import Machine
from tests.labs.openstack.lab import Lab

_KILL = "pid=$(cat /run/nova-compute.pid); kill -KILL $pid; while [ -e /proc/$pid ]; do sleep 0.05; done"
_START = """
echo $$ >/run/nova-compute.pid
exec nova-compute --config-file=etc/nova-compute.conf --config-file=/etc/addresses.conf
"""


def machine_of(lab, host):
    return Machine(int((lab.run / f"{host}.pid").read_text()), None)


def start_compute(lab, host):
    """It outlives this process."""
    lab.do(f"nova-{host}", *machine_of(lab, host).inside("setsid", "--fork", "bash", "-c", _START))


def kill_compute(lab, host):
    machine_of(lab, host).run("bash", "-ec", _KILL)


def revive_compute(lab, host):
    """Returns at its first heartbeat, which it sends once it takes requests."""
    nova = openstack.connect(cloud="root").compute

    def heartbeat():
        return next(nova.services(host=host, binary="nova-compute")).updated_at

    last = heartbeat()
    start_compute(lab, host)
    lab.until(f"nova-compute on {host}", lambda: heartbeat() != last)


if __name__ == "__main__":
    kill_compute(Lab.around(), sys.argv[1])
    revive_compute(Lab.around(), sys.argv[1])
