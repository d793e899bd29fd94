import os

import pytest


@pytest.fixture(scope="session")
def admin():
    if "TISVEP_LAB" not in os.environ:
        pytest.skip("needs the cloud: run `make test-cloud`")
    import openstack

    return openstack.connect(cloud="admin")


def pytest_itemcollected(item):
    # The SDK warns of its own future, whatever is asked of it.
    item.add_marker(pytest.mark.filterwarnings("ignore::openstack.warnings.RemovedInSDK60Warning"))
