"""A short `make cloud`: real nova, libvirt, Open vSwitch and networking-sfc, with packets."""

import pytest

from tests.labs.openstack.guests import FUNCTIONS, page
from tests.labs.openstack.tour import PROCEDURES, tour
from tests.report.reports import words
from tisvep.journal.reader import read_run

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(1200)]


def test_a_chain_moves_with_its_packets_and_its_absence_is_told(admin, tmp_path):
    boots, folder = [page(name) for name in FUNCTIONS], tmp_path / "cloud"

    unsteered, steered = tour(folder, trials=1, cycles=1)

    assert unsteered == dict.fromkeys(FUNCTIONS, 0)
    assert [list(counts) for counts in steered[-4:]] == [list(FUNCTIONS)] * 4
    removed, kept = (read_run(folder / name) for name in PROCEDURES)
    first, second = ({name: samples[0] for name, samples in run.series().items()} for run in (removed, kept))
    assert first["chain.unsteered"].lower > first["chain.migrate"].lower
    assert second["chain.unsteered"].upper < first["chain.unsteered"].lower
    assert any("bypassed the functions" in warning for warning in removed.warnings())
    assert "host.maintain" in words(folder / "rejuvenation.html")
    assert [page(name, timeout=30) for name in FUNCTIONS] == boots
    assert {server.compute_host for server in admin.compute.servers()} == {"compute-1"}
    assert list(admin.network.sfc_port_pairs()) == []
