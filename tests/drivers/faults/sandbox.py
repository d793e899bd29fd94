"""Namespaces of every kind and a cgroup, for a systemd, a Podman or a file system of the test's own."""

import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.conftest import require_program
from tests.labs.cgroups import joining, own_cgroup, unavailable

_KINDS = ("--cgroup", "--mount", "--net", "--ipc", "--uts", "--pid")
# These mounts hide the machine's own sockets and state. All ends when the input closes.
_SET_UP = """
for folder in /run /var/lib /var/cache /dev/shm; do mount -t tmpfs none $folder; done
mount -t cgroup2 none /sys/fs/cgroup
mkdir /sys/fs/cgroup/visitors
echo ready
read -r line
"""


class Sandbox:
    def __init__(self, folder, pid, cgroup, stack):
        self.folder, self.root, self._stack = folder, Path(f"/proc/{pid}/root"), stack
        (folder / "bin").mkdir()
        self.inside = [
            *joining(cgroup / "visitors"),
            *("nsenter", "--target", pid, *_KINDS),
            *("env", "-u", "DBUS_SESSION_BUS_ADDRESS", "-u", "CONTAINER_HOST", "-u", "DOCKER_CONTEXT"),
            *(f"PATH={folder / 'bin'}:{os.environ['PATH']}", f"HOME={folder}", "XDG_RUNTIME_DIR=/run"),
        ]

    def run(self, *command):
        done = subprocess.run(list(map(str, [*self.inside, *command])), capture_output=True, text=True)
        assert done.returncode == 0, f"{command}: {done.stderr}"
        return done.stdout.strip()

    def start(self, *command):
        """A process that ends with the sandbox."""
        self._stack.enter_context(subprocess.Popen(list(map(str, [*self.inside, *command]))))

    def preset(self, program, *options):
        """Inside, the real program always gets these options."""
        path = self.folder / "bin" / program
        path.write_text(f'#!/bin/sh\nexec {require_program(program)} {" ".join(options)} "$@"\n')
        path.chmod(0o755)


@contextmanager
def sandboxed(folder):
    with own_cgroup() as cgroup, ExitStack() as stack:
        visitors = stack.enter_context(ExitStack())
        command = [*joining(cgroup), require_program("unshare"), *_KINDS, "--fork", "--mount-proc"]
        holder = stack.enter_context(
            subprocess.Popen([*command, "sh", "-ec", _SET_UP], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        if not holder.stdout.readline():
            unavailable("unshare or mount failed")
        yield Sandbox(folder, psutil.Process(holder.pid).children()[0].pid, cgroup, visitors)
