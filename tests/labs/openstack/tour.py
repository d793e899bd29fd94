"""Migrates a chain on the real cloud in two ways, and feeds a maintenance cycle to the rejuvenation model."""

import argparse
import json
import sys
import time
from contextlib import suppress
from pathlib import Path

from tests.labs.earlier_runs import move_aside
from tests.labs.openstack import testbed
from tests.labs.openstack.follow_packets import REQUESTS
from tests.labs.openstack.guests import FUNCTIONS, follow_requests
from tests.labs.qemu.image import LabError
from tisvep.journal.reader import read_run

PROCEDURES = ("sfc-downtime", "sfc-keep-rules")
MODEL = "chain-2n-rejuvenation"
_AGENTS_CATCH_UP = 5  # Seconds.


def _measure(campaign, inventory, out, trials):
    """A busy neutron can build a chain that carries no packets. That trial fails, and gives no sample."""
    for _ in range(2):
        move_aside(out)
        with suppress(LabError):
            testbed.tisvep("run", campaign, "-i", inventory, "--out", out, "--trials", trials, "--yes")
        if (run := read_run(out)).completed and not run.left_behind:
            return
        testbed.delete_chain(inventory)
        time.sleep(_AGENTS_CATCH_UP)
        testbed.create_chain(inventory)
    raise LabError(f"{campaign.name} gave no result in two runs")


def tour(folder, trials, cycles):
    """Gives the packets that each function forwarded: first with no rules, then after each createChain."""
    folder.mkdir(parents=True)
    inventory = testbed.whole_chain(folder)
    _, unsteered = follow_requests(REQUESTS)
    testbed.create_chain(inventory)
    try:
        for name, count in (dict.fromkeys(PROCEDURES, trials) | {"rejuvenation": cycles}).items():
            _measure(testbed.campaign(folder, name), inventory, folder / name, count)
    finally:
        testbed.delete_chain(inventory)
    testbed.tisvep("report", *(folder / name for name in PROCEDURES), "--out", folder / "procedures.html")
    testbed.tisvep("report", folder / "rejuvenation", "--model", MODEL, "--out", folder / "rejuvenation.html")
    return unsteered, [json.loads(line) for line in (folder / "packets.log").read_text().splitlines()]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.labs.openstack.tour", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/cloud"), metavar="FOLDER")
    parser.add_argument("--trials", type=int, default=6, metavar="N", help="for each procedure")
    parser.add_argument("--cycles", type=int, default=3, metavar="N", help="of maintenance")
    arguments = parser.parse_args()
    move_aside(arguments.out)
    try:
        unsteered, steered = tour(arguments.out.resolve(), arguments.trials, arguments.cycles)
    except LabError as error:
        sys.exit(f"error: {error}")
    testbed.tisvep("compare", *(arguments.out / name for name in PROCEDURES))
    for name in FUNCTIONS:
        print(
            f"Of {REQUESTS} requests, {name} forwarded {unsteered[name]} packets without the rules, and at "
            f"least {min(it[name] for it in steered)} after each of {len(steered)} migrations."
        )


if __name__ == "__main__":
    main()
