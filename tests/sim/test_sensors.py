import numpy as np
from helpers import make, play, steady, swinging
from numpy.testing import assert_allclose, assert_array_equal

from pliant import Realism


def run_with_only(robot="ur5", seconds=2, person=None, act=None, **errors):
    """A run that is ideal but for the given fields of `Realism`."""
    env = make(robot, realism=Realism(level="ideal", **errors), seconds=seconds, person=person)
    return play(env, act=act)


def readings_with_and_without(key, **errors):
    """The last reading of each of 60 short episodes: with these errors, and without any."""

    def readings(realism):
        env = make(realism=realism, seconds=0.08, person=None)
        return np.array([play(env, seed=seed)[key][-1] for seed in range(60)])

    return readings(Realism(level="ideal", **errors)), readings("ideal")


def lag(signal, source, dt):
    """The least-squares delay (s) of one smooth signal behind another."""
    rate = np.gradient((signal + source) / 2, dt, axis=0)
    return np.vdot(source - signal, rate) / np.vdot(rate, rate)


def test_ideal_sensors_report_the_truth(robot):
    run = run_with_only(robot, act=swinging(0.2, 0.5))
    for key in ("q", "dq", "pose"):
        assert_array_equal(run[key], run[f"true_{key}"])


def test_noise_has_its_stated_size():
    noisy = run_with_only("panda", torque_noise=0.3, ft_noise=(0.2, 0.01))
    clean = run_with_only("panda")
    assert_allclose((noisy["tau"] - clean["tau"]).std(axis=0), 0.3, rtol=0.1)
    assert_allclose((noisy["ft"] - clean["ft"]).std(axis=0), np.repeat([0.2, 0.01], 3), rtol=0.1)


def test_ripple_and_velocity_noise_come_with_motion():
    def move_after_a_second(time, first_q):
        return first_q + 0.3 * max(time - 1, 0)

    noisy = run_with_only("lwr", seconds=3, act=move_after_a_second, torque_ripple=0.5, velocity_noise=0.02)
    clean = run_with_only("lwr", seconds=3, act=move_after_a_second)
    for key, size in (("tau", 0.5), ("dq", 0.02)):
        error = noisy[key] - clean[key]
        assert np.abs(error[:400]).max() < 0.01 * size
        assert_allclose(error[750:].std(axis=0), size, rtol=0.1)


def test_readings_come_in_steps():
    run = run_with_only(
        act=swinging(0.2, 0.5), person=steady([9, 0, 0]), torque_step=0.25, position_step=1e-3, ft_step=0.5
    )
    for key, step in (("tau", 0.25), ("q", 1e-3), ("ft", 0.5)):
        assert len(np.unique(run[key])) > 3
        assert_allclose(run[key] / step, np.rint(run[key] / step), atol=1e-9)


def test_gain_offset_bias_and_drift_are_drawn_per_episode():
    measured, exact = readings_with_and_without("tau", torque_gain_error=0.1)
    loaded_joints = slice(1, 3)
    gains = measured[:, loaded_joints] / exact[:, loaded_joints]
    assert 0.9 <= gains.min() < 0.91
    assert 1.09 < gains.max() <= 1.1

    measured, exact = readings_with_and_without("tau", torque_offset=0.5)
    assert_allclose((measured - exact).std(), 0.5, rtol=0.12)

    measured, exact = readings_with_and_without("ft", ft_bias=2)
    assert_allclose((measured - exact).std(), 2, rtol=0.12)

    measured, exact = readings_with_and_without("ft", ft_drift=3)
    assert_allclose((measured - exact).std(), 3 * 0.08, rtol=0.12)


def test_the_wrist_sensor_saturates():
    run = run_with_only(person=steady([0, 0, 0, 0, 0, 8], ramp=0.5), ft_saturation=True)
    assert np.abs(run["ft"][-1, 3:]).max() == 5


def test_delays_have_their_stated_length():
    run = run_with_only(act=swinging(0.2, 0.5), seconds=4, sensor_delay=0.0125)
    assert_allclose(lag(run["q"], run["true_q"], 0.008), 0.0125, rtol=0.02)

    run = run_with_only(act=swinging(0.2, 0.5), seconds=4, command_lag=0.03)
    assert_allclose(lag(run["q_ref"], run["action"], 0.008), 0.03, rtol=0.02)
