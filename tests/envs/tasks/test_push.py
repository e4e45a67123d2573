import numpy as np
from helpers import make, play


def test_the_hand_grasps_drags_twists_and_lets_go(robot):
    run = play(make(robot), "oracle", "admittance")
    assert np.count_nonzero(np.diff(run["grip"] > 0)) == 4
    assert not run["wrench"][run["grip"] == 0].any()
    away = np.linalg.norm((run["true_pose"] - run["reference"])[:, :3], axis=1)
    assert away.max() > 0.1 > 0.01 > away[-1]
    assert np.abs(run["wrench"][:, 3:]).max() > 1
