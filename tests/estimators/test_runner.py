import numpy as np
from helpers import make

from pliant.estimators.runner import EstimatorRunner

GAP = 0.06  # s: too long for servo-ekf, but no dropout


def test_an_estimator_clears_only_the_estimates_flag():
    env = make(person=None)
    observation, _ = env.reset(seed=0)
    runner = EstimatorRunner(env.setup, "servo-ekf")
    runner.update(observation)

    runner.measurement.take(observation | {"time": np.array(GAP)})
    runner.estimator.update(runner.measurement, runner.estimate)
    assert runner.measurement.valid[0]
    assert not runner.estimate.valid[0]


def test_the_runner_hands_an_invalid_estimate_to_the_controller_until_the_next_episode():
    env = make(person=None)
    observation, _ = env.reset(seed=0)
    runner = EstimatorRunner(env.setup, "servo-ekf")
    for time, is_valid, reinit in [
        (0.0, True, True),
        (env.dt, True, False),
        (GAP, False, False),
        (GAP + env.dt, False, True),
        (0.0, True, True),
    ]:
        runner.update(observation | {"time": np.array(time)})
        assert runner.estimate.valid[0] == is_valid
        assert runner.measurement.valid[0] == is_valid
        assert runner.measurement.reinit_filter[0] == reinit
