import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play
from numpy.testing import assert_allclose, assert_array_equal

from pliant import InputError, Robot

PLANAR_ID = "pliant/Planar2R-Collide-v0"


def planar_arm(upper_arm=0.1492, forearm=0.381, **geometry):
    """The shipped 2R under another name, with these lengths (m) and any other changes to its geometry."""
    robot = Robot.load("planar2r")
    *post, upper_rod, lower_rod = robot.shapes
    shapes = [*post, upper_rod.replace(end=(upper_arm, 0, 0)), lower_rod.replace(end=(forearm, 0, 0))]
    geometry |= {"xyz": [robot.geometry.xyz[0], (upper_arm, 0, 0)], "flange_xyz": (forearm, 0, 0)}
    return robot.replace(name="Mine", geometry=geometry, shapes=shapes)


def test_standing_still_does_not_pay_in_collide():
    env = make("panda", "collide")
    still = np.mean([play(env, seed=seed, act=lambda time, first_q: first_q)["reward"].sum() for seed in range(4)])
    retreating = np.mean([play(env, "kfo", "retreat", seed=seed)["reward"].sum() for seed in range(4)])
    assert still < retreating - 20


def test_a_renamed_planar_arm_runs_the_same_episode(tmp_path):
    path = tmp_path / "mine.toml"
    Robot.load("planar2r").save(path)
    path.write_text(path.read_text().replace('name = "Planar2R"', 'name = "Mine"'))
    assert Robot.load(path).name == "Mine"

    shipped = play(gym.make(PLANAR_ID, seconds=1).unwrapped)
    for robot in (planar_arm(), path):
        renamed = play(gym.make(PLANAR_ID, robot=robot, seconds=1).unwrapped)
        for key in shipped:
            assert_array_equal(renamed[key], shipped[key], key)


def test_a_batch_of_renamed_planar_arms_runs_the_same_episodes():
    shipped = gym.make_vec(PLANAR_ID, num_envs=2)
    renamed = gym.make_vec(PLANAR_ID, num_envs=2, robot=planar_arm())
    assert renamed.ticks == shipped.ticks
    targets = shipped.reset(seed=0)[0]["q"]
    renamed.reset(seed=0)
    for _ in range(50):
        assert_array_equal(renamed.step(targets)[0]["reference"], shipped.step(targets)[0]["reference"])


def test_a_planar_arm_with_other_lengths_swings_up_into_the_papers_disc():
    robot = planar_arm(upper_arm=0.2, forearm=0.3)
    env = gym.make(PLANAR_ID, robot=robot).unwrapped
    assert env.ticks * env.dt == pytest.approx(25)
    assert "ft" not in env.observation_space.spaces
    assert gym.make_vec(PLANAR_ID, num_envs=2, robot=robot).ticks == env.ticks

    env = gym.make(PLANAR_ID, robot=robot, seconds=3).unwrapped
    run = play(env, "gmo", "stop")
    assert_allclose(run["reference"][-1, :3], [0.5, 0, 0.7], atol=0.005)
    assert_allclose(env.model.body("fixture").pos, [0.4, 0, 0.7])
    assert run["contact_link"].max() == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"upper_arm": 0.08, "forearm": 0.08}, "do not reach the disc"),
        ({"upper_arm": 0.4, "forearm": 0.4}, "below its base"),
    ],
)
def test_a_planar_arm_that_cannot_do_the_papers_experiment_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(PLANAR_ID, robot=planar_arm(**changes))


def test_the_papers_arm_has_no_other_task_whatever_its_name():
    with pytest.raises(InputError, match="one task"):
        make(planar_arm(), "push")


def test_a_users_own_two_joint_arm_keeps_the_ordinary_tasks():
    horizontal = planar_arm(rpy=[(0, 0, 0), (0, 0, 0)])
    assert make(horizontal, "collide").ticks == make("panda", "collide").ticks
    assert make(planar_arm(upper_arm=0.2), "push").ticks == make("panda", "push").ticks


def test_the_planar_arms_name_does_not_bring_its_task():
    ur5 = Robot.load("ur5")
    longer_ur5 = ur5.replace(name="Planar2R", geometry={"flange_xyz": (0, 0, 0.01)})
    assert make(longer_ur5, "collide").ticks == make(ur5, "collide").ticks
