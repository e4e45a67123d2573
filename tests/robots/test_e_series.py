"""What is estimated in the files of the UR3e, UR5e and UR10e."""

import numpy as np
import pytest
from helpers import make, play

from pliant import InputError, Payload, Robot


@pytest.mark.parametrize(("name", "mark"), [("ur3e", "estimated"), ("ur5e", "measured"), ("ur10e", "measured")])
def test_torque_constants_say_whether_they_are_a_guess(name, mark):
    assert Robot.load(name).drives.source["torque_constant"].startswith(mark)


@pytest.mark.parametrize("name", ["ur3e", "ur10e"])
def test_the_servo_settles_after_a_move_with_the_rated_payload(name):
    payload = Payload(mass=Robot.load(name).rated_payload, com=(0.03, 0, 0.08))
    env = make(name, "free", person=None, sensor=None, payload=payload, realism="harsh", seconds=1.2)
    run = play(env, act=lambda time, first_q: first_q + 0.1 * np.sin(np.pi / 2 * min(time / 0.4, 1)) ** 2)
    assert np.abs(run["q"][-50:] - run["action"][-1]).max() < 1e-3


def test_track_refuses_the_ur3e_with_the_reason():
    with pytest.raises(InputError, match="too small for the circle"):
        make("ur3e", "track")
