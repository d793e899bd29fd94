"""The tests that every platform passes. Inherit the classes in a pytest file, and supply a fixture `rig`."""

import pytest

# Makes a failed assertion show its values. It must come before the import.
pytest.register_assert_rewrite("tisvep.plugins.contract.checks")

from tisvep.plugins.contract.checks import FaultContract, MigrationContract, SteeringContract  # noqa: E402
from tisvep.plugins.contract.rig import Rig  # noqa: E402

__all__ = ["FaultContract", "MigrationContract", "Rig", "SteeringContract"]
