"""One server on real nova and libvirt. It needs no networking-sfc, so it runs with OVN too."""

import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.conftest import ROOT
from tests.labs.openstack import testbed
from tests.labs.openstack.compute_service import kill_compute, machine_of, revive_compute
from tests.labs.openstack.guests import page
from tests.labs.openstack.lab import Lab
from tests.labs.openstack.manual import commands_under
from tests.labs.processes import TISVEP, started, wait_for
from tisvep.journal.reader import read_run

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(900)]

CAMPAIGN = ROOT / "experiments/vm-migration.yaml"
HOSTS = ["compute-1", "compute-2"]


@pytest.fixture
def web(admin):
    """Afterwards it runs where it did, and has not booted anew."""
    server, boot = admin.compute.find_server("web"), wait_for(lambda: page("web"))
    yield server
    virsh("migrate-setspeed", server.instance_name, 1024)
    server = admin.compute.get_server(server)
    assert (server.compute_host, server.status) == ("compute-1", "ACTIVE")
    assert wait_for(lambda: page("web")) == boot


def virsh(*words):
    return machine_of(Lab.around(), "compute-1").run("virsh", *words)


def records(admin, web):
    return [it.status for it in admin.compute.migrations(server_id=web.id)]


@contextmanager
def slow_migration(web, folder):
    """Gives the run once memory is flowing, at a rate at which it will not end."""
    inventory = testbed.one_server(folder, "admin", hosts=HOSTS)
    command = ("run", CAMPAIGN, "-i", inventory, "--out", folder / "run", "--trials", 1, "--yes")
    with started("env", "--default-signal=INT", *TISVEP, *command) as process:
        virsh("migrate-setspeed", web.instance_name, 1)
        wait_for(lambda: "Memory processed" in virsh("domjobinfo", web.instance_name), 120)
        yield process


def test_a_manager_who_sees_no_host_times_a_server(web, tmp_path):
    inventory = testbed.one_server(tmp_path, "manager")
    testbed.tisvep("run", CAMPAIGN, "-i", inventory, "--out", tmp_path / "run", "--trials", 1, "--yes")
    run = read_run(tmp_path / "run")
    assert (sorted(run.series()), run.left_behind) == (["chain.migrate", "vm.web.migrate"], [])


def test_ctrl_c_lets_a_transfer_end_and_brings_the_server_home(admin, web, tmp_path):
    with slow_migration(web, tmp_path) as process:
        process.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        virsh("migrate-setspeed", web.instance_name, 1024)
        assert process.wait(120) == 130
    assert (records(admin, web)[:2], read_run(tmp_path / "run").left_behind) == (["completed"] * 2, [])


def test_a_server_that_ends_in_error_is_left_behind_until_an_admin_has_mended_it(
    admin, web, tmp_path, tisvep
):
    with slow_migration(web, tmp_path) as process:
        virsh("domjobabort", web.instance_name)
        assert process.wait(60) == 1
    [left] = read_run(tmp_path / "run").left_behind
    assert f"openstack server set --state active {web.id}" in left
    wait_for(lambda: records(admin, web)[0] == "error")
    admin.compute.reset_server_state(web, "active")
    assert tisvep("cleanup", tmp_path / "run").status == 0


def test_the_binding_that_a_killed_compute_service_leaves_is_named_and_the_manual_cures_it(
    admin, web, tmp_path, tisvep
):
    with slow_migration(web, tmp_path) as process:
        kill_compute(Lab.around(), "compute-1")
        revive_compute(Lab.around(), "compute-1")
        assert process.wait(120) == 1
    again = ("run", CAMPAIGN, "-i", tmp_path / "admin.yaml", "--trials", 2, "--yes", "--out")

    refused = tisvep(*again, tmp_path / "refused")

    port = admin.network.find_port("web-port").id
    assert f"port {port} of web still has a binding on compute-2" in " ".join(
        (refused.out + refused.err).split()
    )
    cure = commands_under("After a crash", PORT=port, HOST="compute-2", SERVICE="root")
    subprocess.run(["bash", "-ec", cure], check=True)
    virsh("migrate-setspeed", web.instance_name, 1024)
    tisvep(*again, tmp_path / "cured")
    # The first is rolled back, which clears away the half-copied disk.
    assert [trial.status for trial in read_run(tmp_path / "cured").trials] == ["failed", "ok"]
