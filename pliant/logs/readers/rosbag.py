"""ROS 1 and ROS 2 bags.

Accepted:
    `JointState` for the arm. Joints are matched by name: see `join_batches`. `position`, `velocity` and `effort` become
    `q`, `dq` and `tau`.
    `WrenchStamped` for the wrist sensor, which is optional. It is brought to the arm's times: see `merge_tables`.
    A sample's time is its header's stamp. Where that is zero, it is the time at which the bag received the message.

Refused:
    Several topics of one type that fit equally well, unless `--columns q=TOPIC` or `--columns ft=TOPIC` chooses one.

Limits:
    `MAX_NUMBERS` numbers, where each message of these two types counts as `_NUMBERS_PER_MESSAGE`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.columns import FT_COLUMNS, JOINT_SIGNALS, joint_signal_of
from pliant.logs.headings import Heading, parse_heading, whole_signal
from pliant.logs.naming import ColumnNaming
from pliant.logs.rows.merging import merge_tables
from pliant.logs.rows.messages import MessageCollector, join_batches
from pliant.logs.table import Table, check_size

_JOINT_STATE = "sensor_msgs/msg/JointState"
_WRENCH_STAMPED = "geometry_msgs/msg/WrenchStamped"
_JOINT_FIELDS = ("position", "velocity", "effort")
_NUMBERS_PER_MESSAGE = 22  # the time, and three signals of seven joints


def read_bag(path: Path, naming: ColumnNaming) -> Table:
    require("logs", "rosbags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    if naming.listed:
        raise InputError("The signals of a bag have names, so --columns takes pairs, as in --columns q=TOPIC.")
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            useful_types = (_JOINT_STATE, _WRENCH_STAMPED)
            message_count = sum(each.msgcount for each in reader.connections if each.msgtype in useful_types)
            check_size(path, _NUMBERS_PER_MESSAGE * message_count)
            joints = _read_arm(path, reader, naming)
            wrist = _read_wrist(path, reader, naming)
    except InputError:
        raise
    except Exception as error:  # each storage and each decoder raises errors of different types
        raise InputError(f"The log {path} is not a readable bag: {error}") from None
    return joints if wrist is None else merge_tables(path, [joints, wrist])


def _read_arm(path: Path, reader: Any, naming: ColumnNaming) -> Table:
    """The topic that fits the arm best: first by its number of joints, and then by their names."""
    tables = {}
    for topic in _topics(path, reader, _JOINT_STATE, "q", naming):
        table = _read_joint_states(path, reader, topic, naming)
        if table is not None:
            tables[topic] = table
    if not tables:
        chosen = f" that joints={naming.choices['joints']} chooses" if "joints" in naming.choices else ""
        raise InputError(f"The bag {path} has no JointState messages with an arm's joints{chosen}.")

    def fit(topic: str) -> tuple[int, bool]:
        position_count = sum(joint_signal_of(name) == "q" for name in tables[topic].cells)
        return -abs(position_count - naming.joint_count), tables[topic].joint_order_is_known

    best_fit = max(map(fit, tables))
    best = [topic for topic in tables if fit(topic) == best_fit]
    if len(best) > 1:
        best.sort(key=lambda topic: -len(tables[topic].cells))
        raise naming.choice_needed(f"The bag {path} has q on {', '.join(best)}.", "q", best)
    return tables[best[0]]


def _read_wrist(path: Path, reader: Any, naming: ColumnNaming) -> Table | None:
    topics = _topics(path, reader, _WRENCH_STAMPED, "ft", naming)
    if len(topics) > 1:
        raise naming.choice_needed(f"The bag {path} has ft on {', '.join(topics)}.", "ft", topics)
    if not topics:
        return None

    collector = MessageCollector(path)
    frame = ""
    for time, message in _messages(reader, topics[0]):
        force = message.wrench.force
        moment = message.wrench.torque
        values = (force.x, force.y, force.z, moment.x, moment.y, moment.z)
        collector.add((), {"time": time} | dict(zip(FT_COLUMNS, values, strict=True)))
        frame = frame or message.header.frame_id
    cells = collector.batches()[0].cells
    return Table(path, cells, dict.fromkeys(cells, ""), wrench_frame=frame)


def _topics(path: Path, reader: Any, message_type: str, signal: str, naming: ColumnNaming) -> list[str]:
    """The topics with messages of a type, or those among them that `--columns` gives for a signal."""
    topics = sorted({each.topic for each in reader.connections if each.msgtype == message_type and each.msgcount})
    wanted = [name for name in naming.sources_of(signal) if name not in _JOINT_FIELDS]
    chosen = [topic for topic in topics if parse_heading(topic).name in wanted]
    if wanted and not chosen:
        raise naming.choice_needed(f"The bag {path} has {signal} on {', '.join(topics) or 'no topic'}.", signal, topics)
    return chosen or topics


def _read_joint_states(path: Path, reader: Any, topic: str, naming: ColumnNaming) -> Table | None:
    signal_of_field = {}
    units = {}
    for field in _JOINT_FIELDS:
        name, unit = naming.rename(Heading(field, "")) or Heading(field, "")
        signal = whole_signal(name)
        if signal in JOINT_SIGNALS:
            signal_of_field[field] = signal
            units[signal] = unit

    collector = MessageCollector(path)
    for time, message in _messages(reader, topic):
        names = message.name if any(message.name) else ()
        row = {"time": time}
        for field, signal in signal_of_field.items():
            values = getattr(message, field)
            if len(values) == len(names or message.position):  # a driver leaves empty what it does not measure
                row |= {f"{signal}_{k}": value for k, value in enumerate(values.tolist())}
        collector.add(names, row)

    table = join_batches(path, collector.batches(), naming)
    if table is not None:
        table.units = {name: units.get(joint_signal_of(name) or name, "") for name in table.cells}
    return table


def _messages(reader: Any, topic: str) -> Iterator[tuple[float, Any]]:
    """The messages of a topic, each with its time (s)."""
    connections = [each for each in reader.connections if each.topic == topic]
    for connection, received_ns, raw in reader.messages(connections):
        message = reader.deserialize(raw, connection.msgtype)
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        yield stamp or 1e-9 * received_ns, message
