"""The messages of Universal Robots' Real-Time Data Exchange (RTDE), version 2. All are big-endian, and go over TCP.

A client sets up recipes, each a list of named fields. A data package then holds a recipe's id and its fields' values.
"""

import re
import struct
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np

PROTOCOL_VERSION = struct.pack(">H", 2)  # as a client asks for it
HEADER = struct.Struct(">HB")  # the size of the message with this header, in bytes; a MessageType
OUTPUT_RATE = struct.Struct(">d")  # Hz; it comes before the names in `SETUP_OUTPUTS`
CONTROLLER_VERSION = struct.Struct(">4I")  # major, minor, bug fix and build
ACCEPTED = b"\x01"
REFUSED = b"\x00"


class MessageType(IntEnum):
    """What a message is. A reply has the type of its request."""

    PROTOCOL_VERSION = ord("V")
    CONTROLLER_VERSION = ord("v")
    SETUP_OUTPUTS = ord("O")  # a recipe for what the controller sends
    SETUP_INPUTS = ord("I")  # a recipe for what the client sends
    START = ord("S")
    PAUSE = ord("P")
    DATA_PACKAGE = ord("U")  # goes either way, and has no reply
    TEXT = ord("M")


class RuntimeState(IntEnum):
    """Values of the field `runtime_state`, which is that of the program."""

    STOPPED = 1
    PLAYING = 2


class RobotMode(IntEnum):
    """Values of the field `robot_mode`."""

    RUNNING = 7  # powered on, with the brakes released


class SafetyMode(IntEnum):
    """Values of the field `safety_mode`."""

    NORMAL = 1
    PROTECTIVE_STOP = 3


class SafetyStatus(IntFlag):
    """Bits of the field `safety_status_bits`."""

    NORMAL = 0b001
    PROTECTIVE_STOP = 0b100


class RobotStatus(IntFlag):
    """Bits of the field `robot_status_bits`."""

    POWER_ON = 0b01
    PROGRAM_RUNNING = 0b10


class FieldType(NamedTuple):
    """One of RTDE's data types."""

    name: str  # as the reply to a setup gives it
    format: str  # for `struct`
    fields: tuple[str, ...]  # regular expressions for the names of the fields that have this type


_FIELD_TYPES = (
    FieldType(
        "VECTOR6D",
        "6d",
        (
            r"(actual|target)_(qd*|current|moment|TCP_\w+)",
            r"joint_(control_output|temperatures)",
            r"actual_joint_voltage",
            r"payload_inertia",
        ),
    ),
    FieldType("VECTOR3D", "3d", (r"actual_tool_accelerometer", r"payload_cog")),
    FieldType("VECTOR6INT32", "6i", (r"joint_mode",)),
    FieldType("UINT64", "Q", (r"actual_digital_(in|out)put_bits",)),
    FieldType("UINT32", "I", (r"runtime_state", r"(robot|safety)_status_bits")),
    FieldType("INT32", "i", (r"(robot|safety)_mode", r"(in|out)put_int_register_\d+")),
    FieldType(
        "DOUBLE",
        "d",
        (
            r"timestamp",
            r"payload",
            r"speed_scaling",
            r"target_speed_fraction",
            r"standard_analog_\w+",
            r"(in|out)put_double_register_\d+",
            r"actual_(execution_time|momentum|(main|robot)_voltage|robot_current)",
        ),
    ),
)
_NOT_FOUND = FieldType("NOT_FOUND", "", ())


class Recipe:
    """The layout of a data package.

    Args:
        recipe_id: The number that begins each of its packages.
        names: The names of its fields, separated by commas, as a client sends them.
    """

    def __init__(self, recipe_id: int, names: bytes) -> None:
        self._id = recipe_id
        self._names = [name for name in names.decode().split(",") if name]
        self._types = [_type_of(name) for name in self._names]
        self._layouts = [struct.Struct(">" + field_type.format) for field_type in self._types]

    def setup_reply(self) -> bytes:
        """The recipe's id, and the types of its fields."""
        return bytes([self._id]) + ",".join(field_type.name for field_type in self._types).encode()

    def pack(self, values: dict[str, Any]) -> bytes:
        """A data package, with its id. A field that `values` lacks is zero."""
        package = bytes([self._id])
        for name, layout in zip(self._names, self._layouts, strict=True):
            if name in values:
                package += layout.pack(*np.ravel(values[name]))
            else:
                package += bytes(layout.size)
        return package

    def unpack(self, data: bytes) -> dict[str, Any]:
        """The values in a data package, given without its id. Every field must be a scalar, as registers are."""
        layout = ">" + "".join(field_type.format for field_type in self._types)
        return dict(zip(self._names, struct.unpack(layout, data), strict=True))


def pack_message(message_type: int, body: bytes) -> bytes:
    return HEADER.pack(HEADER.size + len(body), message_type) + body


def _type_of(field: str) -> FieldType:
    for field_type in _FIELD_TYPES:
        if any(re.fullmatch(pattern, field) for pattern in field_type.fields):
            return field_type
    return _NOT_FOUND
