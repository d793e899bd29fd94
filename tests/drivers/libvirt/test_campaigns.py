"""The shipped campaigns on two real libvirtd, from agents on the user's own machine."""

import re
import signal
from contextlib import contextmanager
from subprocess import PIPE, STDOUT

import pytest

from tests.conftest import ROOT
from tests.labs.processes import TISVEP, started, wait_for
from tests.report.reports import words
from tisvep.journal.reader import read_run

pytestmark = [pytest.mark.lab, pytest.mark.timeout(600)]

AT_HOME = {"host-1": ["cache"], "host-2": []}
VM_MIGRATION = ROOT / "experiments/vm-migration.yaml"


@contextmanager
def running(lab, campaign, out, *flags):
    command = ("run", campaign, "-i", lab.one_guest_inventory(), "--out", out, "--yes", *flags)
    with lab.client.entered(), started(*TISVEP, *command, stdout=PIPE, stderr=STDOUT) as process:
        yield process


def run(lab, campaign, out, *flags):
    with running(lab, campaign, out, *flags) as process:
        said = process.communicate()[0]
    assert process.returncode == 0, said
    assert lab.running() == AT_HOME
    return read_run(out)


def last_job(lab):
    """Libvirt's own account of the migration that brought the guest home, by its command line."""
    lines = lab.virsh("host-1", "domjobinfo", "--completed", "--rawstats", "cache").splitlines()
    return {key: int(value) for key, _, value in (line.partition(": ") for line in lines) if value.isdigit()}


def test_a_guest_with_a_local_disk_is_timed_and_ends_as_it_was_defined(lab, tmp_path, tisvep):
    lab.boot("cache", disk=True)
    lab.until_booted()
    series = run(lab, VM_MIGRATION, tmp_path / "run", "--trials", 2).series()
    assert {name: len(samples) for name, samples in series.items()} == dict.fromkeys(
        ["chain.migrate", "vm.cache.migrate", "vm.cache.downtime"], 2
    )
    job, gap = last_job(lab), series["vm.cache.downtime"][-1]
    # The hosts share a clock, so the figure that spans them holds the one that does not.
    assert 0 < gap.upper <= job["downtime"] / 1000 + 0.003
    assert series["vm.cache.migrate"][-1].upper >= job["time_elapsed"] / 1000
    assert lab.virsh("host-1", "list", "--name", "--persistent") == "cache"
    assert lab.virsh("host-2", "list", "--name", "--all") == ""
    assert wait_for(lab.get) == "tisvep\n"


def test_too_slow_a_migration_is_cancelled_and_post_copy_switches_over_in_time(lab, tmp_path, tisvep):
    lab.boot("cache", dirty=16)
    lab.until_booted()
    factors = {"bandwidth": ["1 MiB/s", "128 MiB/s"], "max_downtime": ["2 s"], "method": ["pre-copy"]}
    found = run(lab, lab.tuning_campaign("12 s", factors=factors, trials=1), tmp_path / "run")
    [slow] = [it for it in found.series()["chain.migrate"] if it.factors["bandwidth"] == "1 MiB/s"]
    assert (slow.lower > 11, slow.upper) == (True, None)
    assert lab.virsh("host-1", "migrate-getmaxdowntime", "cache") == "300"
    assert tisvep("report", tmp_path / "run", "--out", tmp_path / "report.html").status == 0
    assert re.search(r"=1 MiB/s 0 of 1 .*=128 MiB/s 1 of 1", words(tmp_path / "report.html"))

    factors = {"bandwidth": ["32 MiB/s"], "max_downtime": ["20 ms"], "method": ["post-copy"]}
    found = run(lab, lab.tuning_campaign("1 min", factors=factors, trials=3), tmp_path / "post-copy")
    # The ballast alone takes half a second at this bandwidth.
    assert [it.upper > 0.5 for it in found.series()["chain.migrate"]] == [True] * 3


def test_ctrl_c_cancels_a_migration_and_puts_the_guests_limit_back(lab, tmp_path):
    lab.boot("cache")
    lab.until_booted()
    factors = {"bandwidth": ["1 MiB/s"], "max_downtime": ["20 ms"], "method": ["pre-copy"]}
    with running(lab, lab.tuning_campaign("5 min", factors=factors), tmp_path / "run") as process:
        wait_for(lambda: "Memory processed" in lab.virsh("host-1", "domjobinfo", "cache"))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=25)
    assert (lab.running(), read_run(tmp_path / "run").left_behind) == (AT_HOME, [])
    assert lab.virsh("host-1", "domjobinfo", "cache").split() == ["Job", "type:", "None"]
    assert lab.virsh("host-1", "migrate-getmaxdowntime", "cache") == "300"
