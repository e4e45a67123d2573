import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import assert_within_limits, make, play, steady
from numpy.testing import assert_allclose, assert_array_equal

import pliant
from pliant import InputError, Person, Script
from pliant.envs.tasks.reward import WORST_COST
from pliant.sim.hand_trajectories import Move


def test_recorded_actions_give_the_same_run_in_a_new_process(tmp_path):
    run = play(make("ur5", seconds=2), "kfo", "fast-return", seed=5)
    np.save(tmp_path / "actions.npy", run["action"][:-1])
    program = """
import gymnasium as gym, numpy as np, pliant
env = gym.make("pliant/UR5-Push-v0", seconds=2)
policy, (observation, _) = pliant.make_policy(env, "kfo", "track"), env.reset(seed=5)
for action in np.load("actions.npy"):
    policy(observation)
    observation, *_ = env.step(action)
policy(observation)
np.save("end.npy", [observation["q"], observation["tau"], policy.estimate.wrench])
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert_array_equal(np.load(tmp_path / "end.npy"), [run[key][-1] for key in ("q", "tau", "estimate.wrench")])


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_batch_and_its_policy_restart_a_finished_arm_on_the_next_step(mode):
    envs = gym.make_vec("pliant/UR5-Push-v0", 2, mode, seconds=0.4, person=steady([60, 0, 0]))
    single = make(seconds=0.4, person=steady([60, 0, 0]))
    play(single, seed=4)
    second_episode = play(single, "kfo", "admittance", seed=None)
    policy = pliant.make_policy(envs, "kfo", "admittance")
    (observations, _) = envs.reset(seed=3)
    for tick in range(1, 102):
        observations, rewards, _, truncated, _ = envs.step(policy(observations))
        assert truncated.all() == (tick in (50, 101))
        assert tick != 51 or not (observations["time"].any() or rewards.any())
    assert_array_equal(observations["q"][1], second_episode["q"][-1])


def test_returned_arrays_are_the_callers_own():
    env = make()
    observation, info = env.reset(seed=0)
    kept = observation["q"].copy(), info["true_q"].copy()
    for _ in range(20):
        env.step(kept[0] + 0.1)
    assert_array_equal((observation["q"], info["true_q"]), kept)


def test_bang_bang_actions_reach_the_servo_within_the_limits(robot):
    env = make(robot, realism="ideal", person=None, seconds=1)
    run = play(env, act=lambda time, first_q: first_q + (-1) ** int(20 * time))
    assert_within_limits(env.setup.arm.robot, run["q_ref"], env.dt)


def test_track_asks_for_the_papers_circle_and_the_arm_follows(robot):
    run = play(make(robot, "track", person=None, seconds=6))
    lap = run["time"] >= 2
    spokes = run["reference"][lap, :3] - run["reference"][0, :3]
    assert_allclose(np.linalg.norm(spokes, axis=1), 0.2)
    assert_allclose(spokes[0], spokes[-1], atol=1e-9)
    assert np.linalg.norm((run["true_pose"] - run["reference"])[lap, :3], axis=1).max() < 0.02


def test_the_tool_feels_the_stated_stiffness_of_the_hand():
    """The arm withdraws slowly from a hand that holds still."""
    env = make("lwr", realism="ideal", hand_stiffness=800, seconds=3)
    env.backend._task.moves = lambda rng: [Move(start=0.1, duration=0.1, hold=9)]
    run = play(env, act=lambda time, first_q: first_q + np.eye(7)[0] * 0.05 * np.clip(time - 0.5, 0, 1))
    assert_allclose(run["wrench"][-1, :3], -800 * (run["pose"][-1] - run["pose"][0])[:3], atol=0.05)


def test_the_hand_grasps_drags_twists_and_lets_go(robot):
    run = play(make(robot), "oracle", "admittance")
    assert np.count_nonzero(np.diff(run["grip"] > 0)) == 4
    assert not run["wrench"][run["grip"] == 0].any()
    away = np.linalg.norm((run["true_pose"] - run["reference"])[:, :3], axis=1)
    assert away.max() > 0.1 > 0.01 > away[-1]
    assert np.abs(run["wrench"][:, 3:]).max() > 1


def test_the_populations_share_no_stiffness():
    rng = np.random.default_rng(0)
    train, test = (np.array([Person().draw(name, rng)["stiffness"] for _ in range(500)]) for name in ("train", "test"))
    edges = np.geomspace(300, 1000, 21)
    assert not set(np.digitize(train, edges)) & set(np.digitize(test, edges))


def test_a_script_acts_whatever_the_arm_does(tmp_path):
    (path := tmp_path / "forces.csv").write_text("time,ref_fx,ref_fy,ref_fz\n5,0,0,0\n5.4,8,0,-4\n5.8,0,0,0\n")
    run = play(make(person=Script.load(path), seconds=1), "oracle", "admittance")
    assert_allclose(
        run["wrench"][:, :3], np.outer(np.interp(run["time"], [0, 0.4, 0.8], [0, 1, 0]), [8, 0, -4]), atol=1e-9
    )


def test_failing_costs_more_than_any_way_of_going_on():
    env = make(person=None, seconds=3)
    run = play(env, act=lambda time, first_q: first_q + np.eye(6)[1] * 1.4)
    assert run["time"][-1] < 2
    assert run["true_pose"][-1, 2] <= 0
    assert_allclose(run["reward"][-1], -WORST_COST * (3 + env.dt - run["time"][-1]))


def test_a_picture_shows_the_arm(robot, unavailable):
    env = make(robot, render_mode="rgb_array", person=None)
    try:
        pictures = [
            env.reset(options={"q": np.add(env.setup.arm.robot.home, turn)}) and env.render() for turn in (0, 0.3)
        ]
    except InputError as error:
        unavailable(str(error))
    env.close()
    assert pictures[0].shape == (480, 640, 3)
    assert 0.03 < (pictures[0] != pictures[1]).any(axis=2).mean() < 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"realism": "real"}, "Choose from: ideal, nominal, harsh"),
        ({"rate": 0}, "rate"),
        ({"rate": float("nan")}, "finite"),
        ({"hand_stiffness": -5}, "hand_stiffness must be positive"),
        ({"paylod": "cylinder"}, "Did you mean 'payload'"),
        ({"payload": 2.0}, "A payload is a name, a file"),
        ({"person": "me"}, "person must be"),
        ({"population": "all"}, "population"),
        ({"control": "current"}, "position, torque"),
        ({"servo": "roveda"}, "is for 7 joints"),
        ({"obstacle_stiffness": 100}, "Collide and Insert"),
        ({"task": "collide", "obstacle_stiffness": 1e9}, "at most"),
        ({"task": "insert", "payload": "cylinder"}, "its own bearing"),
        ({"robot": "planar2r"}, "one task"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        make(**options)


@pytest.mark.parametrize(("action", "cause"), [([0] * 5, "shape"), ([np.nan] * 6, "finite"), ("up", "numbers")])
def test_a_bad_action_is_refused_and_changes_nothing(action, cause):
    env = make()
    other = make()
    target = env.reset(seed=0)[0]["q"] + 0.01
    other.reset(seed=0)
    with pytest.raises(InputError, match=cause):
        env.step(action)
    assert_array_equal(env.step(target)[0]["tau"], other.step(target)[0]["tau"])


def test_a_start_outside_the_limits_is_refused():
    with pytest.raises(InputError, match="joint 3's limits"):
        make("panda").reset(options={"q": [0, 0, 0, 0.13, 0, 1, 0]})
