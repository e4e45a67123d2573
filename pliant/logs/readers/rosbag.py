"""ROS 1 and ROS 2 bags: `JointState` for the arm, and `WrenchStamped` for the wrist sensor."""

import array
import functools
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.columns import FT_COLUMNS, Naming, joint_number, split_heading
from pliant.logs.table import Table, check_size, merged

_JOINTS = "sensor_msgs/msg/JointState"
_WRENCH = "geometry_msgs/msg/WrenchStamped"
_FIELDS = {"q": "position", "dq": "velocity", "tau": "effort"}


def read_bag(path: Path, naming: Naming) -> Table:
    """Where several topics have the same type, `q=TOPIC` or `ft=TOPIC` chooses one."""
    require("logs", "rosbags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            check_size(
                path, 22 * sum(each.msgcount for each in reader.connections if each.msgtype in (_JOINTS, _WRENCH))
            )
            joints = _signal(path, reader, _JOINTS, "q", naming)
            if joints is None:
                raise InputError(f"The bag {path} has no JointState messages of an arm whose joint names Pliant knows.")
            wrist = _signal(path, reader, _WRENCH, "ft", naming)
    except InputError:
        raise
    except Exception as error:  # each storage and decoder fails in its own way
        raise InputError(f"The log {path} is not a readable bag: {error}") from None
    return joints if wrist is None else merged(path, [joints, wrist])


def _signal(path: Path, reader: Any, kind: str, group: str, naming: Naming) -> Table | None:
    wanted = [theirs for theirs, ours in naming.renamed if split_heading(ours)[0] == group]
    topics = {each.topic for each in reader.connections if each.msgtype == kind}
    tables = {
        topic: table
        for topic in sorted(topics)
        if (not wanted or split_heading(topic)[0] in wanted) and (table := _read_topic(path, reader, topic, kind))
    }
    if len(tables) > 1 or (wanted and not tables):
        raise InputError(
            f"The bag {path} has {group} on {', '.join(sorted(topics)) or 'no topic'}. "
            f"Choose with --columns {group}=TOPIC."
        )
    return next(iter(tables.values()), None)


def _read_topic(path: Path, reader: Any, topic: str, kind: str) -> Table | None:
    names: list[str] = []
    numbers = array.array("d")
    for connection, received, raw in reader.messages([each for each in reader.connections if each.topic == topic]):
        message = reader.deserialize(raw, connection.msgtype)
        row = _joint_row(message) if kind == _JOINTS else _wrench_row(message)
        if len(row) > len(names):  # the messages so far were a gripper's, or incomplete
            names = list(row)
            numbers = array.array("d")
        if row and row.keys() == set(names):
            stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
            numbers.extend([stamp or 1e-9 * received, *(row[name] for name in names)])
    if not names:
        return None
    rows = np.frombuffer(numbers).reshape(-1, 1 + len(names))
    cells = {name: values for name, values in zip(["time", *names], rows.T, strict=True) if not np.isnan(values).all()}
    return Table(path, cells, dict.fromkeys(cells, ""))


def _joint_row(message: Any) -> dict[str, float]:
    places = _places(tuple(message.name))
    fields = {group: getattr(message, field) for group, field in _FIELDS.items()}
    return {
        f"{group}_{number}": values[k]
        for group, values in fields.items()
        if len(values) == len(message.name)
        for k, number in places
    }


@functools.lru_cache(64)
def _places(names: tuple[str, ...]) -> list[tuple[int, int]]:
    places = [(k, number) for k, name in enumerate(names) if (number := joint_number(name)) is not None]
    if len({number for _, number in places}) < len(places):
        raise InputError(f"These joints belong to more than one arm: {', '.join(names)}. Record one arm per topic.")
    return places


def _wrench_row(message: Any) -> dict[str, float]:
    parts = message.wrench.force, message.wrench.torque
    return dict(zip(FT_COLUMNS, (getattr(part, axis) for part in parts for axis in "xyz"), strict=True))
