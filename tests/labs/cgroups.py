"""A cgroup of the test's own, for a systemd that must not see the machine's."""

import os
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.labs.processes import wait_for


def joining(cgroup):
    return ["sh", "-c", 'echo $$ > "$0/cgroup.procs" && exec "$@"', cgroup]


def unavailable(cause):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"a sandbox needs root and cgroup2: {cause}")


def _removed(cgroup):
    for folder, _, _ in os.walk(cgroup, topdown=False):
        with suppress(OSError):
            Path(folder).rmdir()
    return not cgroup.exists()


@contextmanager
def own_cgroup():
    mounts = [item.mountpoint for item in psutil.disk_partitions(all=True) if item.fstype == "cgroup2"]
    if not mounts:
        unavailable("none is mounted")
    parent = Path(mounts[0] + Path("/proc/self/cgroup").read_text().partition("0::")[2].strip())
    cgroup = parent / f"tisvep-test-{uuid.uuid4().hex[:8]}"
    try:
        cgroup.mkdir()
    except OSError as error:
        unavailable(error)
    try:
        yield cgroup
    finally:
        wait_for(lambda: _removed(cgroup))
