import numpy as np
from helpers import make, play
from numpy.testing import assert_allclose

from pliant import Script


def test_a_script_acts_whatever_the_arm_does(tmp_path):
    path = tmp_path / "forces.csv"
    path.write_text("time,ref_fx,ref_fy,ref_fz\n5,0,0,0\n5.4,8,0,-4\n5.8,0,0,0\n")
    run = play(make(person=Script.load(path), seconds=1), "oracle", "admittance")
    triangle = np.interp(run["time"], [0, 0.4, 0.8], [0, 1, 0])
    assert_allclose(run["wrench"][:, :3], np.outer(triangle, [8, 0, -4]), atol=1e-9)
