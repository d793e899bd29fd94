"""Machines that run a real libvirtd, whose guests are emulated."""

import os
import subprocess
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.conftest import require_program
from tests.labs.machines import machine
from tests.labs.processes import wait_for
from tests.labs.qemu.image import LabError

HERE = Path(__file__).parent
_START_LIMIT = 300
_PREPARE = """
# The domains and settings of a libvirt on the real machine have no business here.
mount --mkdir -t tmpfs none /etc/libvirt
# Libvirt tries KVM wherever the device exists, and in a virtual machine that can hang.
# If it could write to what stands there, it would spend seconds on probing QEMU anew for each guest.
touch /run/no-kvm
[ ! -e /dev/kvm ] || mount --bind -o ro /run/no-kvm /dev/kvm
# Debian's build looks this user up even though the guests run as root.
grep -q ^libvirt-qemu: /etc/passwd || echo libvirt-qemu:x:64055:64055::/:/bin/false >>/etc/passwd
grep -q ^libvirt-qemu: /etc/group || echo libvirt-qemu:x:64055: >>/etc/group
mkdir -p /var/lib/libvirt/images
install -D "$1" /run/emulator/qemu-system-x86_64
"""


def uri(address):
    return f"qemu+tcp://{address}/system"


def start_libvirtd(host, log):
    """Also starts again one that a test has killed. Its guests outlive it."""
    path = f"/run/emulator:{os.environ['PATH']}:/usr/sbin:/sbin"
    return _serve(host, log, require_program("libvirtd"), "--listen", env=os.environ | {"PATH": path})


def until_answering(host, libvirtd, log):
    def answers():
        if libvirtd.poll() is not None:
            raise LabError(f"libvirtd did not start: {log.read_text().strip()}")
        command = host.inside(require_program("virsh"), "--connect=qemu:///system", "version")
        return subprocess.run(command, capture_output=True).returncode == 0

    wait_for(answers, _START_LIMIT)


def _serve(host, log, *command, **options):
    with log.open("ab") as file:
        return host.start(
            *command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True, **options
        )


@contextmanager
def libvirt_hosts(namespaces, addresses, logs):
    """Makes a host of each namespace. Yields the machines and their libvirtd processes, both by name."""
    require_program("qemu-system-x86_64")
    with ExitStack() as stack:
        hosts, daemons = {}, {}
        for name, namespace in namespaces.items():
            host = hosts[name] = stack.enter_context(machine(namespace, name, addresses))
            host.run("bash", "-ec", _PREPARE, "prepare", HERE / "emulator")
            host.write("/etc/libvirt/qemu.conf", (HERE / "qemu.conf").read_text())
            # Libvirt refuses to migrate between hosts that share a UUID, as those of one machine would.
            settings = (HERE / "libvirtd.conf").read_text() + f'host_uuid = "{uuid.uuid4()}"\n'
            host.write("/etc/libvirt/libvirtd.conf", settings)
            _serve(host, logs / f"virtlogd-{name}.log", require_program("virtlogd"))
            daemons[name] = start_libvirtd(host, logs / f"libvirtd-{name}.log")
        for name, host in hosts.items():
            until_answering(host, daemons[name], logs / f"libvirtd-{name}.log")
        yield hosts, daemons
