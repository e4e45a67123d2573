import numpy as np
import pytest
from helpers import make, play, rotation
from numpy.testing import assert_allclose


def test_carry_draws_loads_from_the_cylinder_to_near_the_rating_and_declares_them(robot):
    env = make(robot, "carry", realism="ideal")
    observations = [env.reset(seed=seed)[0] for seed in range(60)]
    loads = np.array([observation["payload"] for observation in observations])
    rated = env.setup.arm.robot.rated_payload
    assert 1.042 <= loads[:, 0].min() < 1.5
    assert 0.8 * rated < loads[:, 0].max() <= 0.9 * rated
    assert np.hypot(*loads[:, 1:3].T).max() > 0.08
    for observation, load in zip(observations, loads, strict=True):
        weight = rotation(observation["pose"]).inv().apply([0, 0, -9.81 * load[0]])
        assert_allclose(observation["ft"], [*weight, *np.cross(load[1:4], weight)], atol=1e-6)


@pytest.mark.parametrize("estimator", ["gmo", "servo-ekf", "wrist(cutoff=0, dead_band=false)"])
def test_every_estimator_allows_for_the_declared_load(estimator):
    run = play(make("lwr", "carry", realism="ideal", seconds=4.2), estimator, "admittance")
    assert np.abs(run["true_pose"] - run["reference"])[-1, :3].max() > 0.1
    assert np.abs(run["estimate.wrench"][-1]).max() < 0.1


def test_a_carried_load_stays_where_it_is_left_and_the_papers_filter_ignores_a_knock():
    def knocked(estimator):
        run = play(make("lwr", "carry", payload="cylinder", seconds=5.1), estimator, "admittance(damping=[200, 6])")
        assert np.linalg.norm(run["scripted_wrench"], axis=1).max() >= 20
        assert_allclose(run["goal"][-1], run["true_pose"][-1], atol=0.02)
        return np.linalg.norm(np.ptp(run["true_pose"][run["time"] > 4.2, :3], axis=0))

    assert knocked("wrist@farsoni") < 0.5 * knocked("wrist")
