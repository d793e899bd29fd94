import pytest

from tisvep.plugins.contract import FaultContract, MigrationContract, SteeringContract

pytestmark = pytest.mark.lab


class TestQemu(SteeringContract, MigrationContract, FaultContract):
    pass
