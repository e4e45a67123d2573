"""What a user can declare about a log's joints: the kind of torque in `--torque`, and their order in `--columns`."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Self

from pliant.core.types import Array
from pliant.core.validation import InputError, one_of

_WITHOUT_GRAVITY = "-without-gravity"
_ORDER_ENTRY = "order"


class TorqueKind(NamedTuple):
    """What a log's torque or current columns hold. Its text is the value of `--torque`, as in `-Nm-without-gravity`."""

    is_current: bool = False  # amperes, and not Nm
    is_opposite: bool = False  # the negative of what the drives exert
    lacks_gravity: bool = False  # the model's gravity torque has been taken off

    @classmethod
    def every(cls) -> list[Self]:
        return [cls(*flags) for flags in itertools.product((False, True), repeat=len(cls._fields))]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parse the value of `--torque`, in any letter case."""
        kinds = {str(kind).lower(): kind for kind in cls.every()}
        return kinds[one_of("kind of torque", text.lower(), kinds)]

    def __str__(self) -> str:
        sign = "-" if self.is_opposite else ""
        unit = "A" if self.is_current else "Nm"
        return sign + unit + (_WITHOUT_GRAVITY if self.lacks_gravity else "")

    def factor(self, torque_constants: Array | None) -> Array | float:
        """What turns a logged value into Nm of Pliant's sign. Currents need the constants (joints,), in Nm/A."""
        sign = -1.0 if self.is_opposite else 1.0
        if not self.is_current:
            return sign
        assert torque_constants is not None
        return sign * torque_constants


class ColumnsOption(NamedTuple):
    """The value of `--columns`, split into its entry `order=2:1:0:3:4:5` and the rest.

    Attributes:
        naming: The other entries, for `read_table`.
        joints: For each of the robot's joints, its place among the log's, counted from zero.
    """

    naming: str | None = None
    joints: tuple[int, ...] | None = None

    @classmethod
    def parse(cls, columns: str | None, joint_count: int) -> Self:
        others = []
        joints = None
        for entry in (columns or "").split(","):
            name, _, places = entry.partition("=")
            if name.strip().lower() != _ORDER_ENTRY:
                others.append(entry)
            elif joints is None:
                joints = _parse_places(places, joint_count)
            else:
                raise InputError(f"--columns has {_ORDER_ENTRY} twice.")
        return cls(",".join(others) or None, joints)

    def reordered(self, places: Sequence[int]) -> str:
        """The value of `--columns` that takes the joints from these places, among those that this value selects."""
        in_log = places if self.joints is None else [self.joints[place] for place in places]
        entry = f"{_ORDER_ENTRY}={':'.join(map(str, in_log))}"
        return f"{self.naming},{entry}" if self.naming else entry


def _parse_places(text: str, joint_count: int) -> tuple[int, ...]:
    try:
        places = tuple(int(word) for word in text.split(":"))
    except ValueError:
        places = ()
    if len(places) != joint_count or len(set(places)) != joint_count or min(places) < 0:
        example = ":".join(map(str, range(joint_count)))
        raise InputError(
            f"In --columns, {_ORDER_ENTRY} takes {joint_count} different places among the log's joints, counted from "
            f"zero, as in {_ORDER_ENTRY}={example}."
        )
    return places
