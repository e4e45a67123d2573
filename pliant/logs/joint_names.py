"""The order of an arm's joints, from their names.

A name is taken as a prefix, which tells one arm from another, and a label, which tells the place along the arm:

    shoulder_pan_joint, Base, Wrist 1               UR's driver and pendant
    panda_joint1, joint_a1, A1, J1, arm_1_joint     a number: Franka, KUKA, Kinova, xArm, ABB, Fanuc and others
    a1, a2, e1, a3, a4, a5, a6                      KUKA's LWR, whose third joint is called e1
    joint_s, joint_1_s                              Motoman's letters
    left_s0, left_e1, left_w2                       Baxter

A gripper's joints are left out.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pliant.core.validation import InputError
from pliant.logs.headings import parse_heading

_NAME_PATTERNS = (
    re.compile(r"(?P<arm>.*?)(?P<label>shoulder_?pan|shoulder_?lift|base|shoulder|elbow|wrist_?[123])(?:_?joint)?"),
    re.compile(r"(?P<arm>.*?)(?:^|_)(?:joint_)?(?:\d_)?(?P<label>[sleurbt]|[sew][012])(?:_joint|_axis)?"),
    re.compile(r"(?P<arm>.*?)(?:(?:joint|axis|actuator)_?[aj]?|(?:^|_)[aj]|arm_)(?P<label>\d{1,2})(?:_joint)?"),
    re.compile(r"(?P<arm>.*?)_(?P<label>\d{1,2})_joint"),
)
# The labels of arms whose joints are not simply numbered, from the base to the tool.
_LWR_LABELS = ("1", "2", "e1", "3", "4", "5", "6")
_UR_LABELS = ("shoulderpan", "shoulderlift", "elbow", "wrist1", "wrist2", "wrist3")
_LABEL_SCHEMES = (
    _UR_LABELS,
    ("base", "shoulder", "elbow", "wrist1", "wrist2", "wrist3"),
    ("s", "l", "u", "r", "b", "t"),
    ("s", "l", "e", "u", "r", "b", "t"),
    ("s0", "s1", "e0", "e1", "w0", "w1", "w2"),
)
_GRIPPER = re.compile(r"finger|gripper|knuckle")
_SET_POINT = re.compile(r"(?:^|_)(?:desired|des|target|command|commanded|cmd|reference|ref|setpoint)(?:_|$)")
_NO_PREFIX = "unprefixed"  # by which the user chooses an arm whose names have none
_MIN_ARM_JOINTS = 4  # fewer names of one family are rather a head's, a torso's or a rail's

NO_NAMES_NOTE = "The messages do not name their joints, so these are read in the messages' order."


class SeveralArmsError(InputError):
    """Names that belong to more than one arm. `prefixes` has what tells each from the others."""

    def __init__(self, prefixes: Sequence[str]) -> None:
        super().__init__(f"has the joints of more than one arm: {', '.join(prefixes)}.")
        self.prefixes = prefixes


class JointOrder(NamedTuple):
    """Which names are the arm's, and where along it each one is."""

    numbers: dict[str, int]  # by name, counted from zero
    is_known: bool  # if not, the numbers are in the log's order


class _Name(NamedTuple):
    arm: str
    label: str


def is_recognised(name: str) -> bool:
    """Whether a name has a known form, and is not a gripper's."""
    return _split(name) is not None and not is_gripper(name)


def is_gripper(name: str) -> bool:
    return _GRIPPER.search(name.lower()) is not None


def order_joints(names: Iterable[str], joint_count: int, choice: str = "") -> JointOrder:
    """Find an arm among the names.

    Args:
        names: In the log's order. They may repeat.
        joint_count: The number of joints of the arm that is sought. The result may have another number.
        choice: The user's choice: the prefix of one arm's names, or all its names in order, with `+` between them.
            The result is empty if no name fits it.

    Raises:
        SeveralArmsError: If two arms fit equally well.
    """
    unique_names = list(dict.fromkeys(names))
    if "+" in choice:
        return _as_listed(unique_names, choice.split("+"))
    candidates = [name for name in unique_names if not is_gripper(name)]
    if choice:
        candidates = _with_prefix(candidates, parse_heading(choice).name)

    arms = _arms(candidates, joint_count)
    whole_arms = {prefix: arm for prefix, arm in arms.items() if sorted(arm.values()) == list(range(joint_count))}
    if whole_arms:
        return JointOrder(_only_arm(whole_arms), is_known=True)

    # The prefix may differ from joint to joint.
    labels = {split.label: name for name in candidates if (split := _split(name))}
    numbers = _number_labels(labels, joint_count)
    if candidates and len(numbers) == len(candidates):
        return JointOrder(numbers, is_known=True)
    # A UR's names come sorted by the alphabet. If one of them is changed, the others still show its place.
    others = [name for name in candidates if name not in numbers]
    free_places = set(range(joint_count)) - set(numbers.values())
    is_ur = len(labels.keys() & set(_UR_LABELS)) == len(_UR_LABELS) - 1
    if is_ur and len(others) == len(free_places) == 1:
        return JointOrder(numbers | {others[0]: free_places.pop()}, is_known=True)

    largest = max(map(len, arms.values()), default=0)
    if len(candidates) != joint_count and largest >= _MIN_ARM_JOINTS:
        largest_arms = {prefix: arm for prefix, arm in arms.items() if len(arm) == largest}
        return JointOrder(_only_arm(largest_arms), is_known=True)
    return JointOrder({name: number for number, name in enumerate(candidates)}, is_known=False)


def unknown_order_note(names: Iterable[str]) -> str:
    return (
        f"The joints {', '.join(names)} are read in the log's order, since their names do not show another. "
        "--columns joints=FIRST+SECOND+… sets the order."
    )


def _split(name: str) -> _Name | None:
    plain_name = parse_heading(name).name
    for pattern in _NAME_PATTERNS:
        match = pattern.fullmatch(plain_name)
        if match:
            label = match["label"].replace("_", "")
            return _Name(match["arm"].strip("_") or _NO_PREFIX, str(int(label)) if label.isdigit() else label)
    return None


def _as_listed(names: list[str], listed: list[str]) -> JointOrder:
    """The listed joints. In a heading, a joint's name may follow its topic's."""
    numbers = {}
    for number, wanted in enumerate(parse_heading(each).name for each in listed):
        exact = [name for name in names if parse_heading(name).name == wanted]
        matches = exact or [name for name in names if parse_heading(name).name.endswith(f"_{wanted}")]
        if len(matches) != 1:
            return JointOrder({}, is_known=False)
        numbers[matches[0]] = number
    return JointOrder(numbers, is_known=True)


def _with_prefix(names: list[str], prefix: str) -> list[str]:
    of_that_arm = [name for name in names if (split := _split(name)) and split.arm == prefix]
    return of_that_arm or [name for name in names if prefix in parse_heading(name).name]


def _arms(names: list[str], joint_count: int) -> dict[str, dict[str, int]]:
    """For each prefix, the numbers of the joints that have it."""
    labels_by_prefix: dict[str, dict[str, str]] = {}
    for name in names:
        split = _split(name)
        if split is not None:
            labels_by_prefix.setdefault(split.arm, {})[split.label] = name
    return {prefix: _number_labels(labels, joint_count) for prefix, labels in labels_by_prefix.items()}


def _number_labels(name_of_label: dict[str, str], joint_count: int) -> dict[str, int]:
    """The numbers of one arm's joints by name, under the scheme that has the most of their labels."""
    numbers = [int(label) for label in name_of_label if label.isdigit()]
    first = 0 if 0 in numbers else 1
    schemes = [tuple(map(str, range(first, max(numbers, default=0) + 1))), *_LABEL_SCHEMES]
    # Beside a KUKA with six joints, e1 is an external axis.
    if joint_count == len(_LWR_LABELS) or "lwr" in name_of_label.get("e1", "").lower():
        schemes.append(_LWR_LABELS)
    scheme = max(schemes, key=lambda labels: sum(label in name_of_label for label in labels))
    return {name_of_label[label]: number for number, label in enumerate(scheme) if label in name_of_label}


def _only_arm(arms: dict[str, dict[str, int]]) -> dict[str, int]:
    """The one arm that is measured, where the others are its set-points."""
    measured = [prefix for prefix in arms if not _SET_POINT.search(prefix)] or list(arms)
    if len(measured) > 1:
        raise SeveralArmsError(measured)
    return arms[measured[0]]
