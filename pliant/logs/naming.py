"""What the user says about a log with `--columns`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from pliant.core.validation import InputError, OptionNeededError
from pliant.logs.columns import CARTESIAN_SIGNALS, JOINT_SIGNALS, joint_columns, joint_signal_of
from pliant.logs.headings import (
    NUMBERED,
    SIGNAL_OF_ALIAS,
    Heading,
    named_joint,
    parse_heading,
    plain_column,
    without_export_prefix,
    wrench_column,
)
from pliant.logs.joint_names import JointOrder, SeveralArmsError, is_recognised, order_joints

CHOICES = ("joints", "sheet", "group")  # the parts of a log that `--columns` can choose

_ALL_SIGNALS = tuple(dict.fromkeys(SIGNAL_OF_ALIAS.values()))
_MAX_REMEDIES = 4


@dataclass(frozen=True)
class ColumnNaming:
    """What the user has said about a log's columns. By default, the known headings alone are read.

    Attributes:
        joint_count: How many joints the arm has.
        listed: A heading for every column, in order. It replaces the log's header.
        renamed: Pairs of a name in the log and the heading that it stands for.
        choices: A value for some of `CHOICES`.
        entries: The entries of `--columns`, as they were typed.
    """

    joint_count: int
    listed: tuple[str, ...] = ()
    renamed: tuple[tuple[str, str], ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)
    entries: tuple[str, ...] = ()

    @classmethod
    def parse(cls, columns: str | None, joint_count: int) -> Self:
        """Parse the value of `--columns`, which has one of two forms.

        `time,q,-,current` lists the columns in order. A signal stands for all its columns, and `-` skips a column.
        `time (ms)=clock,q=angle` renames. Each pair has Pliant's name on the left, and the log's on the right.
        Either form may also choose a part of the log, as in `joints=left` or `sheet=Run 2`.
        """
        entries = tuple(entry.strip() for entry in columns.split(",")) if columns else ()
        listed = []
        renamed = []
        choices = {}
        for entry in entries:
            ours, equals, theirs = entry.partition("=")
            key = ours.strip().lower()
            if equals and key in CHOICES:
                choices[key] = theirs.strip()
                continue
            _check_entry(ours)
            if equals:
                renamed.append((parse_heading(theirs).name, ours))
            else:
                listed += _expand_entry(entry, joint_count)
        if listed and renamed:
            raise InputError("--columns takes either a name for every column, or only pairs OURS=THEIRS.")
        return cls(joint_count, tuple(listed), tuple(renamed), choices, entries)

    @property
    def pairs(self) -> tuple[str, ...]:
        """The entries that rename or choose."""
        return tuple(entry for entry in self.entries if "=" in entry)

    @property
    def places_joints(self) -> bool:
        """Whether the user has numbered single joints, as in `q_2,q_1,q_0`. That overrides the names in the log."""
        names = [parse_heading(entry.partition("=")[0]).name for entry in self.entries]
        return any(joint_signal_of(plain_column(name) or "") or _names_a_joint(name) for name in names)

    def sources_of(self, signal: str) -> list[str]:
        """The log's names that the user has given for one of Pliant's signals or columns."""
        return [theirs for theirs, ours in self.renamed if _signal_or_column(ours) == signal]

    def unmatched_pairs(self, columns: Iterable[str]) -> list[str]:
        """The renaming entries that gave none of these columns of Pliant's."""
        found = {part for column in columns for part in (column, column.rpartition("_")[0])}
        if "qw" in found:
            found.add("pose")
        signals = {entry: _signal_or_column(entry.partition("=")[0]) for entry in self.pairs}
        return [entry for entry, signal in signals.items() if signal in _ALL_SIGNALS and signal not in found]

    def rename(self, heading: Heading) -> Heading | None:
        """The heading that the user has given to one of the log's, if any."""
        name, unit = heading
        for theirs, ours in self.renamed:
            new = parse_heading(ours)
            new_name = _renamed(name, theirs, new.name)
            if new_name is not None:
                return Heading(new_name, new.unit or unit)
        return None

    def order_joints(self, path: Path, names: Iterable[str]) -> JointOrder:
        """`order_joints` for this arm, with the user's choice. Of several arms, the user is asked to choose one."""
        try:
            return order_joints(names, self.joint_count, self.choices.get("joints", ""))
        except SeveralArmsError as error:
            raise self.choice_needed(f"The log {path} {error}", "joints", error.prefixes) from None

    def choice_needed(self, cause: str, key: str, values: Iterable[str]) -> OptionNeededError:
        """An error whose remedies each add a pair `key=value` to what the user has given."""
        kept = [entry for entry in self.entries if entry.partition("=")[0].strip() != key]
        remedies = [{"--columns": ",".join([*kept, f"{key}={value}"])} for value in values]
        return OptionNeededError(f"{cause} Choose with --columns {key}=NAME.", *remedies[:_MAX_REMEDIES])


def _renamed(name: str, theirs: str, ours: str) -> str | None:
    """What `ours=theirs` makes of a name in the log, or None if it is about another."""
    # Under `current=effort`, `effort_0` is a current, and so are `field.effort0` and `elbow_joint/effort`.
    for own_name in (name, without_export_prefix(name)):
        numbered = NUMBERED.match(own_name)
        if own_name == theirs or (numbered and numbered["stem"] == theirs):
            return ours + own_name.removeprefix(theirs)
    rest = name.removeprefix(f"{theirs}_").removesuffix(f"_{theirs}")
    if rest == name or plain_column(name):
        return None
    if ours == "ft":
        return wrench_column(rest)
    return f"{ours}_{rest}" if SIGNAL_OF_ALIAS.get(ours) in JOINT_SIGNALS and is_recognised(rest) else None


def _signal_or_column(entry: str) -> str:
    name = parse_heading(entry).name
    return SIGNAL_OF_ALIAS.get(name) or plain_column(name) or name


def _names_a_joint(name: str) -> bool:
    column = named_joint(name)
    return column is not None and is_recognised(column.joint)


def _check_entry(entry: str) -> None:
    """Refuse an entry of `--columns` unless it is a signal, a column or `-`."""
    name = parse_heading(entry).name
    if name and name not in SIGNAL_OF_ALIAS and plain_column(name) is None and not _names_a_joint(name):
        signals = ", ".join(_ALL_SIGNALS)
        raise InputError(f"--columns has {entry!r}. Use {signals}, one of their columns, or -.")


def _expand_entry(entry: str, joint_count: int) -> list[str]:
    """The headings that an entry of `--columns` stands for, each with the entry's unit."""
    name, unit = parse_heading(entry)
    signal = SIGNAL_OF_ALIAS.get(name)
    if signal in JOINT_SIGNALS:
        columns = joint_columns(signal, joint_count)
    elif signal in CARTESIAN_SIGNALS:
        columns = CARTESIAN_SIGNALS[signal]
    else:
        columns = [name]
    return [str(Heading(column, unit)) for column in columns]
