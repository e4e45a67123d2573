import pytest

from pliant.identification.excite import design_excitation
from pliant.robots.arm import Arm


@pytest.fixture(scope="package")
def ur5_excitation():
    return design_excitation(Arm.assemble("ur5"))
