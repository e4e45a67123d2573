import mujoco
import numpy as np
import pytest
from helpers import make, play, steady, swinging
from numpy.testing import assert_allclose, assert_array_equal

from pliant import InputError, Realism


def only(robot="ur5", seconds=2, person=None, seed=0, act=None, **figures):
    """A run that is ideal but for the given figures."""
    env = make(robot, realism=Realism(level="ideal", **figures), seconds=seconds, person=person)
    return play(env, seed=seed, act=act)


def lag(signal, source, dt):
    """The least-squares delay (s) of one smooth signal behind another."""
    rate = np.gradient((signal + source) / 2, dt, axis=0)
    return np.vdot(source - signal, rate) / np.vdot(rate, rate)


def test_ideal_sensors_report_the_truth(robot):
    run = only(robot, act=swinging(0.2, 0.5))
    for key in ("q", "dq", "pose"):
        assert_array_equal(run[key], run[f"true_{key}"])


def test_noise_has_its_stated_size():
    noisy = only("panda", torque_noise=0.3, ft_noise=(0.2, 0.01))
    clean = only("panda")
    assert_allclose((noisy["tau"] - clean["tau"]).std(axis=0), 0.3, rtol=0.1)
    assert_allclose((noisy["ft"] - clean["ft"]).std(axis=0), np.repeat([0.2, 0.01], 3), rtol=0.1)


def test_ripple_and_velocity_noise_come_with_motion():
    def run(**figures):
        return only("lwr", 3, act=lambda time, first_q: first_q + 0.3 * max(time - 1, 0), **figures)

    noisy = run(torque_ripple=0.5, velocity_noise=0.02)
    clean = run()
    for key, size in (("tau", 0.5), ("dq", 0.02)):
        assert np.abs(noisy[key] - clean[key])[:400].max() < 0.01 * size
        assert_allclose((noisy[key] - clean[key])[750:].std(axis=0), size, rtol=0.1)


def test_readings_come_in_steps():
    run = only(act=swinging(0.2, 0.5), torque_step=0.25, position_step=1e-3, ft_step=0.5, person=steady([9, 0, 0]))
    for key, step in (("tau", 0.25), ("q", 1e-3), ("ft", 0.5)):
        assert len(np.unique(run[key])) > 3
        assert_allclose(run[key] / step, np.rint(run[key] / step), atol=1e-9)


def test_gain_offset_bias_and_drift_are_drawn_per_episode():
    def errors(key, **figures):
        envs = [make(realism=Realism(level="ideal", **f), seconds=0.08, person=None) for f in (figures, {})]
        return np.array([[play(env, seed=seed)[key][-1] for env in envs] for seed in range(60)]).transpose(1, 0, 2)

    gains = np.divide(*errors("tau", torque_gain_error=0.1)[:, :, 1:3])
    assert 0.9 <= gains.min() < 0.91 and 1.09 < gains.max() <= 1.1
    assert_allclose(np.subtract(*errors("tau", torque_offset=0.5)).std(), 0.5, rtol=0.12)
    assert_allclose(np.subtract(*errors("ft", ft_bias=2)).std(), 2, rtol=0.12)
    assert_allclose(np.subtract(*errors("ft", ft_drift=3)).std(), 3 * 0.08, rtol=0.12)


def test_the_wrist_sensor_saturates():
    run = only(person=steady([0, 0, 0, 0, 0, 8], ramp=0.5), ft_saturation=True)
    assert np.abs(run["ft"][-1, 3:]).max() == 5


def test_delays_have_their_stated_length():
    run = only(act=swinging(0.2, 0.5), sensor_delay=0.0125, seconds=4)
    assert_allclose(lag(run["q"], run["true_q"], 0.008), 0.0125, rtol=0.02)
    run = only(act=swinging(0.2, 0.5), command_lag=0.03, seconds=4)
    assert_allclose(lag(run["q_ref"], run["action"], 0.008), 0.03, rtol=0.02)


def test_the_true_robot_differs_by_level_and_by_seed(robot):
    def masses(realism):
        env = make(robot, realism=realism)
        return np.array([env.reset(seed=seed) and env.model.body_mass[1:-1] for seed in range(20)])

    exact = masses("ideal")
    stated = make(robot).setup.arm.robot.realism.mass_error
    assert (exact == exact[0]).all()
    for level, factor in (("nominal", 1), ("harsh", 2)):
        assert 0.9 * factor * stated < np.abs(masses(level) / exact - 1).max() <= factor * stated


def test_the_model_that_is_handed_out_has_shapes_and_moves_as_the_simulated_arm():
    env = make("panda", "carry", realism="harsh", seconds=0.1)
    play(env, seed=3)
    shown = env.model
    stepped = env.backend.simulation._batch.get_model(0)
    assert shown.ngeom > stepped.ngeom == 0
    ends = []
    for model in (shown, stepped):
        data = mujoco.MjData(model)
        data.qpos[:] = env.setup.arm.robot.home
        mujoco.mj_step(model, data, 200)
        ends.append(data.qpos)
    assert_array_equal(*ends)
    (load,) = np.flatnonzero(shown.geom_bodyid == shown.body("tool").id)
    assert_allclose(shown.geom_pos[load], env.backend.observation["payload"][0, 1:4], atol=1e-9)


def test_a_hundred_resets_leave_no_trace():
    used, fresh = (make("panda", payload="cylinder", seconds=0.2, realism="harsh") for _ in range(2))
    play(used, "kfo", "admittance", seed=1)
    for seed in range(100):
        used.reset(seed=seed)
    first, second = (play(env, "kfo", "admittance", seed=7) for env in (used, fresh))
    for key in first:
        assert_array_equal(first[key], second[key], key)
    for field in ("body_mass", "body_inertia", "body_ipos", "dof_armature", "dof_invweight0"):
        assert_array_equal(getattr(used.model, field), getattr(fresh.model, field))


@pytest.mark.parametrize(
    "figures", [{"mass_error": 1.5}, {"torque_noise": -1}, {"torque_noise": [1, 2]}, {"command_lag": 9}, {"nois": 1}]
)
def test_a_bad_figure_is_named(figures):
    with pytest.raises(InputError, match=next(iter(figures))):
        make(realism=Realism(**figures))
