"""The Panda's emulator, against a client that Pliant's driver does not use."""

import numpy as np
import pytest
from helpers import make

import pliant

LAST_JOINT = np.eye(7)[6]


def test_the_vendors_library_accepts_the_panda_emulator(emulate):
    from panda_py import libfranka

    emulation = emulate("panda")
    robot = libfranka.Robot(emulation.host, libfranka.RealtimeConfig.kIgnore)
    robot.set_collision_behavior([20] * 7, [80] * 7, [20] * 6, [111] * 6)

    def move_last_joint(angle_at, limit_rate):
        """Follow `angle_at(time)` for 1.8 s, and return the states."""
        states = []

        def positions(state, period):
            states.append(state)
            command = libfranka.JointPositions(states[0].q_d + angle_at(len(states) / 1000) * LAST_JOINT)
            command.motion_finished = len(states) >= 1800
            return command

        robot.control_joint_position(positions, libfranka.ControllerMode.kJointImpedance, limit_rate, 1000)
        return states

    # A smooth motion, during which the person pushes.
    states = move_last_joint(lambda time: 0.05 * (1 - np.cos(np.pi * min(time, 1))), limit_rate=True)
    pushed = states[-1]
    home = pliant.Robot.load("panda").home
    at_home, _ = make("panda", sensor=None, realism=pliant.Realism(start_spread=0)).reset()
    assert robot.server_version() == 5
    assert "collision thresholds set: 111 N" in emulation.events()
    assert np.subtract(pushed.q, home) == pytest.approx(0.1 * LAST_JOINT, abs=0.02)
    assert pushed.O_T_EE[12:15] == pytest.approx(at_home["pose"][:3], abs=0.02)
    assert pushed.O_F_ext_hat_K[1] < -30, "a push along +y, as the force that the robot exerts"
    assert states[0].tau_J[3] > 10, "link-side torque, with gravity"

    # A step causes a reflex, from which the client can recover.
    with pytest.raises(RuntimeError, match="joint_motion_generator_velocity_limits_violation"):
        move_last_joint(lambda time: 0.1 if time > 0.05 else 0.0, limit_rate=False)
    assert robot.read_once().robot_mode == libfranka.RobotMode.kReflex
    robot.automatic_error_recovery()
    assert robot.read_once().robot_mode == libfranka.RobotMode.kIdle
