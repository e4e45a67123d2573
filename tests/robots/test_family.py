"""`Robot.family`, by which a robot gets the tuned gains and the shipped policy of its model of arm."""

import numpy as np
import pytest
from helpers import make, play
from numpy.testing import assert_array_equal

from pliant import InputError, Robot

TWO_LINKS = """<mujoco model="pendulum"><worldbody>
  <body pos="0 0 0.1"><joint axis="0 0 1"/><geom type="capsule" fromto="0 0 0 0 0 0.4" size="0.05"/>
    <body pos="0 0 0.4"><joint axis="0 1 0"/><geom type="capsule" fromto="0 0 0 0.4 0 0" size="0.04"/></body>
  </body>
</worldbody></mujoco>"""


def lengthened(robot):
    """The robot with its last link offset 1 mm longer."""
    d = list(robot.geometry.d)
    d[-1] += 0.001
    return robot.replace(geometry={"d": d})


def guided_actions(robot, controller):
    """The commands of an episode of Guide that lasts until the person is pushing."""
    actions = play(make(robot, "guide", seconds=1.5), "oracle", controller)["action"]
    assert np.ptp(actions, axis=0).max() > 0.01
    return actions


@pytest.mark.parametrize("name", Robot.shipped())
def test_a_shipped_robot_keeps_its_family_when_renamed(name):
    robot = Robot.load(name)
    assert robot.family == robot.name
    assert robot.replace(name="left arm").family == robot.name


def test_no_two_shipped_robots_are_of_one_family():
    families = {Robot.load(name).replace(name="left arm").family for name in Robot.shipped()}
    assert len(families) == len(Robot.shipped())


def test_the_ur5e_is_no_ur5_whatever_its_name():
    assert Robot.load("ur5e").family == "UR5e"
    assert Robot.load("ur5e").replace(name="UR5").family == "UR5e"
    assert Robot.load("ur5").replace(name="UR5e").family == "UR5"


def test_the_source_of_the_geometry_does_not_count():
    robot = Robot.load("ur5").replace(name="left arm", geometry={"source": {"all": "read: the manual"}})
    assert robot.family == "UR5"


def test_with_another_geometry_the_name_is_the_family():
    robot = lengthened(Robot.load("ur5"))
    assert robot.replace(name="long arm").family == "long arm"
    assert robot.family == "UR5"  # so a calibrated arm can stay in the family by keeping its name


def test_an_identified_robot_stays_in_its_family(pliant_command):
    nominal = Robot.load("ur5").replace(name="left arm")
    nominal.save("nominal.toml")
    status, _, error = pliant_command("run", "UR5-Track-v0", "--record", "log.csv")
    assert status == 0, error
    status, _, error = pliant_command("identify", "log.csv", "--robot", "nominal.toml", "--out", "identified.toml")
    assert status == 0, error

    identified = Robot.load("identified.toml")
    assert identified.friction != nominal.friction
    assert identified.family == "UR5"


def test_an_imported_robot_is_a_new_family(pliant_command, tmp_path):
    (tmp_path / "pendulum.xml").write_text(TWO_LINKS)
    status, _, error = pliant_command("import", "pendulum.xml", "--like", "ur5", "--out", "arm.toml")
    assert status == 0, error
    assert Robot.load("arm.toml").family == "pendulum"


@pytest.mark.parametrize("controller", ["admittance", "learned"])
def test_a_renamed_panda_gets_the_pandas_tuned_gains_and_shipped_policy(controller):
    renamed = Robot.load("panda").replace(name="left arm")
    assert_array_equal(guided_actions(renamed, controller), guided_actions("panda", controller))


def test_another_family_gets_neither():
    stranger = lengthened(Robot.load("panda")).replace(name="long arm")
    with pytest.warns(UserWarning, match="No tuned gains ship for the long arm"):
        guided_actions(stranger, "admittance")
    with pytest.raises(InputError, match="No policy is shipped for the long arm"):
        guided_actions(stranger, "learned")
