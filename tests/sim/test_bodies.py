import mujoco
import numpy as np
from helpers import make, play
from numpy.testing import assert_allclose, assert_array_equal


def link_masses(robot, realism):
    """The true masses (episodes, links) of twenty episodes."""
    env = make(robot, realism=realism)
    masses = []
    for seed in range(20):
        env.reset(seed=seed)
        masses.append(env.model.body_mass[1:-1].copy())  # without the world and the payload
    return np.array(masses)


def posture_after_falling(model, start):
    data = mujoco.MjData(model)
    data.qpos[:] = start
    mujoco.mj_step(model, data, 200)
    return data.qpos


def test_the_true_robot_differs_by_level_and_by_seed(robot):
    exact = link_masses(robot, "ideal")
    assert (exact == exact[0]).all()

    stated_error = make(robot).setup.arm.robot.realism.mass_error
    for level, factor in (("nominal", 1), ("harsh", 2)):
        largest_error = np.abs(link_masses(robot, level) / exact - 1).max()
        assert 0.9 * factor * stated_error < largest_error <= factor * stated_error


def test_the_model_that_is_handed_out_has_shapes_and_moves_as_the_simulated_arm():
    env = make("panda", "carry", realism="harsh", seconds=0.1)
    play(env, seed=3)
    shown = env.model
    stepped = env.backend.simulation._batch.get_model(0)
    assert shown.ngeom > stepped.ngeom == 0

    home = env.setup.arm.robot.home
    assert_array_equal(posture_after_falling(shown, home), posture_after_falling(stepped, home))

    (payload_geom,) = np.flatnonzero(shown.geom_bodyid == shown.body("tool").id)
    declared_com = env.backend.observation["payload"][0, 1:4]
    assert_allclose(shown.geom_pos[payload_geom], declared_com, atol=1e-9)
