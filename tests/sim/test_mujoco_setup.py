import pytest
from helpers import make, play
from mujoco.batch import Batch
from numpy.testing import assert_allclose

from pliant import Realism
from pliant.robots.arm import Arm
from pliant.robots.dynamics.mujoco_model import build_spec
from pliant.sim.mujoco_setup import field_offset


def test_halving_the_physics_step_changes_little(robot):
    def run(physics_step):
        return play(make(robot, realism=Realism(physics_step=physics_step), seconds=4), "kfo", "admittance", seed=3)

    coarse = run(1e-3)
    fine = run(5e-4)
    assert_allclose(coarse["reward"].sum(), fine["reward"].sum(), rtol=0.02)
    assert_allclose(coarse["true_pose"], fine["true_pose"], atol=2e-3)


def test_a_rate_that_is_no_multiple_of_a_millisecond():
    env = make("panda", rate=400)
    assert env.dt == 0.0025
    assert_allclose(env.model.opt.timestep, 0.0025 / 3)


def test_only_a_field_of_the_state_has_an_offset_into_it():
    batch = Batch(build_spec(Arm.assemble("ur5")).compile(), 2, 1)
    batch.bind("qvel")[1, 3] = 7.0
    assert batch.state[1, field_offset(batch, "qvel") + 3] == 7.0
    with pytest.raises(AssertionError, match="qfrc_bias is no view"):
        field_offset(batch, "qfrc_bias")
