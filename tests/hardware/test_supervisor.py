"""The supervisor in simulation, and what is refused before any connection is made."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play, steady

import pliant
from pliant.hardware.address import Address
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.kinematics import tool_poses

LIMP = "admittance(stiffness=0, damping=[40, 1], mass=[4, 0.1])"


def pushed(robot, force, safety, seconds):
    script = pliant.Script([0, 0.2, seconds - 0.2, seconds, 99], np.outer([0, 1, 1, -1, -1], force))
    env = make(robot, realism="ideal", person=script, safety=safety, seconds=seconds + 0.5)
    return play(env, "oracle", LIMP), env


def test_a_push_meets_the_speed_limit_then_the_workspace_and_returns_at_once(robot):
    run, env = pushed(robot, [0, 30, 0], pliant.Safety(workspace=0.2), seconds=2)
    commanded = tool_poses(env.setup.arm.chain, run["q_ref"])[0][:, :3]
    assert 0.22 < np.linalg.norm(np.diff(commanded, axis=0), axis=1).max() / env.dt < 0.25
    away = np.linalg.norm(run["true_pose"][:, :3] - run["true_pose"][0, :3], axis=1)
    assert np.linalg.norm(run["true_twist"][:, :3], axis=1).max() < 0.3, "the servo overshoots"
    assert 0.19 < away.max() < 0.201
    assert away[-1] < away.max() - 0.08


def test_the_arm_stays_above_the_floor(robot):
    run, env = pushed(robot, [0, 0, -30], pliant.Safety(floor=0.2, workspace=1), seconds=2.5)
    assert 0.219 < Clearance(env.setup.arm, 0.02).least(run["true_q"][::20])[0] < 0.235


def test_the_arm_stays_off_itself():
    def least_gap(safety):
        env = make(realism="ideal", person=None, safety=safety, seconds=6)
        act = lambda time, q: q + np.array([0, -0.3, 1.35, 0.3, 0, 0]) * min(time / 4, 1)  # noqa: E731
        return Clearance(env.setup.arm, 0.02).least(play(env, act=act)["true_q"][::10])[1]

    assert least_gap(None) < 0 < 0.018 < least_gap(pliant.Safety(workspace=2, floor=-1, speed=1, lead=1))


def test_raw_targets_are_slowed_and_a_far_one_stops_the_arm():
    near, far = (
        play(
            make(person=None, safety=pliant.Safety(), seconds=1), act=lambda time, q, step=step: q + step * np.eye(6)[0]
        )
        for step in (0.18, 0.3)
    )
    assert np.linalg.norm(near["true_twist"][:, :3], axis=1).max() < 0.3
    assert near["true_q"][-1, 0] - near["true_q"][0, 0] == pytest.approx(0.18, abs=2e-3)
    assert len(far["time"]) == 2
    assert np.abs(far["true_dq"]).max() < 1e-2


def test_the_force_limit_needs_no_help_from_the_policy(robot):
    runs = [
        play(make(robot, person=steady([0, force, 0], start=0.2, ramp=0.3), safety=pliant.Safety(force=60), seconds=1))
        for force in (20, 110)
    ]
    assert runs[0]["time"][-1] == pytest.approx(1)
    assert 0.3 < runs[1]["time"][-1] < 0.6


@pytest.mark.parametrize("realism", ["nominal", "harsh"])
def test_with_the_hardware_defaults_an_untouched_ur5_stands_and_a_released_one_rests(realism):
    def positions(task, **options):
        envs = gym.make_vec(
            f"pliant/UR5-{task}-v0", num_envs=6, realism=realism, safety=pliant.Safety(), guard=True, **options
        )
        policy = pliant.make_policy(envs, "kfo", "admittance")
        observation = envs.reset(seed=0)[0]
        path = []
        for _ in range(envs.unwrapped.ticks):
            observation, _, terminated, _, info = envs.step(policy(observation))
            path.append(info["true_pose"][:, :3])
            assert not terminated.any()
        return np.array(path)

    assert np.linalg.norm(np.ptp(positions("Push", person=None, seconds=60), axis=0), axis=1).max() < 1e-3
    assert np.linalg.norm(np.ptp(positions("Push", seconds=18)[-250:], axis=0), axis=1).max() < 1e-3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"control": "torque"}, "torque control"),
        ({"task": "collide"}, "simulated scene"),
        ({"task": "insert"}, "simulated scene"),
        ({"robot": "panda"}, "drives a UR5"),
        ({"realism": "ideal"}, "simulated arm"),
        ({"rate": 100}, "no multiple"),
        ({"sensor": "mini45"}, "needs its address"),
        ({"allow_motion": "yes"}, "true or false"),
        *(
            ({"hardware": url}, "no default")
            for url in ("", "ur://", "ur://0.0.0.0", "127.0.0.1", "http://127.0.0.1", "ur://a b")
        ),
        ({"hardware": "ur://127.0.0.1:30004"}, "fixed"),
        ({"hardware": "franka://127.0.0.1?realtime=no", "robot": "panda"}, "enforce or ignore"),
    ],
)
def test_what_a_driver_cannot_do_is_refused_unconnected(options, cause, monkeypatch):
    monkeypatch.delattr("pliant.hardware.real_arm.DriverClient")
    with pytest.raises(pliant.InputError, match=cause):
        make(**{"hardware": "ur://127.0.0.1"} | options)


@pytest.mark.parametrize(
    ("estimator", "cause"), [("oracle", "ground truth"), ("servo-ekf", "gains"), ("kfo", "not verified")]
)
def test_a_policy_that_hardware_cannot_serve_is_refused(estimator, cause):
    with pytest.warns(UserWarning, match="No payload"):
        env = make(hardware="ur://127.0.0.1", allow_motion=True)
    with pytest.raises(pliant.InputError, match=cause):
        pliant.make_policy(env, estimator)
    with pytest.raises(pliant.InputError, match="batch"):
        gym.make_vec("pliant/UR5-Push-v0", hardware="ur://127.0.0.1")


def test_an_address_is_named_without_its_settings():
    assert str(Address.of_arm("FRANKA://Robot.lab/?realtime=ignore")) == "franka://robot.lab"
    assert (
        str(Address.of_arm("fri://10.0.0.2:49939")) != str(Address.of_arm("fri://10.0.0.2:49938")) == "fri://10.0.0.2"
    )
