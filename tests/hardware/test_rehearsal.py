"""Whole runs, with the real client libraries against the emulators."""

import numpy as np
import pytest
from helpers import make, play

import pliant
from pliant.hardware.emulator.arm import PERSON, PUSH_DISTANCE, push


def tool_path(run, times):
    """The tool's displacement (len(times), 3) from its start."""
    displacements = run["pose"][:, :3] - run["pose"][0, :3]
    return np.column_stack([np.interp(times, run["time"], axis) for axis in displacements.T])


@pytest.mark.parametrize(
    ("robot", "estimator", "controller"),
    [
        ("ur5", "kfo", "admittance"),
        ("panda", "kfo", "admittance"),
        ("lwr", "kfo", "admittance"),
        ("panda", "friction-kf", "learned(stiffness=0)"),  # as it was trained
        ("ur5", "wrist", "admittance"),
    ],
)
def test_the_arm_yields_as_in_the_direct_simulation(emulate, robot, estimator, controller, record_property):
    with emulate(robot).make_env(with_sensor=estimator == "wrist", seconds=3.5) as env:
        emulated = play(env.unwrapped, estimator, controller)

    realism = pliant.Realism(start_spread=0)
    person = pliant.Person(**PERSON)
    direct = make(robot, seconds=3.5, realism=realism, person=person, safety=pliant.Safety(), guard=True)
    direct.backend.task.moves = lambda rng: [push(0)]
    simulated = play(direct, estimator, controller)

    emulated_path = tool_path(emulated, emulated["time"])
    largest_gap = np.linalg.norm(emulated_path - tool_path(simulated, emulated["time"]), axis=1).max()
    travel = np.linalg.norm(tool_path(simulated, simulated["time"]), axis=1).max()
    record_property("figures", f"{1e3 * travel:.0f} mm, apart {1e3 * largest_gap:.1f} mm")

    assert emulated["stop_reason"][-1] == "the episode is over"
    assert (emulated_path @ push(0).translation).max() / PUSH_DISTANCE > 0.04
    # A UR5's currents drift at random, and the two runs meet different stretches of that.
    assert largest_gap < (0.035 if (robot, estimator) == ("ur5", "kfo") else 0.015)
    assert not {"wrench", "tau_ext", "true_q"} & set(emulated)


def test_a_policy_from_simulation_takes_on_the_real_arms_limits_and_checks(emulate):
    emulation = emulate("lwr", "--no-person")
    policy = pliant.make_policy(make("lwr"), "kfo", "admittance")
    with emulation.make_env(robot="lwr") as unchecked, pytest.raises(pliant.InputError, match="not verified"):
        policy.reset(unchecked.reset()[0])

    with emulation.make_env(seconds=0.3) as env:
        observation, _ = env.reset()
        start = observation["pose"]
        policy.reset(observation)
        for _ in range(50):
            observation, *_ = env.step(policy(observation))
        assert policy.controller._guard
        assert np.abs(observation["pose"] - start).max() < 1e-3, "its own model had a wrist sensor"

    policy.reset(make("lwr").reset()[0])
    assert not policy.controller._guard
