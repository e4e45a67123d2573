"""Messages that name their joints, as ROS's `JointState` does, joined into the table of one arm.

The messages of one topic may come from several publishers. They may list their joints in any order, and may hold a
gripper, another arm, or only some of the arm's joints.
"""

import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Indices
from pliant.core.validation import InputError
from pliant.logs.columns import joint_signal_of
from pliant.logs.joint_names import NO_NAMES_NOTE, JointOrder, is_gripper, unknown_order_note
from pliant.logs.naming import ColumnNaming
from pliant.logs.table import Table, check_size

_MAX_BATCHES = 10_000  # kinds of message in one log; seven joints have 5040 orders
_SIZE_CHECK_INTERVAL = 10_000  # messages


class Batch(NamedTuple):
    """The messages that have the same joints in the same order, and the same signals."""

    names: tuple[str, ...]  # of the joints; empty if the messages have none
    rows: Indices  # the place of each message in the log
    cells: dict[str, Array]  # by column; `q_2` is the position of the third joint in `names`


class MessageCollector:
    """Sorts messages into batches, and holds their numbers compactly."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._message_count = 0
        self._number_count = 0
        # By joint names and columns: message after message, each with its place in the log first.
        self._numbers: dict[tuple[tuple[str, ...], tuple[str, ...]], array.array[float]] = {}

    def add(self, names: Sequence[str], row: Mapping[str, float]) -> None:
        """Add one message, whose numbers are in `row` by column."""
        key = (tuple(names), tuple(row))
        if key not in self._numbers:
            if len(self._numbers) == _MAX_BATCHES:
                raise InputError(f"The log {self._path} has over {_MAX_BATCHES} different lists of joint names.")
            self._numbers[key] = array.array("d")
        self._numbers[key].extend([self._message_count, *row.values()])
        self._message_count += 1
        self._number_count += len(row)
        if self._message_count % _SIZE_CHECK_INTERVAL == 0:
            check_size(self._path, self._number_count)

    def batches(self) -> list[Batch]:
        """The batches. Columns without any number are left out, since some drivers send NaN for what they lack."""
        batches = []
        for (names, columns), numbers in self._numbers.items():
            rows, *values = np.frombuffer(numbers).reshape(-1, 1 + len(columns)).T
            cells = {column: each for column, each in zip(columns, values, strict=True) if not np.isnan(each).all()}
            batches.append(Batch(names, rows.astype(int), cells))
        return batches


def join_batches(path: Path, batches: Sequence[Batch], naming: ColumnNaming) -> Table | None:
    """The arm's messages in the log's order, with its joints in the arm's. None if no message has an arm's joints.

    The units are left empty.
    """
    batches = [batch for batch in batches if _joint_signals(batch)]
    named = [batch for batch in batches if not all(map(is_gripper, batch.names))]
    if named or "joints" in naming.choices:
        order = _arm_order(path, batches, naming)
        notes = [] if order.is_known else [unknown_order_note(order.numbers)]
        of_arm = [_renumbered(batch, order) for batch in batches if order.numbers.keys() & set(batch.names)]
    else:
        order = JointOrder({}, is_known=False)
        notes = [NO_NAMES_NOTE]
        of_arm = _widest([batch for batch in batches if not batch.names], naming.joint_count)
    if not of_arm:
        return None

    # A second publisher may repeat the arm's positions, without its other signals.
    of_arm = [batch for batch in of_arm if not any(_repeats(batch, other) for other in of_arm)]
    rows = np.sort(np.concatenate([batch.rows for batch in of_arm]))
    columns = dict.fromkeys(column for batch in of_arm for column in batch.cells)
    check_size(path, len(rows) * len(columns))
    cells = {column: np.full(len(rows), np.nan) for column in columns}
    for batch in of_arm:
        places = np.searchsorted(rows, batch.rows)
        for column, values in batch.cells.items():
            cells[column][places] = values
    return Table(path, cells, dict.fromkeys(cells, ""), notes, order.is_known)


def _arm_order(path: Path, batches: Sequence[Batch], naming: ColumnNaming) -> JointOrder:
    """Where the names are unknown, an arm still shows as the one publisher with the right number of joints."""
    # A list of names that is rare, as a damaged one is, comes last.
    by_frequency = sorted(batches, key=lambda batch: -len(batch.rows))
    order = naming.order_joints(path, [name for batch in by_frequency for name in batch.names])
    if order.is_known or len(order.numbers) == naming.joint_count:
        return order
    orders = [naming.order_joints(path, batch.names) for batch in batches]
    fitting = {frozenset(each.numbers): each for each in reversed(orders) if len(each.numbers) == naming.joint_count}
    if len(fitting) > 1:
        choices = ["+".join(each.numbers) for each in fitting.values()]
        raise naming.choice_needed(f"The log {path} has the joints of more than one arm.", "joints", choices)
    return next(iter(fitting.values()), order)


def _renumbered(batch: Batch, order: JointOrder) -> Batch:
    new_numbers = {str(k): order.numbers[name] for k, name in enumerate(batch.names) if name in order.numbers}
    cells = {}
    for column, values in batch.cells.items():
        signal, _, number = column.rpartition("_")
        if joint_signal_of(column) is None:
            cells[column] = values
        elif number in new_numbers:
            cells[f"{signal}_{new_numbers[number]}"] = values
    return batch._replace(cells=cells)


def _widest(batches: Sequence[Batch], joint_count: int) -> list[Batch]:
    """Of batches without names, those with as many joints as the arm, or else with the most."""
    widths = [sum(joint_signal_of(column) == "q" for column in batch.cells) for batch in batches]
    wanted = joint_count if joint_count in widths else max(widths, default=0)
    return [batch for batch, width in zip(batches, widths, strict=True) if width == wanted]


def _repeats(batch: Batch, other: Batch) -> bool:
    return batch.cells.keys() < other.cells.keys() and _joint_signals(batch) < _joint_signals(other)


def _joint_signals(batch: Batch) -> set[str]:
    return {signal for column in batch.cells if (signal := joint_signal_of(column))}
