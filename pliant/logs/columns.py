"""From the headings that people and vendors use to Pliant's own column names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pliant.core.validation import InputError

FT_COLUMNS = [f"ft_{axis}" for axis in ("fx", "fy", "fz", "mx", "my", "mz")]
REFERENCE_COLUMNS = ["ref_fx", "ref_fy", "ref_fz"]
POSE_COLUMNS = ["x", "y", "z", "qw", "qx", "qy", "qz"]
FIXED_GROUPS = {"ft": FT_COLUMNS, "ref": REFERENCE_COLUMNS, "pose": POSE_COLUMNS}

_ALIASES = {
    "time": "time times timestamp stamp t",
    "q": "q actual_q q_actual position positions pos joint_position joint_positions",
    "dq": "dq actual_qd qd_actual velocity velocities vel joint_velocity joint_velocities",
    "tau": "tau tau_j torque torques effort efforts joint_torque joint_torques",
    "current": "current currents actual_current i_actual",
    "q_ref": "q_ref target_q q_target q_d",
    "ft": "ft ft_raw_wrench",
    "ref": "ref",
    "pose": "pose",
}
GROUP_OF = {alias: group for group, aliases in _ALIASES.items() for alias in aliases.split()}
JOINT_GROUPS = ("q", "dq", "tau", "current", "q_ref")
_SINGLES = {name: name for names in FIXED_GROUPS.values() for name in names}
_SINGLES |= {f"ft_t{axis}": f"ft_m{axis}" for axis in "xyz"}
_UR_JOINTS = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
_HEADING = re.compile(r"^[#%]?\s*(.*?)\s*(?:[(\[]\s*([^(\[]*?)\s*[)\]])?$", re.DOTALL)
_NUMBERED = re.compile(r"^(.*?)_?(\d{1,3})$")
_NUMBERED_JOINT = re.compile(r"(?:joint_?a?|(?:^|_)[aj]|arm_)(\d{1,2})(?:_joint)?$")


def split_heading(heading: str) -> tuple[str, str]:
    """The name, in lower case with underscores, and the unit in its brackets. `q[3]` is `q_3`."""
    match = _HEADING.match(re.sub(r"\[(\d+)]", r"_\1", heading[:200].strip().lower()))
    assert match is not None
    return re.sub(r"[\s./-]+", "_", match[1]).strip("_"), match[2] or ""


def joint_number(name: str) -> int | None:
    """The place of a joint in its arm, counted as its name counts; None for a finger or an unknown name."""
    name = split_heading(name)[0]
    if any(word in name for word in ("finger", "gripper", "knuckle")):
        return None
    for number, known in enumerate(_UR_JOINTS):
        if name.removesuffix("_joint").endswith(known):
            return number
    return int(match[1]) if (match := _NUMBERED_JOINT.search(name)) else None


@dataclass(frozen=True)
class Naming:
    """How to read headings. `listed` names every column in order, and `renamed` maps theirs to ours, with a unit."""

    listed: tuple[str, ...] = ()
    renamed: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, columns: str | None, joint_count: int) -> "Naming":
        """From `time,q,-,current`, where a group stands for all its columns, or from `time (ms)=clock,q=angle`."""
        entries = [entry.strip() for entry in columns.split(",")] if columns else []
        pairs = [entry.split("=", 1) for entry in entries if "=" in entry]
        if pairs and len(pairs) < len(entries):
            raise InputError("--columns takes either a name for every column, or only pairs OURS=THEIRS.")
        listed = []
        for entry in [ours for ours, _ in pairs] or entries:
            name, unit = split_heading(entry)
            if name and name not in GROUP_OF and Naming().name_of(name) is None:
                raise InputError(f"--columns has {entry!r}. Use {', '.join(_ALIASES)}, one of their columns, or -.")
            group = GROUP_OF.get(name, "")
            members = [f"{group}_{j}" for j in range(joint_count)] if group in JOINT_GROUPS else FIXED_GROUPS.get(group)
            listed += [f"{member} ({unit})" for member in members or [name]]
        return (
            cls(renamed=tuple((split_heading(theirs)[0], ours) for ours, theirs in pairs))
            if pairs
            else cls(tuple(listed))
        )

    def name_of(self, heading: str) -> tuple[str, str] | None:
        """Our name and the unit for a heading, or None if Pliant has no use for that column."""
        name, unit = split_heading(heading)
        numbered = _NUMBERED.match(name)
        for theirs, ours in self.renamed:
            new_name, new_unit = split_heading(ours)
            if name == theirs or (numbered and numbered[1] == theirs):
                return Naming().name_of(f"{new_name}{name.removeprefix(theirs)} ({new_unit or unit})")
        own = _own_name(name)
        taken = {split_heading(ours)[0] for _, ours in self.renamed}
        return (own, unit) if own and not taken & {own, own.rpartition("_")[0]} else None

    def names_of(self, headings: Sequence[str], source: object) -> dict[int, tuple[str, str]]:
        """The name and unit of each column that is of use, by its place."""
        found = {k: named for k, heading in enumerate(headings) if (named := self.name_of(heading))}
        if any(split_heading(heading)[0] == "time" for heading in headings) and not self.renamed:
            found = {
                k: named for k, named in found.items() if named[0] != "time" or split_heading(headings[k])[0] == "time"
            }
        names = [name for name, _ in found.values()]
        for name in {name for name in names if names.count(name) > 1}:
            twice = [headings[k].strip() for k, named in found.items() if named[0] == name]
            raise InputError(f"The log {source} has {name} twice, as {' and '.join(twice)}. Choose with --columns.")
        return found


def _own_name(name: str) -> str | None:
    if name in _SINGLES or GROUP_OF.get(name) == "time":
        return _SINGLES.get(name, "time")
    if (numbered := _NUMBERED.match(name)) and (group := GROUP_OF.get(numbered[1])):
        if group in JOINT_GROUPS:
            return f"{group}_{int(numbered[2])}"
        return dict(enumerate(FIXED_GROUPS.get(group, []) if group != "pose" else [])).get(int(numbered[2]))
    for alias in sorted(GROUP_OF, key=len, reverse=True):  # a joint's name, before or after the signal's
        joint = name.removeprefix(f"{alias}_") if name.startswith(f"{alias}_") else name.removesuffix(f"_{alias}")
        if joint != name and GROUP_OF[alias] in JOINT_GROUPS and "joint" in joint and joint_number(joint) is not None:
            return f"{GROUP_OF[alias]}_{joint_number(joint)}"
    return None


def columns_of(group: str, shape: tuple[int, ...]) -> list[str]:
    """The columns in which a value of this shape is written."""
    own = {"ft": FT_COLUMNS, "pose": POSE_COLUMNS, "ref": REFERENCE_COLUMNS}
    own["wrench"] = [name.removeprefix("ft_") for name in FT_COLUMNS]
    return list(own.get(group, [f"{group}_{j}" for j in range(shape[0])])) if shape else [group]
