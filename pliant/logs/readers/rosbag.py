"""ROS 1 and ROS 2 bags.

Accepted:
    `JointState` for the arm. Joints are matched by name, in any order: see `joint_number`. A gripper's joints are
    ignored, even on the arm's topic. `position`, `velocity` and `effort` become `q`, `dq` and `tau`.
    `WrenchStamped` for the wrist sensor, which is optional. It is interpolated to the arm's times.
    A sample's time is its header's stamp. Where that is zero, it is the time at which the bag received the message.

Refused:
    A message with the joints of two arms.
    Several usable topics of one type, unless `--columns q=TOPIC` or `--columns ft=TOPIC` chooses among them.

Limits:
    `MAX_NUMBERS` numbers, where each message of these two types counts as `_NUMBERS_PER_MESSAGE`.
"""

import array
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.columns import FT_COLUMNS
from pliant.logs.headings import ColumnNaming, joint_number, parse_heading
from pliant.logs.table import Table, check_size, merge_tables

_NUMBERS_PER_MESSAGE = 22  # the time, and three signals of seven joints


class _MessageType(NamedTuple):
    """A type of message that Pliant reads."""

    name: str  # in ROS
    signal: str  # by which `--columns` chooses a topic of this type
    to_row: Callable[[Any], dict[str, float]]  # a message's numbers, by column


def _joint_state_row(message: Any) -> dict[str, float]:
    joint_numbers = _arm_joint_numbers(tuple(message.name))
    row = {}
    for signal, values in (("q", message.position), ("dq", message.velocity), ("tau", message.effort)):
        if len(values) == len(message.name):  # a driver leaves empty what it does not measure
            for index, number in joint_numbers.items():
                row[f"{signal}_{number}"] = values[index]
    return row


@functools.lru_cache(64)
def _arm_joint_numbers(names: tuple[str, ...]) -> dict[int, int]:
    """The number of each of the arm's joints, by its index in a message."""
    numbers = {}
    for index, name in enumerate(names):
        number = joint_number(name)
        if number is not None:
            numbers[index] = number
    if len(set(numbers.values())) < len(numbers):
        raise InputError(f"These joints belong to more than one arm: {', '.join(names)}. Record one arm per topic.")
    return numbers


def _wrench_row(message: Any) -> dict[str, float]:
    force = message.wrench.force
    moment = message.wrench.torque
    return dict(zip(FT_COLUMNS, (force.x, force.y, force.z, moment.x, moment.y, moment.z), strict=True))


_JOINT_STATE = _MessageType("sensor_msgs/msg/JointState", "q", _joint_state_row)
_WRENCH_STAMPED = _MessageType("geometry_msgs/msg/WrenchStamped", "ft", _wrench_row)


def read_bag(path: Path, naming: ColumnNaming) -> Table:
    require("logs", "rosbags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            useful_types = (_JOINT_STATE.name, _WRENCH_STAMPED.name)
            message_count = sum(each.msgcount for each in reader.connections if each.msgtype in useful_types)
            check_size(path, _NUMBERS_PER_MESSAGE * message_count)

            joints = _read_only_topic(path, reader, _JOINT_STATE, naming)
            if joints is None:
                raise InputError(f"The bag {path} has no JointState messages of an arm whose joint names Pliant knows.")
            wrist = _read_only_topic(path, reader, _WRENCH_STAMPED, naming)
    except InputError:
        raise
    except Exception as error:  # each storage and each decoder raises errors of different types
        raise InputError(f"The log {path} is not a readable bag: {error}") from None
    return joints if wrist is None else merge_tables(path, [joints, wrist])


def _read_only_topic(path: Path, reader: Any, message_type: _MessageType, naming: ColumnNaming) -> Table | None:
    """The one usable topic of a type, or the one that `--columns` chooses. None if the bag has no such topic."""
    signal = message_type.signal
    chosen = [theirs for theirs, ours in naming.renamed if parse_heading(ours).name == signal]
    topics = sorted({each.topic for each in reader.connections if each.msgtype == message_type.name})

    tables = []
    for topic in topics:
        if chosen and parse_heading(topic).name not in chosen:
            continue
        table = _read_topic(path, reader, topic, message_type)
        if table is not None:
            tables.append(table)

    if len(tables) > 1 or (chosen and not tables):
        raise InputError(
            f"The bag {path} has {signal} on {', '.join(topics) or 'no topic'}. Choose with --columns {signal}=TOPIC."
        )
    return tables[0] if tables else None


def _read_topic(path: Path, reader: Any, topic: str, message_type: _MessageType) -> Table | None:
    """The messages of a topic that give the largest number of columns. None if no message gives any."""
    connections = [each for each in reader.connections if each.topic == topic]
    names: list[str] = []
    numbers = array.array("d")  # row after row, each with its time first
    for connection, received_ns, raw in reader.messages(connections):
        message = reader.deserialize(raw, connection.msgtype)
        row = message_type.to_row(message)
        if len(row) > len(names):  # the messages so far were a gripper's, or incomplete
            names = list(row)
            numbers = array.array("d")
        if row and row.keys() == set(names):
            stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
            numbers.append(stamp or 1e-9 * received_ns)
            numbers.extend([row[name] for name in names])
    if not names:
        return None

    columns = np.frombuffer(numbers).reshape(-1, 1 + len(names)).T
    cells = {}
    for name, column in zip(["time", *names], columns, strict=True):
        if not np.isnan(column).all():  # some drivers send NaN for what they do not measure
            cells[name] = column
    return Table(path, cells, units=dict.fromkeys(cells, ""))
