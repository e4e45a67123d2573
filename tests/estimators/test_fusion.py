import numpy as np
import pytest
from helpers import make, play, rms, steady
from numpy.testing import assert_allclose

import pliant
from pliant import InputError
from pliant.estimators import Fusion, Wrist


def test_fusion_takes_a_hand_on_the_tool_for_no_collision(robot):
    run = play(make(robot, payload="cylinder"), "fusion", "admittance")
    assert run["estimate.contact"][run["grip"] == 1].mean() > 0.8
    assert run["estimate.collision"].mean() < 0.01
    assert rms((run["estimate.wrench"] - run["wrench"])[:, :3]) < 1


def test_fusion_finds_a_collision_on_a_link_while_a_hand_pushes_the_tool():
    env = make("panda", "collide", person=steady([10, -15, 5], 0.2, ramp=0.2), seconds=1.7)
    for seed in range(4):
        run = play(env, "fusion", seed=seed)
        hit = np.linalg.norm(run["contact_tau"], axis=1) > 3
        first_touch = np.argmax(run["contact_link"] >= 0)
        assert not run["estimate.collision"][:first_touch].any()
        assert run["estimate.collision"][hit].mean() > 0.8
        assert rms((run["estimate.wrench"] - run["wrench"])[run["time"] > 0.5, :3]) < 0.5


def test_the_running_wrist_can_be_tared_and_the_configured_one_refuses():
    bias = np.array([3, -2, 5, 0.1, -0.2, 0.05])
    fusion = Fusion(wrist=Wrist(cutoff=0, dead_band=False, tare=0, drift=0))
    env = make(realism="ideal", person=None)
    policy = pliant.make_policy(env, fusion, "track")
    with pytest.raises(InputError, match="not running"):
        fusion.wrist.tare_again()

    observation, _ = env.reset(seed=0)
    policy.estimator.wrist.tare_again()
    policy(observation | {"ft": observation["ft"] + bias})
    assert_allclose(policy.estimator.wrist.bias, bias, atol=2e-3)
