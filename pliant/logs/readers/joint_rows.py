"""Text in which each row names its joints, as in the exports of a `JointState` topic.

Accepted:
    A column for each name, as from `rostopic echo -p`: `field.name0…`, `field.position0…`.
    One column with a list of names, as from bagpy: `name`, `position_0…`.
    One column for each signal, with a list of numbers, or with one number if the row has one joint.

The header of such an export shows only the first message. A message with more or fewer joints makes a longer or a
shorter row, in which the names are followed by the positions, the velocities and the efforts.
"""

import functools
import re
from pathlib import Path
from typing import TextIO

from pliant.core.validation import InputError
from pliant.logs.columns import JOINT_SIGNALS, joint_signal_of
from pliant.logs.headings import Heading, holds_joint_names, parse_heading, whole_signal
from pliant.logs.joint_names import is_recognised
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.clocks import WHOLE_NANOSECONDS, split_stamp, stamp_columns
from pliant.logs.readers.fields import parse_number
from pliant.logs.readers.layout import MAX_LINE_LENGTH, NUMBER, Layout, split_fields
from pliant.logs.rows.messages import MessageCollector, join_batches
from pliant.logs.table import Table

_MESSAGE_FIELDS = ("position", "velocity", "effort")  # in the order in which they are exported
_NUMBER_IN_LIST = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan", re.IGNORECASE)
_TYPE_IN_LIST = re.compile(r"float\d+")  # as in `np.float64(0.5)`
_NOT_A_NUMBER = ("nan", "inf", "-inf")


def names_its_joints(layout: Layout, data_lines: list[str], naming: ColumnNaming) -> bool:
    """Whether the rows have joint names that are to be followed. A column `name` may also hold a run's name."""
    name_columns = _name_columns(layout)
    if not name_columns or naming.places_joints or layout.header.joint_order_is_known:
        return False
    if len(name_columns) > 1 or layout.names[name_columns[0]][-1].isdigit():
        return True
    rows = (split_fields(line, layout.separator) for line in data_lines)
    cells = [row[name_columns[0]] for row in rows if len(row) > name_columns[0]]
    has_joint_columns = any(joint_signal_of(heading.name) for heading in layout.header.headings.values())
    return not has_joint_columns or any(_is_list_of_names(cell, naming.joint_count) for cell in cells)


def read_joint_rows(path: Path, file: TextIO, layout: Layout, naming: ColumnNaming, *, is_cut_off: bool) -> Table:
    """Read the rest of `file`. `is_cut_off` says that its last line is unfinished."""
    parser = _RowParser(layout, naming)
    collector = MessageCollector(path)
    bad_count = 0
    for line in file:
        fields = split_fields(line[:MAX_LINE_LENGTH], layout.separator)
        while fields and not fields[-1].strip():  # a spreadsheet pads the shorter rows
            fields.pop()
        if not fields:
            continue
        message = None if is_cut_off and not line.endswith("\n") else parser.parse(fields)
        if message is None:
            bad_count += 1
        else:
            collector.add(*message)

    table = join_batches(path, collector.batches(), naming)
    if table is None:
        chosen = f" that joints={naming.choices['joints']} chooses" if "joints" in naming.choices else ""
        raise InputError(f"The log {path} has no rows with the names and the positions of an arm's joints{chosen}.")
    table.units = {name: parser.units.get(joint_signal_of(name) or name, "") for name in table.cells}
    table.notes += layout.header.notes
    if bad_count:
        table.notes.append(f"Left out {bad_count} rows that are not whole messages.")
    return table


class _RowParser:
    """Takes the fields of a row apart into the names of its joints and its numbers.

    Attributes:
        units: By joint signal, or by other column.
    """

    def __init__(self, layout: Layout, naming: ColumnNaming) -> None:
        names = layout.names
        self._name_columns = _name_columns(layout)
        self._has_list_of_names = not names[self._name_columns[0]][-1].isdigit()
        self._header_fields = tuple(field for field in _MESSAGE_FIELDS if any(field in name for name in names))
        self._other_columns = stamp_columns(layout, naming)
        self._joint_columns: dict[str, list[int]] = {}  # by signal, in the order of the joints' numbers
        self._list_columns: dict[str, int] = {}  # by signal
        self._signal_of_field = {field: _signal_of(f"field.{field}", naming).name for field in _MESSAGE_FIELDS}
        self.units: dict[str, str] = {}

        by_number = sorted(layout.header.headings.items(), key=lambda item: (len(item[1].name), item[1].name))
        for index, (name, unit) in by_number:
            signal = joint_signal_of(name)
            self.units[signal or name] = unit
            if signal is None:
                self._other_columns.setdefault(index, name)
                continue
            self._joint_columns.setdefault(signal, []).append(index)
            self._signal_of_field |= {field: signal for field in _MESSAGE_FIELDS if field in names[index]}
        if not self._joint_columns:
            for index, text in enumerate(layout.texts):
                signal, unit = _signal_of(text, naming)
                if signal in JOINT_SIGNALS:
                    self._list_columns[signal] = index
                    self.units[signal] = unit

    def parse(self, fields: list[str]) -> tuple[tuple[str, ...], dict[str, float]] | None:
        """The names, and the numbers by column, as `MessageCollector.add` takes them. None for a damaged row."""
        names = self._names(fields)
        if names is None:
            return None
        signals = self._signals(fields, len(names))
        if not signals:
            return None
        row: dict[str, float] = {}
        for index, column in self._other_columns.items():
            text = _field(fields, index)
            row |= split_stamp(text) if column == WHOLE_NANOSECONDS else {column: parse_number(text)}
        for signal, texts in signals.items():
            for k, text in enumerate(texts):
                row[f"{signal}_{k}"] = parse_number(text)
        return names, row

    def _names(self, fields: list[str]) -> tuple[str, ...] | None:
        first = self._name_columns[0]
        if len(fields) <= first:
            return None
        if self._has_list_of_names:
            return _split_names(fields[first])
        is_side_by_side = self._name_columns == list(range(first, first + len(self._name_columns)))
        if not is_side_by_side:
            return tuple(_field(fields, index).strip() for index in self._name_columns)
        names = []
        for field in fields[first:]:
            name = field.strip(" '\"")
            if NUMBER.fullmatch(name) or name.lower() in _NOT_A_NUMBER or not name:
                break
            names.append(name)
        return tuple(names) or None

    def _signals(self, fields: list[str], name_count: int) -> dict[str, list[str]]:
        """The fields of each joint signal, in the order of the names."""
        if self._list_columns:
            lists = {signal: _split_numbers(_field(fields, index)) for signal, index in self._list_columns.items()}
            return {signal: texts for signal, texts in lists.items() if texts and name_count in (0, len(texts))}

        header_count = max(map(len, self._joint_columns.values()), default=0)
        if name_count in (0, header_count):
            signals = {signal: [_field(fields, k) for k in indices] for signal, indices in self._joint_columns.items()}
            return {signal: texts for signal, texts in signals.items() if any(texts)}

        numbers = fields[self._name_columns[0] + (1 if self._has_list_of_names else name_count) :]
        field_count, remainder = divmod(len(numbers), name_count)
        if remainder or field_count > len(_MESSAGE_FIELDS):
            return {}
        message_fields = self._header_fields if field_count == len(self._header_fields) else _MESSAGE_FIELDS
        signals = {}
        for k, field in enumerate(message_fields[:field_count]):
            if self._signal_of_field[field] in JOINT_SIGNALS:
                signals[self._signal_of_field[field]] = numbers[k * name_count : (k + 1) * name_count]
        return signals


def _name_columns(layout: Layout) -> list[int]:
    """The columns with joint names, in the order of their numbers."""
    names = layout.names
    columns = [index for index, name in enumerate(names) if holds_joint_names(name)]
    return sorted(columns, key=lambda index: (len(names[index]), names[index]))


def _signal_of(text: str, naming: ColumnNaming) -> Heading:
    """The signal that a heading without a number stands for. Its name is empty if there is none."""
    heading = parse_heading(text)
    name, unit = naming.rename(heading) or heading
    return Heading(whole_signal(name) or "", unit)


def _field(fields: list[str], index: int) -> str:
    return fields[index] if index < len(fields) else ""


def _is_list_of_names(cell: str, joint_count: int) -> bool:
    names = _split_names(cell)
    is_in_brackets = cell.strip().startswith(("[", "("))
    return is_in_brackets or (len(names) >= joint_count and any(map(is_recognised, names)))


@functools.lru_cache(64)
def _split_names(cell: str) -> tuple[str, ...]:
    """The names in a cell such as `['Base', 'Wrist 1']` or `joint1;joint2`."""
    quoted = re.findall(r"""['"]([^'"]+)['"]""", cell)
    unquoted = (name.strip() for name in re.split(r"[,;|]", cell.strip("[]() ")))
    return tuple(quoted or filter(None, unquoted))


def _split_numbers(cell: str) -> list[str]:
    """The numbers in a cell such as `(0.1, 0.2)`. Outside brackets, a lone comma is a decimal mark."""
    return [cell] if NUMBER.fullmatch(cell) else _NUMBER_IN_LIST.findall(_TYPE_IN_LIST.sub("", cell))
