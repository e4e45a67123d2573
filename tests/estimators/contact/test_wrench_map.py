import numpy as np
from helpers import make, play, steady, swinging
from numpy.testing import assert_allclose


def test_force_only_reports_no_moment():
    force = [12.0, -8.0, 15.0]
    run = play(make("panda", realism="ideal", person=steady(force), seconds=1), "gmo(force_only=true)")
    assert_allclose(run["estimate.wrench"][-1], [*force, 0, 0, 0], atol=0.02)


def test_near_a_singularity_the_estimate_is_bounded_and_less_sure():
    env = make("ur5", person=None, seconds=3)
    stretched = play(env, "kfo", start=[0, -1.0, 0.2, -1.5, -1.57, 0], act=swinging(0.1, 0.5))
    at_home = play(env, "kfo", act=swinging(0.1, 0.5))
    assert np.abs(stretched["estimate.wrench"]).max() < 200
    assert stretched["estimate.threshold"].max() > 1.5 * at_home["estimate.threshold"].max()
    assert not stretched["estimate.contact"].any()
