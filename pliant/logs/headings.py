"""The headings that people and vendors use, and the columns of Pliant's that they stand for.

Case does not matter, and spaces, dots, slashes and hyphens count as underscores. A unit may follow in round or square
brackets. These forms are known:

    time, timestamp, t                          the time
    q_0, q0, q[0], actual_q_0                   a joint signal, and the number of a joint
    ft_fx, ft_tx, ref_fx, qw                    a column of a Cartesian signal, by name
    ft_raw_wrench_0, ref_2                      a column of `ft` or `ref`, by number
    field.position0, state.q[0], qIn_0          a column as ROS, libfranka or mc_rtc exports it
    elbow_joint/position, effort.panda_joint3   a joint signal, and the name of a joint, in either order

The option `--columns` names any other heading: see `naming.ColumnNaming`.
"""

import re
from typing import NamedTuple

from pliant.logs.columns import CARTESIAN_SIGNALS, JOINT_SIGNALS

_ALIASES = {
    "time": ("time", "times", "timestamp", "stamp", "t"),
    "q": ("q", "actual_q", "q_actual", "position", "positions", "pos", "joint_position", "joint_positions"),
    "dq": ("dq", "actual_qd", "qd_actual", "velocity", "velocities", "vel", "joint_velocity", "joint_velocities"),
    "tau": ("tau", "tau_j", "torque", "torques", "effort", "efforts", "joint_torque", "joint_torques"),
    "current": ("current", "currents", "actual_current", "i_actual"),
    "q_ref": ("q_ref", "target_q", "q_target", "q_d"),
    "target_moment": ("target_moment",),
    "target_current": ("target_current",),
    "ft": ("ft", "ft_raw_wrench"),
    "ref": ("ref",),
    "pose": ("pose",),
}
SIGNAL_OF_ALIAS = {alias: signal for signal, aliases in _ALIASES.items() for alias in aliases}
# What mc_rtc, MuJoCo and PlotJuggler call the joint signals.
_SIGNAL_OF_EXPORTED = {
    **dict.fromkeys(("qin", "q_in", "qpos"), "q"),
    **dict.fromkeys(("alphain", "alpha_in", "qvel"), "dq"),
    **dict.fromkeys(("tauin", "tau_in", "eff"), "tau"),
}
_SIGNAL_OF_WORD = SIGNAL_OF_ALIAS | _SIGNAL_OF_EXPORTED
_WORDS_LONGEST_FIRST = sorted(_SIGNAL_OF_WORD, key=len, reverse=True)  # so that `q_ref` is tried before `q`
_MOMENT_ALIASES = {"ft_tx": "ft_mx", "ft_ty": "ft_my", "ft_tz": "ft_mz"}

_MAX_HEADING_LENGTH = 200  # characters; the rest is ignored
_INDEX_IN_BRACKETS = re.compile(r"\[(\d+)]")
# A comment mark, the name, and a unit in brackets. The mark and the unit are optional.
_HEADING = re.compile(r"^[#%]?\s*(?P<name>.*?)\s*(?:[(\[]\s*(?P<unit>[^(\[]*?)\s*[)\]])?$", re.DOTALL)
NUMBERED = re.compile(r"^(?P<stem>.*?)_?(?P<number>\d{1,3})$")
# What comes before a signal's name in the exports of rostopic, libfranka and PlotJuggler.
_EXPORT_PREFIX = re.compile(r"^(?:field|state|robot_state|.*joint_states?)_")
# The end of a heading that names an axis of a wrench, as in `wrench.force.x`, `Sensor_fx` or mc_rtc's `Sensor_cx`.
_WRENCH_AXIS = re.compile(r"(?:wrench_)?(?:(?P<force>force_|f)|torque_|[mtc])(?P<axis>[xyz])")
_ROS_WRENCH = re.compile(r"(?:^|_)wrench_(?P<ending>(?:force|torque)_[xyz])$")
_JOINT_NAMES = re.compile(r"(?:joint_)?names?(?:_?\d{1,3})?")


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


class NamedJoint(NamedTuple):
    """What a heading such as `elbow_joint/position` holds."""

    signal: str
    joint: str


def plain_column(name: str) -> str | None:
    """Pliant's column for a name that is one of its own, or an alias of one."""
    if SIGNAL_OF_ALIAS.get(name) == "time":
        return "time"
    if name in _MOMENT_ALIASES:
        return _MOMENT_ALIASES[name]
    if any(name in columns for columns in CARTESIAN_SIGNALS.values()):
        return name
    numbered = NUMBERED.match(name)
    if numbered and numbered["stem"] in SIGNAL_OF_ALIAS:
        return _column_by_number(SIGNAL_OF_ALIAS[numbered["stem"]], int(numbered["number"]))
    return None


def exported_column(name: str) -> str | None:
    """Pliant's column for a name that ROS, libfranka or mc_rtc gives to a joint signal or a wrench."""
    wrench = _ROS_WRENCH.search(name)
    if wrench:
        return wrench_column(wrench["ending"])
    numbered = NUMBERED.match(name)
    signal = whole_signal(numbered["stem"]) if numbered else None
    if numbered and signal in JOINT_SIGNALS:
        return f"{signal}_{int(numbered['number'])}"
    return None


def without_export_prefix(name: str) -> str:
    """A name without what an exporter puts before it: `effort0` for `field_effort0`."""
    return _EXPORT_PREFIX.sub("", name)


def whole_signal(name: str) -> str | None:
    """The signal that a name without a number stands for, as the key of an array does."""
    return _SIGNAL_OF_WORD.get(without_export_prefix(name))


def wrench_column(ending: str) -> str | None:
    """The column of `ft` for the end of a heading, such as `force_x` or `fx`."""
    match = _WRENCH_AXIS.fullmatch(ending)
    if match is None:
        return None
    return f"ft_{'f' if match['force'] else 'm'}{match['axis']}"


def named_joint(name: str) -> NamedJoint | None:
    """Split a name that begins or ends with a joint signal's. Whether the rest names a joint is yet to be seen."""
    for word in _WORDS_LONGEST_FIRST:
        signal = _SIGNAL_OF_WORD[word]
        if signal in JOINT_SIGNALS and name.startswith(f"{word}_"):
            return NamedJoint(signal, name.removeprefix(f"{word}_"))
        if signal in JOINT_SIGNALS and name.endswith(f"_{word}"):
            return NamedJoint(signal, name[: -len(word) - 1] + ("_joint" if word.startswith("joint_") else ""))
    return None


def holds_joint_names(name: str) -> bool:
    """Whether a column or an array holds the names of joints, as `name`, `field.name0` and `joint_names` do."""
    return _JOINT_NAMES.fullmatch(without_export_prefix(name)) is not None


def _column_by_number(signal: str, number: int) -> str | None:
    if signal in JOINT_SIGNALS:
        return f"{signal}_{number}"
    # A pose is never read by number, since the order of its quaternion would be a guess.
    if signal in ("ft", "ref") and number < len(CARTESIAN_SIGNALS[signal]):
        return CARTESIAN_SIGNALS[signal][number]
    return None
