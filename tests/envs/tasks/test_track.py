import numpy as np
from helpers import make, play
from numpy.testing import assert_allclose


def test_track_asks_for_the_papers_circle_and_the_arm_follows(robot):
    run = play(make(robot, "track", person=None, seconds=6))
    lap = run["time"] >= 2
    spokes = run["reference"][lap, :3] - run["reference"][0, :3]
    assert_allclose(np.linalg.norm(spokes, axis=1), 0.2)
    assert_allclose(spokes[0], spokes[-1], atol=1e-9)
    assert np.linalg.norm((run["true_pose"] - run["reference"])[lap, :3], axis=1).max() < 0.02
