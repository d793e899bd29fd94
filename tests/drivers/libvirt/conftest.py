import pytest

from tests.labs.libvirt.testbed import libvirt_lab


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    pytest.importorskip("libvirt", reason="libvirt-python is not installed; `make test-lab` installs it")
    with libvirt_lab(tmp_path_factory.mktemp("libvirt")) as lab:
        yield lab


@pytest.fixture
def lab(hosts):
    yield hosts
    hosts.discard_guests()
