import numpy as np
from helpers import make, play


def final_servo_error(compensated):
    """The largest error (rad) of a Panda with Roveda's soft servo, after four seconds at a steady speed."""
    robot = make("panda", servo="roveda").setup.arm.robot.replace(servo={"compensated": compensated})
    env = make(robot, realism="ideal", person=None, seconds=4)
    run = play(env, act=lambda time, first_q: first_q + 0.1 * time)
    return np.abs(run["q"] - run["q_ref"])[-1].max()


def test_a_compensated_servo_needs_no_error_to_carry_the_arm():
    assert final_servo_error(compensated=True) < 0.1 * final_servo_error(compensated=False)
