"""The ways in which a log may be read, and how surprising each is before its torques are looked at.

A surprise is the negative logarithm of a probability, in nats. It is counted from the log as the user declared it.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.logs.diagnosis.angles import DEGREE, Extent
from pliant.logs.diagnosis.constants import file_constants
from pliant.logs.diagnosis.declarations import TorqueKind
from pliant.logs.diagnosis.probes import Probes
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot


class Fault(Enum):
    """A way in which a log differs from what was declared."""

    ROBOT = auto()
    EXTRA_JOINTS = auto()
    ORDER = auto()
    UNIT = auto()
    SIGN = auto()
    GRAVITY = auto()
    SCALE = auto()
    LOAD = auto()
    STEADY_PUSH = auto()


_FAULT_SURPRISE = {
    Fault.ROBOT: 6.0,
    Fault.EXTRA_JOINTS: 2.0,
    Fault.ORDER: 0.0,  # each order has its own
    Fault.UNIT: 1.0,
    Fault.SIGN: 3.0,
    Fault.GRAVITY: 4.0,
    Fault.SCALE: 1.0,
    Fault.LOAD: 0.0,  # most arms carry something
    Fault.STEADY_PUSH: 3.0,
}
_SENSOR_SCALE_SURPRISE = 4.0  # more, of another scale on an arm whose torque sensors the vendor has calibrated
_CURRENTS_WITHOUT_GRAVITY_SURPRISE = 6.0  # more, since no known driver logs those

_ALPHABETICAL_UR_ORDER = (2, 1, 0, 3, 4, 5)  # elbow, shoulder_lift, shoulder_pan: as UR's ROS drivers publish them
_ALPHABETICAL_SURPRISE = 2.0
_SIMPLE_ORDER_SURPRISE = 8.0  # of two joints swapped, or of all reversed or rotated
_ANY_ORDER_SURPRISE = 7.0  # of all the other orders together
_MAX_SHUFFLED_JOINTS = 7  # with more, those are too many to try

_MAX_FINGER_TRAVEL = 1.2  # rad or m from zero
_MAX_SLIDING_FINGER_TRAVEL = 0.1  # m
_ODD_FINGERS_SURPRISE = 6.0  # of any but a pair of sliding fingers, since one more joint is as likely another robot's
_INNER_FINGERS_SURPRISE = 3.0  # of a gripper's joints that are neither first nor last
_DEGREES_SURPRISE = 3.0
_LONE_DEGREES_SURPRISE = 8.0  # if just one joint's numbers are large
_ENDLESS_SURPRISE = 4.0  # of each joint that has run on beyond a turn
_WRAPPED_SURPRISE = 4.0  # of any joints that are wrapped out of their range
_FULL_ARM_JOINTS = 6  # a log with this many joints is not taken for a shorter arm with fingers


@dataclass(frozen=True)
class Case:
    """A log, and what the user has declared about it.

    Attributes:
        arm: The declared robot, with what it carried.
        probes: The log's probes. Their torques are zero if the log has none.
        extent: The range of each of the log's joints, in the log's unit.
        kind: What the torques are declared to be, or None if the log has none.
        torque_constants: Those of the declared robot (Nm/A), shape (joints,), if there are any.
        order_is_known: Whether the joints were matched by their names.
        load_is_unknown: Whether a load is expected, and so is no fault.
    """

    arm: Arm
    probes: Probes
    extent: Extent
    kind: TorqueKind | None
    torque_constants: Array | None
    order_is_known: bool = False
    load_is_unknown: bool = False

    @cached_property
    def arms(self) -> list[Arm]:
        """The declared arm, and then each shipped robot of another family, with the same sensor and payload."""
        least_joints = min(len(self.extent.lowest), _FULL_ARM_JOINTS)
        long_enough = [robot for robot in shipped_robots().values() if robot.joint_count >= least_joints]
        others = [robot for robot in long_enough if robot.name != self.arm.robot.family]
        return [self.arm, *(Arm(robot, self.arm.sensor, self.arm.payload) for robot in others)]

    def arm_at(self, index: int) -> Arm:
        """One of `arms`. The declared one is given without loading the others."""
        return self.arms[index] if index else self.arm

    def constants_at(self, index: int) -> Array | None:
        return file_constants(self.arms[index].robot) if index else self.torque_constants

    def kinds_at(self, index: int) -> list[TorqueKind]:
        """What the torques could be on one of `arms`."""
        has_constants = self.constants_at(index) is not None
        return [kind for kind in TorqueKind.every() if has_constants or not kind.is_current]


class Layout(NamedTuple):
    """How a log's positions belong to an arm."""

    arm_index: int  # in `Case.arms`
    places: tuple[int, ...]  # of each of the arm's joints among the log's
    angle_unit: float  # rad


class Interpretation(NamedTuple):
    """One way to read a log."""

    layout: Layout
    kind: TorqueKind | None
    additions: frozenset[Fault] = frozenset()  # which of SCALE, LOAD and STEADY_PUSH are fitted

    def faults(self, case: Case) -> frozenset[Fault]:
        """How it differs from what was declared. Degrees are no fault, since they are converted."""
        places = self.layout.places
        is_present = {
            Fault.ROBOT: self.layout.arm_index > 0,
            Fault.EXTRA_JOINTS: len(places) < len(case.extent.lowest),
            Fault.ORDER: list(places) != sorted(places),
        }
        if self.kind is not None and case.kind is not None:
            is_present[Fault.UNIT] = self.kind.is_current != case.kind.is_current
            is_present[Fault.SIGN] = self.kind.is_opposite != case.kind.is_opposite
            is_present[Fault.GRAVITY] = self.kind.lacks_gravity != case.kind.lacks_gravity
        return self.additions | {fault for fault, present in is_present.items() if present}

    def surprise(self, case: Case) -> float:
        """That of its faults (nats). `Layouts` has that of its order and its angles."""
        faults = self.faults(case)
        surprise = sum(_FAULT_SURPRISE[fault] for fault in faults)
        if Fault.SCALE in faults and case.arm_at(self.layout.arm_index).robot.drives.torque_source == "link":
            surprise += _SENSOR_SCALE_SURPRISE
        if self.kind is not None and self.kind != case.kind and self.kind.is_current and self.kind.lacks_gravity:
            surprise += _CURRENTS_WITHOUT_GRAVITY_SURPRISE
        return surprise


class Layouts(NamedTuple):
    """The possible layouts for one arm and one unit of angle."""

    arm_index: int
    angle_unit: float  # rad
    places: np.ndarray  # (layouts, joints)
    surprise: Array  # (layouts,) of the order and the angles

    def at(self, row: int) -> Layout:
        return Layout(self.arm_index, tuple(self.places[row].tolist()), self.angle_unit)


@cache
def shipped_robots() -> dict[str, Robot]:
    return {name: Robot.load(name) for name in Robot.shipped()}


def possible_layouts(case: Case, arm_index: int, *, is_thorough: bool) -> Iterator[Layouts]:
    """The layouts under which an arm can reach the log's angles. Rare orders are tried only if `is_thorough`."""
    robot = case.arm_at(arm_index).robot
    for angle_unit, unit_surprise in _angle_units(case.extent).items():
        extent = Extent(angle_unit * case.extent.lowest, angle_unit * case.extent.highest)
        selections = _selections(extent, robot.joint_count)
        if not selections:
            continue
        orders = _orders(robot.joint_count, case.order_is_known, is_thorough, may_shuffle=len(selections) == 1)
        places = np.array(list(selections))[:, np.array(list(orders))].reshape(-1, robot.joint_count)
        surprise = unit_surprise + np.add.outer(list(selections.values()), list(orders.values())).ravel()

        reached = Extent(extent.lowest[places], extent.highest[places])
        is_outside = reached.is_outside(robot)
        surprise += _ENDLESS_SURPRISE * (is_outside & reached.exceeds_a_turn).sum(axis=1)
        surprise += _WRAPPED_SURPRISE * (is_outside & ~reached.exceeds_a_turn).any(axis=1)
        is_possible = ~reached.is_impossible(robot).any(axis=1)
        if is_possible.any():
            yield Layouts(arm_index, angle_unit, places[is_possible], surprise[is_possible])


def _angle_units(extent: Extent) -> dict[float, float]:
    """The surprise of each unit (rad) that the angles may be in."""
    large_count = extent.exceeds_a_turn.sum()
    if large_count == 0:
        return {1.0: 0.0}
    return {1.0: 0.0, DEGREE: _DEGREES_SURPRISE if large_count > 1 else _LONE_DEGREES_SURPRISE}


def _selections(extent: Extent, joint_count: int) -> dict[tuple[int, ...], float]:
    """The surprise of each choice of the arm's joints among the log's. The others are adjacent, and move as fingers."""
    logged_count = len(extent.lowest)
    extra_count = logged_count - joint_count
    if extra_count <= 0:
        return {tuple(range(joint_count)): 0.0} if extra_count == 0 else {}

    travel = np.maximum(-extent.lowest, extent.highest)
    selections = {}
    for first in range(joint_count, -1, -1):
        finger_travel = travel[first : first + extra_count].max()
        if finger_travel < _MAX_FINGER_TRAVEL:
            kept = (*range(first), *range(first + extra_count, logged_count))
            selections[kept] = 0.0 if first in (0, joint_count) else _INNER_FINGERS_SURPRISE
            if extra_count != 2 or finger_travel > _MAX_SLIDING_FINGER_TRAVEL:
                selections[kept] += _ODD_FINGERS_SURPRISE
    return selections


@cache
def _orders(n: int, is_known: bool, is_thorough: bool, may_shuffle: bool) -> dict[tuple[int, ...], float]:
    """The surprise of each order of n joints."""
    natural = tuple(range(n))
    if is_known:
        return {natural: 0.0}

    orders = {}
    if is_thorough and may_shuffle and n <= _MAX_SHUFFLED_JOINTS:
        orders = dict.fromkeys(itertools.permutations(natural), _ANY_ORDER_SURPRISE + math.log(math.factorial(n)))
    if is_thorough:
        simple = [natural[::-1], *(natural[k:] + natural[:k] for k in natural)]
        for i, j in itertools.combinations(natural, 2):
            simple.append(tuple({i: j, j: i}.get(k, k) for k in natural))
        orders |= dict.fromkeys(simple, _SIMPLE_ORDER_SURPRISE)
    if n == len(_ALPHABETICAL_UR_ORDER):
        orders[_ALPHABETICAL_UR_ORDER] = _ALPHABETICAL_SURPRISE
    return orders | {natural: 0.0}
