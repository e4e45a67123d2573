"""Translation of the headings that people and vendors use into Pliant's column names.

Case does not matter, and spaces, dots, slashes and hyphens count as underscores. A unit may follow in round or square
brackets. These forms are known:

    time, timestamp, t                          the time
    q_0, q0, q[0], actual_q_0                   a joint signal, and the number of a joint
    elbow_joint/position, effort.panda_joint3   a joint signal, and the name of a joint, in either order
    ft_fx, ft_tx, ref_fx, qw                    a column of a Cartesian signal, by name
    ft_raw_wrench_0, ref_2                      a column of `ft` or `ref`, by number

The option `--columns` names any other heading: see `ColumnNaming.parse`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from pliant.core.validation import InputError
from pliant.logs.columns import CARTESIAN_SIGNALS, JOINT_SIGNALS, joint_columns

_ALIASES = {
    "time": ("time", "times", "timestamp", "stamp", "t"),
    "q": ("q", "actual_q", "q_actual", "position", "positions", "pos", "joint_position", "joint_positions"),
    "dq": ("dq", "actual_qd", "qd_actual", "velocity", "velocities", "vel", "joint_velocity", "joint_velocities"),
    "tau": ("tau", "tau_j", "torque", "torques", "effort", "efforts", "joint_torque", "joint_torques"),
    "current": ("current", "currents", "actual_current", "i_actual"),
    "q_ref": ("q_ref", "target_q", "q_target", "q_d"),
    "ft": ("ft", "ft_raw_wrench"),
    "ref": ("ref",),
    "pose": ("pose",),
}
SIGNAL_OF_ALIAS = {alias: signal for signal, aliases in _ALIASES.items() for alias in aliases}
_ALIASES_LONGEST_FIRST = sorted(SIGNAL_OF_ALIAS, key=len, reverse=True)  # so that `q_ref` is tried before `q`
_MOMENT_ALIASES = {"ft_tx": "ft_mx", "ft_ty": "ft_my", "ft_tz": "ft_mz"}

_UR_JOINTS = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
_GRIPPER_WORDS = ("finger", "gripper", "knuckle")

_MAX_HEADING_LENGTH = 200  # characters; the rest is ignored
_INDEX_IN_BRACKETS = re.compile(r"\[(\d+)]")
# A comment mark, the name, and a unit in brackets. The mark and the unit are optional.
_HEADING = re.compile(r"^[#%]?\s*(?P<name>.*?)\s*(?:[(\[]\s*(?P<unit>[^(\[]*?)\s*[)\]])?$", re.DOTALL)
_NUMBERED = re.compile(r"^(?P<stem>.*?)_?(?P<number>\d{1,3})$")
# A name that ends as `joint3`, `joint_a3`, `a3`, `j3` or `arm_3_joint` do.
_NUMBERED_JOINT = re.compile(r"(?:joint_?a?|(?:^|_)[aj]|arm_)(?P<number>\d{1,2})(?:_joint)?$")


class Heading(NamedTuple):
    """The name and the unit of a column. The unit is empty if the log gives none."""

    name: str
    unit: str

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})"


def parse_heading(text: str) -> Heading:
    """Split off the unit, and put the name in lower case with underscores: `Q[3] (deg)` is `q_3` in `deg`."""
    text = text[:_MAX_HEADING_LENGTH].strip().lower()
    match = _HEADING.match(_INDEX_IN_BRACKETS.sub(r"_\1", text))
    assert match is not None
    name = re.sub(r"[\s./-]+", "_", match["name"]).strip("_")
    return Heading(name, match["unit"] or "")


def joint_number(joint_name: str) -> int | None:
    """The number in a joint's name, or a UR joint's index. None for a gripper's joint, and for an unknown name."""
    name = parse_heading(joint_name).name
    if any(word in name for word in _GRIPPER_WORDS):
        return None
    for number, ur_joint in enumerate(_UR_JOINTS):
        if name.removesuffix("_joint").endswith(ur_joint):
            return number
    match = _NUMBERED_JOINT.search(name)
    return int(match["number"]) if match else None


@dataclass(frozen=True)
class ColumnNaming:
    """What the user has said about a log's columns. By default, the known headings alone are read.

    Attributes:
        listed: A heading for every column, in order. It replaces the log's header.
        renamed: Pairs of a name in the log and the heading that it stands for.
    """

    listed: tuple[str, ...] = ()
    renamed: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, columns: str | None, joint_count: int) -> Self:
        """Parse the value of `--columns`, which has one of two forms.

        `time,q,-,current` lists every column in order. A signal stands for all its columns, and `-` skips a column.
        `time (ms)=clock,q=angle` renames. Each pair has Pliant's name on the left, and the log's on the right.
        """
        if not columns:
            return cls()
        entries = [entry.strip() for entry in columns.split(",")]
        pairs = [entry.split("=", 1) for entry in entries if "=" in entry]

        if not pairs:
            listed = []
            for entry in entries:
                _check_entry(entry)
                listed += _expand_entry(entry, joint_count)
            return cls(listed=tuple(listed))

        if len(pairs) < len(entries):
            raise InputError("--columns takes either a name for every column, or only pairs OURS=THEIRS.")
        renamed = []
        for ours, theirs in pairs:
            _check_entry(ours)
            renamed.append((parse_heading(theirs).name, ours))
        return cls(renamed=tuple(renamed))

    def translate(self, text: str) -> Heading | None:
        """Pliant's heading for one of the log's, or None if Pliant has no use for that column."""
        name, unit = parse_heading(text)
        numbered = _NUMBERED.match(name)
        for theirs, ours in self.renamed:
            if name == theirs or (numbered and numbered["stem"] == theirs):
                new = parse_heading(ours)
                suffix = name.removeprefix(theirs)
                return ColumnNaming().translate(str(Heading(new.name + suffix, new.unit or unit)))

        column = _known_column(name)
        if column is None:
            return None
        # Under `q=angle`, the log's `q_0` gives way to its `angle_0`.
        reassigned = {parse_heading(ours).name for _, ours in self.renamed}
        signal = column.rpartition("_")[0]
        if column in reassigned or signal in reassigned:
            return None
        return Heading(column, unit)

    def translate_header(self, header: Sequence[str], source: object) -> dict[int, Heading]:
        """Pliant's heading for each useful column, by that column's index. Errors name the log as `source`."""
        names_in_log = [parse_heading(text).name for text in header]
        # A column that is called `time` takes precedence over an alias such as `stamp`.
        skip_time_aliases = "time" in names_in_log and not self.renamed

        headings = {}
        for index, text in enumerate(header):
            heading = self.translate(text)
            if heading is None:
                continue
            is_time_alias = heading.name == "time" and names_in_log[index] != "time"
            if not (is_time_alias and skip_time_aliases):
                headings[index] = heading

        texts_by_name: dict[str, list[str]] = {}
        for index, heading in headings.items():
            texts_by_name.setdefault(heading.name, []).append(header[index].strip())
        for name, texts in texts_by_name.items():
            if len(texts) > 1:
                raise InputError(f"The log {source} has {name} twice, as {' and '.join(texts)}. Choose with --columns.")
        return headings


def _check_entry(entry: str) -> None:
    """Refuse an entry of `--columns` unless it is a signal, a column or `-`."""
    name = parse_heading(entry).name
    if name and name not in SIGNAL_OF_ALIAS and ColumnNaming().translate(name) is None:
        raise InputError(f"--columns has {entry!r}. Use {', '.join(_ALIASES)}, one of their columns, or -.")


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


def _known_column(name: str) -> str | None:
    """Pliant's column for a name in one of the known forms."""
    if SIGNAL_OF_ALIAS.get(name) == "time":
        return "time"
    if name in _MOMENT_ALIASES:
        return _MOMENT_ALIASES[name]
    if any(name in columns for columns in CARTESIAN_SIGNALS.values()):
        return name
    numbered = _NUMBERED.match(name)
    if numbered and numbered["stem"] in SIGNAL_OF_ALIAS:
        return _column_by_number(SIGNAL_OF_ALIAS[numbered["stem"]], int(numbered["number"]))
    return _column_by_joint_name(name)


def _column_by_number(signal: str, number: int) -> str | None:
    if signal in JOINT_SIGNALS:
        return f"{signal}_{number}"
    # A pose is never read by number, since the order of its quaternion would be a guess.
    if signal in ("ft", "ref") and number < len(CARTESIAN_SIGNALS[signal]):
        return CARTESIAN_SIGNALS[signal][number]
    return None


def _column_by_joint_name(name: str) -> str | None:
    """The column for a joint's name that comes before or after a joint signal's. The joint's must contain `joint`."""
    for alias in _ALIASES_LONGEST_FIRST:
        if name.startswith(f"{alias}_"):
            joint_name = name.removeprefix(f"{alias}_")
        elif name.endswith(f"_{alias}"):
            joint_name = name.removesuffix(f"_{alias}")
        else:
            continue
        signal = SIGNAL_OF_ALIAS[alias]
        number = joint_number(joint_name)
        if signal in JOINT_SIGNALS and "joint" in joint_name and number is not None:
            return f"{signal}_{number}"
    return None
