import pytest

from tests.campaign.files import Files
from tisvep import run_campaign


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture(scope="session")
def migration(tmp_path_factory):
    out = tmp_path_factory.mktemp("api") / "migration"
    return run_campaign("sfc-migration", "openstack", out=out, dry_run=True, seed=1, trials=12)
