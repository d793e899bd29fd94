"""Debian 12 in a container, with systemd as its first process, sshd, and reboots that work."""

import shutil
import subprocess
import threading
from contextlib import contextmanager

from tests.conftest import ROOT, require_program
from tests.labs.cgroups import joining, own_cgroup
from tests.labs.processes import wait_for

_SYSTEM = ROOT / ".lab/debian"
_PACKAGES = "systemd,systemd-sysv,dbus,python3,openssh-server"
_REBOOT = 133
# Nspawn lays the container's cgroups out like those that it sees, so it is shown only the test's own.
# With --keep-unit and --register=no it looks for no systemd on the real machine.
_BOOT = """
mount -t cgroup2 none /sys/fs/cgroup
mount -t tmpfs none /run
mount -t overlay -o "lowerdir=$0,upperdir=$1/changes,workdir=$1/work" none "$1/root"
exec systemd-nspawn --boot --directory="$1/root" --machine=node --keep-unit --register=no \
    --resolv-conf=off --link-journal=no --console=passive
"""
_SPACES = ("--cgroup", "--mount", "--uts", "--pid", "--fork", "--mount-proc")


def fetch_debian():
    """Call it first, outside any namespace, since it downloads."""
    if not _SYSTEM.exists():
        unfinished = _SYSTEM.with_suffix(".new")
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.parent.mkdir(exist_ok=True)
        build = ("--quiet", "--variant=essential", f"--include={_PACKAGES}", "bookworm", unfinished)
        # Its mounts and its packages' scripts stay in a namespace of their own.
        subprocess.run(["unshare", "--mount", require_program("mmdebstrap"), *build], check=True)
        unfinished.rename(_SYSTEM)


class BootedDebian:
    def __init__(self, namespace, folder):
        self._namespace, self._folder = namespace, folder
        self._cgroup, self._switched_off = None, False
        self.boots = 0

    def keep_running(self):
        """Nspawn leaves each new boot to its caller."""
        status = _REBOOT
        while status == _REBOOT and not self._switched_off:
            with (
                own_cgroup() as self._cgroup,
                self._namespace.entered(),
                (self._folder / "log").open("a") as log,
            ):
                self.boots += 1
                command = [
                    *joining(self._cgroup),
                    "unshare",
                    *_SPACES,
                    "sh",
                    "-ec",
                    _BOOT,
                    _SYSTEM,
                    self._folder,
                ]
                status = subprocess.call(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def switch_off(self):
        self._switched_off = True
        if self._cgroup and self._cgroup.exists():
            (self._cgroup / "cgroup.kill").write_text("1")


@contextmanager
def booted_debian(namespace, folder, files):
    """`files` has the text of each, by its path from the root. They are the owner's alone."""
    require_program("systemd-nspawn")
    for name in ("changes", "work", "root"):
        (folder / name).mkdir(parents=True)
    for name, text in files.items():
        (path := folder / "changes" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
        path.write_text(text)
    machine = BootedDebian(namespace, folder)
    power = threading.Thread(target=machine.keep_running)
    power.start()
    try:
        wait_for(lambda: machine.boots)
        yield machine
    finally:
        while power.is_alive():
            machine.switch_off()
            power.join(1)
