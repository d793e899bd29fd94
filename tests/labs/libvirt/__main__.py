"""Runs experiments/migration-tuning.yaml on two libvirt hosts, under a guest that rewrites its memory."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.labs.earlier_runs import move_aside
from tests.labs.libvirt.testbed import libvirt_lab
from tests.labs.processes import TISVEP
from tests.labs.qemu.image import LabError


def experiment(out, trials):
    with tempfile.TemporaryDirectory(prefix="tisvep-lab-") as folder, libvirt_lab(Path(folder)) as lab:
        lab.boot("cache", memory=512, dirty=32)
        lab.until_booted()
        move_aside(out)
        files = (lab.tuning_campaign("20 s", trials=trials), "-i", lab.one_guest_inventory())
        with lab.client.entered():
            status = subprocess.call([*TISVEP, "run", *files, "--out", out, "--yes"])
    return status or subprocess.call([*TISVEP, "report", out])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.labs.libvirt", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/tuning"), metavar="RUN")
    parser.add_argument("--trials", type=int, default=5, metavar="N", help="for each setting")
    arguments = parser.parse_args()
    if os.geteuid():
        sys.exit("error: the lab needs root for its namespaces; run it again with sudo")
    try:
        sys.exit(experiment(arguments.out, arguments.trials))
    except (LabError, pytest.skip.Exception, pytest.fail.Exception) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


main()
