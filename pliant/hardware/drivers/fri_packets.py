"""The two datagrams of KUKA's Fast Research Interface 1.0, little-endian, with the layout of Stanford's FRI library."""

import numpy as np

MEASUREMENT_ID = 0x2006
COMMAND_ID = 0x1005
MONITOR, COMMAND = 1, 2  # states
GOOD_QUALITY = 2  # 3 is perfect
POSITION_CONTROL = 1
JOINT_IMPEDANCE = 3
JOINT_POSITION_FLAG = 0x1
ALL_DRIVES = 0x7F

_HEAD = [
    *((name, "<u2") for name in ("sequence", "reflected", "size", "id")),
    ("reals", "<f4", 16),
    ("integers", "<i4", 16),  # by Pliant's convention, the first asks the controller's program for command mode
    ("booleans", "<u2"),
    ("padding", "<u2"),
]
MEASUREMENT = np.dtype(
    [
        *_HEAD,
        ("time", "<f4"),
        ("state", "<u2"),
        ("quality", "<u2"),
        *((name, "<f4") for name in ("measurement_step", "command_step", "safety_limits")),
        *((name, "<f4") for name in ("answer_rate", "latency", "jitter", "miss_rate")),
        ("misses", "<u4"),
        *((name, "<u2") for name in ("power", "control", "error", "warning")),
        ("temperature", "<f4", 7),
        ("q", "<f4", 7),
        ("pose", "<f4", 12),
        ("commanded_q", "<f4", 7),
        ("commanded_q_offset", "<f4", 7),
        ("commanded_pose", "<f4", 12),
        ("commanded_pose_offset", "<f4", 12),
        ("torque", "<f4", 7),
        ("external_torque", "<f4", 7),
        ("external_wrench", "<f4", 6),
        ("jacobian", "<f4", 42),
        ("inertia", "<f4", 49),
        ("gravity", "<f4", 7),
    ]
)
COMMAND_PACKET = np.dtype(
    [
        *_HEAD,
        ("flags", "<u4"),
        ("q", "<f4", 7),
        ("pose", "<f4", 12),
        ("added_torque", "<f4", 7),
        ("added_wrench", "<f4", 6),
        ("joint_stiffness", "<f4", 7),
        ("joint_damping", "<f4", 7),
        ("stiffness", "<f4", 6),
        ("damping", "<f4", 6),
    ]
)
_IDS = {MEASUREMENT: MEASUREMENT_ID, COMMAND_PACKET: COMMAND_ID}


def blank(kind: np.dtype[np.void]) -> np.void:
    packet = np.zeros(1, kind)[0]
    packet["size"] = kind.itemsize
    packet["id"] = _IDS[kind]
    return packet


def unpack(kind: np.dtype[np.void], datagram: bytes) -> np.void | None:
    """None for a datagram that is cut short, or of any other kind."""
    if len(datagram) != kind.itemsize:
        return None
    packet = np.frombuffer(datagram, kind)[0]
    return packet if packet["size"] == kind.itemsize and packet["id"] == _IDS[kind] else None


def steps_between(earlier: int, later: int) -> int:
    """How far a 16-bit counter has gone on; negative for a packet that is out of date."""
    return (later - earlier + 0x8000) % 0x10000 - 0x8000
