import numpy as np

from pliant.identification.parameters import Parameterisation
from pliant.robots.arm import Arm


def test_any_parameters_are_a_physical_robot(robot):
    arm = Arm.assemble(robot)
    parameterisation = Parameterisation(arm, fits_torque_constants=robot == "ur5")
    for x in np.random.default_rng(0).normal(0, 2, (20, parameterisation.size)):
        changed = arm.robot.replace(**parameterisation.robot_changes(x))  # which refuses what is not physical
        assert changed.links != arm.robot.links
