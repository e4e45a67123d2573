"""The supervisor, before a simulated arm."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play, steady

import pliant
from pliant.hardware.supervisor import REASONS, Fault, StopLimits, Supervisor, stop_limits
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.kinematics import tool_poses

LIMP = "admittance(stiffness=0, damping=[40, 1], mass=[4, 0.1])"


def push_then_pull(robot, force, safety, seconds):
    """Apply `force` to a limp arm for `seconds`, and then its opposite."""
    script = pliant.Script([0, 0.2, seconds - 0.2, seconds, 99], np.outer([0, 1, 1, -1, -1], force))
    env = make(robot, realism="ideal", person=script, safety=safety, seconds=seconds + 0.5)
    return play(env, "oracle", LIMP), env


def test_the_default_limits_are_the_documented_ones():
    documented = StopLimits(lead=0.2, force=100, moment=20, speed=0.475, turn_speed=1.8, workspace=0.4)
    assert stop_limits(pliant.Safety()) == pytest.approx(documented)
    assert set(REASONS) == set(Fault)


def test_the_first_fault_is_kept_until_a_restart():
    env = make(person=None, safety=pliant.Safety())
    env.reset(seed=0)
    observation = env.backend.observation
    start = observation["q_ref"].copy()
    the_arm = np.ones(1, dtype=bool)
    supervisor = Supervisor(dataclasses.replace(env.setup, batched=True))
    supervisor.restart(the_arm, start)

    supervisor.supervise(observation, start + 0.3)
    assert supervisor.faults[0] == Fault.FAR_TARGET

    observation["dq"][:] = 10.0
    commands = supervisor.supervise(observation, start + 0.1)
    assert supervisor.faults[0] == Fault.FAR_TARGET
    assert (commands == start).all()

    supervisor.restart(the_arm, start)
    supervisor.supervise(observation, start)
    assert supervisor.faults[0] == Fault.OVERSPEED


def test_a_push_meets_the_speed_limit_then_the_workspace_and_returns_at_once(robot):
    run, env = push_then_pull(robot, [0, 30, 0], pliant.Safety(workspace=0.2), seconds=2)

    commanded_poses, _ = tool_poses(env.setup.arm.chain, run["q_ref"])
    commanded_speeds = np.linalg.norm(np.diff(commanded_poses[:, :3], axis=0), axis=1) / env.dt
    assert 0.22 < commanded_speeds.max() < 0.25
    assert np.linalg.norm(run["true_twist"][:, :3], axis=1).max() < 0.3, "the servo overshoots"

    distances = np.linalg.norm(run["true_pose"][:, :3] - run["true_pose"][0, :3], axis=1)
    assert 0.19 < distances.max() < 0.201
    assert distances[-1] < distances.max() - 0.08


def test_the_arm_stays_above_the_floor(robot):
    run, env = push_then_pull(robot, [0, 0, -30], pliant.Safety(floor=0.2, workspace=1), seconds=2.5)
    lowest_height, _ = Clearance(env.setup.arm, 0.02).min_distances(run["true_q"][::20])
    assert 0.219 < lowest_height < 0.235


def test_the_arm_stays_off_itself():
    def fold(time, start):
        return start + np.array([0, -0.3, 1.35, 0.3, 0, 0]) * min(time / 4, 1)

    def smallest_gap(safety):
        env = make(realism="ideal", person=None, safety=safety, seconds=6)
        _, gap = Clearance(env.setup.arm, 0.02).min_distances(play(env, act=fold)["true_q"][::10])
        return gap

    assert smallest_gap(None) < 0
    assert smallest_gap(pliant.Safety(workspace=2, floor=-1, speed=1, lead=1)) > 0.018


def test_raw_targets_are_slowed_and_a_far_one_stops_the_arm():
    def step_first_joint(angle):
        env = make(person=None, safety=pliant.Safety(), seconds=1)
        return play(env, act=lambda time, start: start + angle * np.eye(6)[0])

    near = step_first_joint(0.18)
    assert np.linalg.norm(near["true_twist"][:, :3], axis=1).max() < 0.3
    assert near["true_q"][-1, 0] - near["true_q"][0, 0] == pytest.approx(0.18, abs=2e-3)

    far = step_first_joint(0.3)
    assert len(far["time"]) == 2
    assert np.abs(far["true_dq"]).max() < 1e-2


def test_the_force_limit_needs_no_help_from_the_policy(robot):
    def duration_under(force):
        push = steady([0, force, 0], start=0.2, ramp=0.3)
        return play(make(robot, person=push, safety=pliant.Safety(force=60), seconds=1))["time"][-1]

    assert duration_under(20) == pytest.approx(1)
    assert 0.3 < duration_under(110) < 0.6


@pytest.mark.parametrize("realism", ["nominal", "harsh"])
def test_with_the_hardware_defaults_an_untouched_ur5_stands_and_a_released_one_rests(realism):
    def tool_positions(**options):
        envs = gym.make_vec(
            "pliant/UR5-Push-v0", num_envs=6, realism=realism, safety=pliant.Safety(), guard=True, **options
        )
        policy = pliant.make_policy(envs, "kfo", "admittance")
        observation, _ = envs.reset(seed=0)
        positions = []
        for _ in range(envs.unwrapped.ticks):
            observation, _, terminated, _, info = envs.step(policy(observation))
            positions.append(info["true_pose"][:, :3])
            assert not terminated.any()
        return np.array(positions)

    def largest_drift(positions):
        return np.linalg.norm(np.ptp(positions, axis=0), axis=1).max()

    assert largest_drift(tool_positions(person=None, seconds=60)) < 1e-3
    assert largest_drift(tool_positions(seconds=18)[-250:]) < 1e-3
