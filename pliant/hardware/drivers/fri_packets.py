"""The two datagrams of KUKA's Fast Research Interface (FRI) 1.0.

They are little-endian, with the layout of Stanford's FRI library.
"""

from enum import IntEnum

import numpy as np


class State(IntEnum):
    """Whether the controller follows the client's commands."""

    OFF = 0
    MONITOR = 1  # it only reports
    COMMAND = 2


class Quality(IntEnum):
    """The controller's verdict on the timing of the client's answers. Command mode needs `OK` or better."""

    UNACCEPTABLE = 0
    BAD = 1
    OK = 2
    PERFECT = 3


class Control(IntEnum):
    """The control law that the controller's program has chosen."""

    POSITION = 1
    CARTESIAN_IMPEDANCE = 2
    JOINT_IMPEDANCE = 3


MEASUREMENT_ID = 0x2006
COMMAND_ID = 0x1005
JOINT_POSITION_FLAG = 0x1  # in a command's `flags`: its `q` is to be followed
ALL_DRIVES = 0x7F  # in a measurement's `power`: a bit for each of the seven joints
SEQUENCE_MODULUS = 0x10000  # the counters have 16 bits
# By Pliant's convention, this one of a command's `integers` asks the controller's program for command mode.
COMMAND_MODE_REQUEST = 0

_HEADER = [
    ("sequence", "<u2"),  # the sender's count of its packets
    ("reflected", "<u2"),  # the `sequence` of the last packet that the sender received
    ("size", "<u2"),  # bytes in the whole datagram
    ("id", "<u2"),  # MEASUREMENT_ID or COMMAND_ID
    ("reals", "<f4", 16),  # these three are variables shared with the controller's program
    ("integers", "<i4", 16),
    ("booleans", "<u2"),
    ("padding", "<u2"),
]

# From the controller, once per cycle.
MEASUREMENT = np.dtype(
    [
        *_HEADER,
        ("time", "<f4"),  # s
        ("state", "<u2"),  # a State
        ("quality", "<u2"),  # a Quality
        ("measurement_step", "<f4"),  # s between two measurements: the controller's cycle
        ("command_step", "<f4"),  # s between two commands
        ("safety_limits", "<f4"),
        ("answer_rate", "<f4"),  # these five are the statistics of the link
        ("latency", "<f4"),
        ("jitter", "<f4"),
        ("miss_rate", "<f4"),
        ("misses", "<u4"),
        ("power", "<u2"),  # a bit for each drive that is on
        ("control", "<u2"),  # a Control
        ("error", "<u2"),  # zero if no drive has an error
        ("warning", "<u2"),
        ("temperature", "<f4", 7),
        ("q", "<f4", 7),  # rad, measured
        ("pose", "<f4", 12),  # [R | p] row by row, m
        ("commanded_q", "<f4", 7),  # rad; the set-point is this plus the offset
        ("commanded_q_offset", "<f4", 7),  # rad
        ("commanded_pose", "<f4", 12),
        ("commanded_pose_offset", "<f4", 12),
        ("torque", "<f4", 7),  # Nm, measured; its sign is not documented
        ("external_torque", "<f4", 7),  # Nm, the controller's estimate
        ("external_wrench", "<f4", 6),  # Fx, Fy, Fz in N, then Tz, Ty, Tx in Nm
        ("jacobian", "<f4", 42),  # 6×7, row by row
        ("inertia", "<f4", 49),  # 7×7
        ("gravity", "<f4", 7),
    ]
)

# From the client, in answer to each measurement. Pliant commands `q` alone.
COMMAND = np.dtype(
    [
        *_HEADER,
        ("flags", "<u4"),  # which of the fields below are to be followed
        ("q", "<f4", 7),  # rad
        ("pose", "<f4", 12),
        ("added_torque", "<f4", 7),
        ("added_wrench", "<f4", 6),
        ("joint_stiffness", "<f4", 7),
        ("joint_damping", "<f4", 7),
        ("stiffness", "<f4", 6),
        ("damping", "<f4", 6),
    ]
)

_IDS = {MEASUREMENT: MEASUREMENT_ID, COMMAND: COMMAND_ID}


def blank(layout: np.dtype[np.void]) -> np.void:
    """A `MEASUREMENT` or a `COMMAND` that is zero but for its size and its id."""
    packet = np.zeros(1, layout)[0]
    packet["size"] = layout.itemsize
    packet["id"] = _IDS[layout]
    return packet


def unpack(layout: np.dtype[np.void], datagram: bytes) -> np.void | None:
    """The `MEASUREMENT` or the `COMMAND` in a datagram. None if the datagram is cut short, or of any other kind."""
    if len(datagram) != layout.itemsize:
        return None
    packet = np.frombuffer(datagram, layout)[0]
    if packet["size"] != layout.itemsize or packet["id"] != _IDS[layout]:
        return None
    return packet


def cycles_between(earlier: int, later: int) -> int:
    """How far a `sequence` has advanced, allowing for its wrapping round. Negative for a packet that is out of date."""
    half = SEQUENCE_MODULUS // 2
    return (later - earlier + half) % SEQUENCE_MODULUS - half
