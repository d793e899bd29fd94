import pytest

from tisvep.plugins.contract import FaultContract, MigrationContract, SteeringContract

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(900)]


class TestShippedChain(SteeringContract, FaultContract):
    pass


class TestLightChain(MigrationContract):
    @pytest.fixture
    def rig(self, rig):
        rig.use_one_port_servers("nat", "proxy")
        return rig
