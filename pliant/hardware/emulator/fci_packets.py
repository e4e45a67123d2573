"""The messages of version 5 of the Franka Control Interface (FCI), as libfranka 0.9.2 has them.

All are packed and little-endian. Requests and their responses go over TCP. The state and the command go over UDP, once
per millisecond. In libfranka's names, O is the base frame, F the flange, EE the end effector, NE the nominal end
effector and K the stiffness frame. A_T_B is the pose of B in A, column by column. The suffix _d means desired, and _c
commanded.
"""

from enum import IntEnum

import numpy as np

PORT = 1337  # TCP
VERSION = 5
NUM_ERROR_FLAGS = 41


class Request(IntEnum):
    """The requests that the emulator tells apart. It acknowledges any other, and does nothing."""

    CONNECT = 0
    MOVE = 1
    STOP_MOVE = 2
    SET_COLLISION_BEHAVIOUR = 4
    RECOVER = 12
    LOAD_MODEL_LIBRARY = 13


class Status(IntEnum):
    """The response to any request but `MOVE`."""

    SUCCESS = 0
    FAILURE = 1  # for `CONNECT`: the versions differ


class MoveStatus(IntEnum):
    """The responses to `MOVE`. One that has `STARTED` gets a second response when the motion ends."""

    SUCCESS = 0
    STARTED = 1
    PREEMPTED = 2
    NOT_POSSIBLE = 3
    INVALID_ARGUMENT = 5
    REFLEX_ABORTED = 6


class RobotMode(IntEnum):
    """The state of the controller."""

    IDLE = 1
    MOVE = 2
    REFLEX = 4


class GeneratorMode(IntEnum):
    """What the running motion commands, as the state reports it."""

    IDLE = 0
    JOINT_POSITION = 1


class ControllerMode(IntEnum):
    """The control law."""

    JOINT_IMPEDANCE = 0
    CARTESIAN_IMPEDANCE = 1
    EXTERNAL = 2  # the client sends torques
    OTHER = 3  # no motion runs


class Error(IntEnum):
    """The causes of a reflex. Each value is a place among the error flags."""

    JOINT_REFLEX = 6  # an external torque above its threshold
    CARTESIAN_REFLEX = 7  # an external wrench above its threshold
    POSITION = 12  # these four are limits that a command broke
    SPEED = 13
    ACCELERATION = 14
    JERK = 15
    COMMUNICATION = 25  # too many commands in a row were lost


# Begins every request and every response.
HEADER = np.dtype(
    [
        ("request", "<u4"),  # a Request
        ("id", "<u4"),  # a response repeats that of its request
        ("size", "<u4"),  # bytes, with this header
    ]
)
CONNECT_REQUEST = np.dtype([("version", "<u2"), ("udp_port", "<u2")])
CONNECT_RESPONSE = np.dtype([("status", "u1"), ("version", "<u2")])
# Six limits on the deviation from the path follow these fields, and are not emulated.
MOVE_REQUEST = np.dtype([("controller_mode", "<u4"), ("generator", "<u4")])
JOINT_POSITION_GENERATOR = 0  # a request numbers the generators without `GeneratorMode.IDLE`
# A lower threshold flags a contact, and an upper one causes a reflex. The nominal ones hold at constant speed.
COLLISION_BEHAVIOUR_REQUEST = np.dtype(
    [
        ("lower_torque_accelerating", "<f8", 7),  # Nm
        ("upper_torque_accelerating", "<f8", 7),
        ("lower_torque_nominal", "<f8", 7),
        ("upper_torque_nominal", "<f8", 7),
        ("lower_wrench_accelerating", "<f8", 6),  # N and Nm
        ("upper_wrench_accelerating", "<f8", 6),
        ("lower_wrench_nominal", "<f8", 6),
        ("upper_wrench_nominal", "<f8", 6),
    ]
)

STATE = np.dtype(
    [
        ("id", "<u8"),  # the robot's clock, ms
        ("O_T_EE", "<f8", 16),
        ("O_T_EE_d", "<f8", 16),
        ("F_T_EE", "<f8", 16),
        ("EE_T_K", "<f8", 16),
        ("F_T_NE", "<f8", 16),
        ("NE_T_EE", "<f8", 16),
        ("m_ee", "<f8"),
        ("I_ee", "<f8", 9),
        ("F_x_Cee", "<f8", 3),
        ("m_load", "<f8"),
        ("I_load", "<f8", 9),
        ("F_x_Cload", "<f8", 3),
        ("elbow", "<f8", 2),
        ("elbow_d", "<f8", 2),
        ("tau_J", "<f8", 7),  # Nm, measured on the link side, with gravity
        ("tau_J_d", "<f8", 7),
        ("dtau_J", "<f8", 7),
        ("q", "<f8", 7),  # rad
        ("q_d", "<f8", 7),
        ("dq", "<f8", 7),  # rad/s
        ("dq_d", "<f8", 7),
        ("ddq_d", "<f8", 7),  # rad/s²
        ("joint_contact", "<f8", 7),
        ("cartesian_contact", "<f8", 6),
        ("joint_collision", "<f8", 7),
        ("cartesian_collision", "<f8", 6),
        ("tau_ext_hat_filtered", "<f8", 7),  # Nm that the robot exerts
        ("O_F_ext_hat_K", "<f8", 6),  # N and Nm that the robot exerts at K, in base axes
        ("K_F_ext_hat_K", "<f8", 6),  # the same in K's axes
        ("O_dP_EE_d", "<f8", 6),
        ("O_ddP_O", "<f8", 3),  # gravity, m/s²
        ("elbow_c", "<f8", 2),
        ("delbow_c", "<f8", 2),
        ("ddelbow_c", "<f8", 2),
        ("O_T_EE_c", "<f8", 16),
        ("O_dP_EE_c", "<f8", 6),
        ("O_ddP_EE_c", "<f8", 6),
        ("theta", "<f8", 7),  # rad, on the motor side
        ("dtheta", "<f8", 7),
        ("generator_mode", "u1"),  # a GeneratorMode
        ("controller_mode", "u1"),  # a ControllerMode
        ("errors", "u1", NUM_ERROR_FLAGS),  # those that are active
        ("reflex_reasons", "u1", NUM_ERROR_FLAGS),  # those that ended the last motion
        ("robot_mode", "u1"),  # a RobotMode
        ("success_rate", "<f8"),  # the fraction of recent commands that came in time
    ]
)

# The emulator reads `id`, `q_c` and `motion_finished` alone.
COMMAND = np.dtype(
    [
        ("id", "<u8"),  # that of the state which it answers
        ("q_c", "<f8", 7),  # rad
        ("dq_c", "<f8", 7),
        ("O_T_EE_c", "<f8", 16),
        ("O_dP_EE_c", "<f8", 6),
        ("elbow_c", "<f8", 2),
        ("valid_elbow", "u1"),
        ("motion_finished", "u1"),
        ("tau_J_d", "<f8", 7),
    ]
)


def pack_response(request: int, request_id: int, body: bytes) -> bytes:
    header = np.zeros(1, HEADER)[0]
    header["request"] = request
    header["id"] = request_id
    header["size"] = HEADER.itemsize + len(body)
    return header.tobytes() + body
