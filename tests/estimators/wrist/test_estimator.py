import dataclasses

import numpy as np
import pytest
from helpers import make, play, rms, rotation, steady, swinging
from numpy.testing import assert_allclose

import pliant
from pliant import InputError, Payload, Realism, Script, Sensor
from pliant.bench.papers.farsoni import free_motion
from pliant.estimators import Wrist
from pliant.estimators.wrist.load_regressor import load_parameters, load_wrench
from pliant.sim.hand_trajectories import minimum_jerk

RAW = Wrist(cutoff=0, dead_band=False, drift=0)
OFF_AXIS = Payload(mass=2.0, com=(0.08, 0, 0.03), inertia=(4e-3, 5e-3, 3e-3, 5e-4, 0, 1e-4), tool_point=(0, 0, 0.05))
ROTATED_SENSOR = Sensor.load("mini45").replace(yaw=0.7)


def tilting(time, first_q):
    """Turns the last joint but one by 90°, from 0.5 to 2 s."""
    return first_q + np.eye(len(first_q))[-2] * np.pi / 2 * minimum_jerk((time - 0.5) / 1.5)


def angle_turned(run):
    """The angle between the tool's first and last orientation, in rad."""
    return (rotation(run["pose"][-1]) * rotation(run["pose"][0]).inv()).magnitude()


def with_bias(bias):
    """An `alter` for `play` that adds `bias(time)` to the sensor's reading."""
    return lambda observation: observation | {"ft": observation["ft"] + bias(observation["time"])}


def test_the_regressor_matches_the_simulated_sensor():
    bare_point = OFF_AXIS.replace(tool_point=(0, 0, 0))
    env = make("lwr", realism="ideal", rate=1000, payload=bare_point, person=None, seconds=2)
    run = play(env, act=swinging(0.3, 0.5))
    parameters = np.zeros(10)
    load_parameters(bare_point.body.as_array(), (1.0, 0.0, 0.0, 0.0), parameters)
    to_sensor = rotation(run["true_pose"]).inv()
    rates = np.diff(run["true_twist"], axis=0, append=np.nan) / env.dt
    proper_acceleration = to_sensor.apply(rates[:, :3] + [0, 0, 9.81])
    omega = to_sensor.apply(run["true_twist"][:, 3:])
    omega_rate = to_sensor.apply(rates[:, 3:])
    motions = np.hstack([proper_acceleration, omega, omega_rate])
    expected = -np.array([np.ravel(load_wrench(parameters, motion)) for motion in motions])
    assert (rms((run["ft"] - expected)[:-1], axis=0) < 0.01 * run["ft"].std(axis=0)).all()


def test_at_speed_under_a_quarter_of_the_false_force_is_left():
    dynamic = free_motion(RAW, realism="ideal")
    static = free_motion(dataclasses.replace(RAW, compensation="weight"), realism="ideal")
    velocity = dynamic[0]["true_twist"][:, :3]
    assert_allclose(np.linalg.norm(velocity, axis=1).max(), 1, rtol=0.05)
    assert_allclose(np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() / dynamic[0].dt, 3, rtol=0.1)
    false_forces = [rms([episode["estimate.wrench"][:, :3] for episode in run]) for run in (dynamic, static)]
    assert false_forces[0] < false_forces[1] / 4


def test_an_off_axis_load_leaves_nothing_after_a_quarter_turn(robot):
    env = make(robot, realism="ideal", payload=OFF_AXIS, sensor=ROTATED_SENSOR, person=None, seconds=3)
    run = play(env, RAW, act=tilting)
    assert_allclose(angle_turned(run), np.pi / 2, atol=0.01)
    assert np.abs(run["estimate.wrench"][-1]).max() < 0.01

    uncompensated = play(env, dataclasses.replace(RAW, compensation="none"), act=tilting)
    assert np.abs(uncompensated["estimate.wrench"][-1]).max() > 15


def test_a_load_that_is_turned_by_hand_and_let_go_does_not_sink():
    twist = Script([0.5, 0.6, 3.0, 3.1], np.outer([0, 1, 1, 0], [0, 0, 0, 2.1, 0, 0]))
    run = play(make(payload=OFF_AXIS, person=twist, seconds=8), "wrist", "admittance(stiffness=0)")
    assert angle_turned(run) > 1.4
    assert_allclose(run["true_pose"][-1], run["true_pose"][500], atol=1e-4)


def test_two_poses_give_the_same_bias():
    bias = np.array([3, -2, 5, 0.1, -0.2, 0.05])
    env = make(realism="ideal", payload=OFF_AXIS, sensor=ROTATED_SENSOR, person=None)
    policy = pliant.make_policy(env, RAW, "track")
    observation, _ = env.reset(seed=0)
    found = []
    first_q = observation["q"]
    for tick in range(450):
        policy(with_bias(lambda time: bias)(observation))
        observation = env.step(tilting(observation["time"], first_q))[0]
        if tick in (40, 449):
            found.append(policy.estimator.bias)
        if tick == 400:
            policy.estimator.tare_again()
    assert_allclose(found, [bias, bias], atol=2e-3)
    assert_allclose(policy.estimate.wrench, 0, atol=2e-3)


@pytest.mark.parametrize("request_tick", [0, 20])
def test_tare_again_averages_the_bias_even_without_a_tare_at_the_start(request_tick):
    bias = np.array([3, -2, 5, 0.1, -0.2, 0.05])
    env = make(realism="ideal", payload=OFF_AXIS, person=None, rate=500)
    policy = pliant.make_policy(env, dataclasses.replace(RAW, tare=0), "track")
    observation, _ = env.reset(seed=0)
    policy.reset(observation)
    for tick in range(100):
        if tick == request_tick:
            assert not policy.estimator.bias.any()
            policy.estimator.tare_again()
        noise = 0.5 * (-1) ** tick  # which a single reading would leave in the bias
        action = policy(observation | {"ft": observation["ft"] + bias + noise})
        observation = env.step(action)[0]
    assert_allclose(policy.estimator.bias, bias, atol=0.02)

    # The request does not outlast the episode.
    observation, _ = env.reset(seed=0)
    policy(observation | {"ft": observation["ft"] + bias})
    assert not policy.estimator.bias.any()


@pytest.mark.parametrize(
    ("switch", "parameter"),
    [
        ({"adaptive": False}, "load_uncertainty"),
        ({"compensation": "none"}, "load_uncertainty"),
        ({"compensation": "weight"}, "q_velocity"),
        ({"compensation": "weight"}, "q_acceleration"),
        ({"compensation": "none"}, "r"),
    ],
)
def test_a_parameter_of_a_step_that_is_switched_off_gives_a_warning(switch, parameter, recwarn):
    Wrist(**switch)
    Wrist(**{parameter: 0.05})
    assert not recwarn
    with pytest.warns(UserWarning, match=f"{parameter} has no effect"):
        Wrist(**switch, **{parameter: 0.05})


def test_a_bias_at_the_start_moves_nothing():
    env = make(payload=OFF_AXIS, person=None, seconds=2)
    biased = with_bias(lambda time: 8 * np.eye(6)[0])
    assert np.ptp(play(env, "wrist", "admittance(stiffness=0)", alter=biased)["action"], axis=0).max() < 1e-9
    assert np.ptp(play(env, "wrist(tare=0)", "admittance(stiffness=0)", alter=biased)["action"], axis=0).max() > 0.05


def test_drift_is_followed_but_a_steady_push_is_not_learned_away():
    drifting = with_bias(lambda time: 4 * time / 300 * np.array([1, -1, 1, 0, 0, 0]))
    env = make(payload="cylinder", person=steady([0, 5, 0], start=280), seconds=300, rate=50)
    run = play(env, "wrist", "admittance(stiffness=0, damping=[1000, 10])", alter=drifting)
    assert np.ptp(run["action"][run["time"] < 280], axis=0).max() < 1e-9
    assert run["estimate.contact"][run["time"] > 280.5].all()
    assert_allclose(run["estimate.wrench"][-1, 1], run["estimate.wrench"][round(281 / env.dt), 1], atol=0.5)
    assert run["estimate.wrench"][-1, 1] > 3


def test_a_near_rated_load_far_off_axis_is_flagged_or_compensated():
    heavy = Payload(mass=4.5, com=(0.2, 0, 0.03))
    light = "admittance(mass=[3, 0.2], stiffness=0)"
    with pytest.raises(InputError, match="saturated sensor"):
        pliant.make_policy(make(payload=heavy), "wrist", light)
    large = Sensor.load("mini45").replace(range=(580, 580, 1160, 20, 20, 20))
    env = make(payload=heavy, sensor=large, person=steady([0, 20, 0], 0.5, 1.5, ramp=0.2), seconds=4)
    with pytest.warns(UserWarning, match="may shake"):
        assert np.abs(play(env, "wrist", light)["estimate.wrench"]).max() > 50
    run = play(env, "wrist", "admittance(stiffness=0)")
    translation = run["true_pose"][-1, :3] - run["true_pose"][0, :3]
    assert translation[1] > 0.1
    assert np.ptp(run["action"][run["time"] > 3], axis=0).max() < 1e-5
    assert angle_turned(run) < 0.02


def test_a_sideways_force_at_a_distant_tool_point_turns_nothing():
    env = make(
        payload=Payload(mass=0.3, com=(0, 0, 0.1), tool_point=(0, 0, 0.2)), person=steady([10, 0, 0], 0.5), seconds=3
    )
    run = play(env, "wrist", "admittance")
    assert_allclose(np.linalg.norm((run["ft"][-1] - run["ft"][0])[3:]), 2, atol=0.02)
    assert not run["estimate.wrench"][-1, 3:].any()
    assert angle_turned(run) < 1e-3
    assert run["pose"][-1, 0] - run["pose"][0, 0] > 0.05


def test_a_fixed_force_reads_the_same_while_the_wrist_turns(robot):
    wrench = [6, -9, 4, 0.3, 0.2, -0.4]
    env = make(robot, realism="ideal", payload=OFF_AXIS, sensor=ROTATED_SENSOR, person=steady(wrench, 0.2), seconds=2.5)
    run = play(env, RAW, act=tilting)
    assert np.abs(run["estimate.wrench"][run["time"] > 0.5] - wrench).max() < 0.25
    assert_allclose(run["estimate.tau_ext"][-1], run["tau_ext"][-1], atol=0.01)


def test_the_threshold_at_rest_has_its_closed_form_and_the_dead_band_takes_it_off():
    env = make(
        "lwr",
        realism=Realism(level="ideal", start_spread=0),
        payload="cylinder",
        person=steady([5, 0, 0], 0.3),
        seconds=1,
    )
    passed = play(env, Wrist(dead_band=False))
    cut = play(env, Wrist(dead_band=True))
    mass = 1.042
    sideways = mass * 0.571
    upward = np.sqrt((mass * 0.571) ** 2 + 2 * (0.02 * mass * 9.81) ** 2)
    assert_allclose(passed["estimate.threshold"][-1, :3], 0.4 + np.array([sideways, sideways, upward]), atol=0.005)
    assert_allclose(cut["estimate.wrench"][-1, 0], 5 - 0.4 - sideways, atol=0.01)
    assert not cut["estimate.threshold"].any()
    assert_allclose(play(env, Wrist(adaptive=False, dead_band=False))["estimate.threshold"][-1], [0.4] * 3 + [0.1] * 3)


def test_a_bad_reading_under_load_gives_no_false_weight():
    def spoil(observation):
        return observation | {"ft": observation["ft"] * (np.nan if 1 < observation["time"] < 1.2 else 1)}

    run = play(make(payload=OFF_AXIS, person=None, seconds=2), "wrist", "admittance(stiffness=0)", alter=spoil)
    assert not run["estimate.valid"].all()
    assert not run["estimate.wrench"].any()
