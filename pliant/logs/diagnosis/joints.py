"""Choosing a robot's joints among a table's, and taking their signals out of it."""

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import JOINT_SIGNALS, joint_columns
from pliant.logs.diagnosis.constants import Targets
from pliant.logs.table import Table

_TARGET_SIGNALS = ("target_moment", "target_current")


def logged_joint_count(table: Table) -> int:
    """How many joints the table has, going by the last of its joint positions. Zero if it has none."""
    numbers = [name.removeprefix("q_") for name in table.cells]
    return max((int(number) + 1 for number in numbers if number.isdigit()), default=0)


def select_joints(table: Table, places: tuple[int, ...]) -> None:
    """Keep only the joints at these places, and number them in this order."""
    count = logged_joint_count(table)
    if max(places) >= count:
        raise InputError(f"--columns asks for joint {max(places)}, but the log {table.path} has only 0 to {count - 1}.")

    cells = {}
    units = {}
    for name, values in table.cells.items():
        signal, _, number = name.rpartition("_")
        new_name = name
        if signal in (*JOINT_SIGNALS, *_TARGET_SIGNALS):
            if int(number) not in places:
                continue
            new_name = f"{signal}_{places.index(int(number))}"
        cells[new_name] = values
        units[new_name] = table.units[name]
    table.cells = cells
    table.units = units


def fill_empty_columns(table: Table, names: list[str]) -> None:
    """Put zeros in those of the columns that are absent or hold no number, as a gripper's velocity and effort may."""
    row_count = len(next(iter(table.cells.values())))
    for name in names:
        if name not in table.cells or np.isnan(table.cells[name]).all():
            table.cells[name] = np.zeros(row_count)
            table.units[name] = ""


def take_targets(table: Table, joint_count: int) -> Targets | None:
    """Take the controller's target moments and currents, if the table has both for every joint."""
    groups = [joint_columns(signal, joint_count) for signal in _TARGET_SIGNALS]
    if not all(name in table.cells for names in groups for name in names):
        return None
    signals: list[Array] = [table.take(names) for names in groups]
    return Targets(*signals)
