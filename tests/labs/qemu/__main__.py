"""Migrates a chain of three QEMU guests between two network namespaces, under traffic."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.labs.earlier_runs import move_aside
from tests.labs.qemu.figures import markdown
from tests.labs.qemu.image import LabError
from tests.labs.qemu.testbed import running_lab
from tisvep.journal.reader import read_run

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_RUN_PATIENCE = 60


def tell(text):
    print(text, file=sys.stderr, flush=True)


def on_ending(handler):
    for number in _ENDINGS:
        signal.signal(number, handler)


def interrupt(*_):
    # Nothing interrupts the clean-up, which is short.
    on_ending(lambda *_: None)
    raise KeyboardInterrupt


def run_campaign(lab, campaign, out, trials):
    process = lab.tisvep("run", campaign, "--out", out, "--trials", trials, "--yes", stdout=sys.stderr)
    try:
        status = process.wait()
    except KeyboardInterrupt:
        # The run ends in good order first, so that its journal does.
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(_RUN_PATIENCE)
        raise
    finally:
        if out.is_dir():
            lab.copy_logs(out)
    if status:
        raise LabError(f"`tisvep run {campaign}` ended with status {status}")
    return read_run(out)


def experiment(out, trials):
    load, direct_out = os.getloadavg()[0], Path(f"{out}-direct")
    tell("Starting two hosts and three guests")
    with tempfile.TemporaryDirectory(prefix="tisvep-lab-") as folder, running_lab(Path(folder)) as lab:
        accelerator = "on KVM" if "on KVM" in lab.send("host-1", "<MSG_ID=405>") else "emulated"
        move_aside(out, direct_out)
        chain = run_campaign(lab, ROOT / "experiments/sfc-downtime.yaml", out, trials)
        direct = run_campaign(lab, Path(__file__).with_name("direct.yaml"), direct_out, trials)
        on_ending(lambda *_: None)
    return markdown(chain, direct, accelerator, load)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.labs.qemu", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/lab"), metavar="RUN")
    parser.add_argument("--trials", type=int, default=10, metavar="N", help="for each mode")
    arguments = parser.parse_args()
    if arguments.trials < 1:
        parser.error("--trials must be at least 1")
    if os.geteuid():
        sys.exit("error: the lab needs root for its namespaces; run it again with sudo")
    on_ending(interrupt)
    try:
        print(experiment(arguments.out, arguments.trials))
    except (LabError, pytest.skip.Exception, pytest.fail.Exception) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        tell("Interrupted. The lab's namespaces and processes are gone.")
        sys.exit(130)


main()
