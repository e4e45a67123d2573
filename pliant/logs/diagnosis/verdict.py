"""From the explanations of a log to what the user is told: nothing, a warning, or a refusal with its remedy.

A fault is stated as a fact only if every plausible explanation has it. The others are named as alternatives.
"""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pliant.core.validation import InputError, OptionNeededError
from pliant.logs.diagnosis.declarations import ColumnsOption
from pliant.logs.diagnosis.interpretations import Case, Fault, shipped_robots
from pliant.logs.diagnosis.search import Explanation, explain
from pliant.logs.diagnosis.suspects import choose_suspects, common_faults, is_other_robot_clear
from pliant.logs.plausibility import describe_angles, describe_joint_count
from pliant.robots.payload import Payload

_SURE = 5.0  # nats of lead over every explanation that takes the log as declared, from which the log is refused
_MIN_FREE_SHARE = 0.25  # of the probes; an explanation that needs more pushes than that is a poor one
_MAX_STRAIN = 40.0  # nats; and so is one that needs larger errors of the model
_LIKE_MASS = 0.35  # relative; a shipped payload this close to an undeclared load is offered

_OF_THE_TORQUES_ALONE = frozenset({Fault.SCALE, Fault.LOAD, Fault.STEADY_PUSH})  # the log is read in spite of these
_MENDED_BY_TORQUE = frozenset({Fault.UNIT, Fault.SIGN, Fault.GRAVITY})
_MENDED_BY_COLUMNS = frozenset({Fault.ORDER, Fault.EXTRA_JOINTS})


class Verdict(NamedTuple):
    """The outcome for a log that is read.

    Attributes:
        angle_unit: The unit of the log's angles, in rad.
        warnings: Sentences for the user.
    """

    angle_unit: float
    warnings: list[str]


def judge(case: Case, path: Path, columns: ColumnsOption, *, may_refuse: bool) -> Verdict:
    """Diagnose a log.

    Args:
        case: The log, and what was declared about it.
        path: The log, for messages.
        columns: What `--columns` says, which a remedy must keep.
        may_refuse: Whether torques that are surely wrong are refused. Otherwise they draw a warning. Angles that the
            arm cannot reach are refused in any case.
    """
    ranking = explain(case)
    suspects = choose_suspects(case, ranking)
    report = _Report(case, columns, suspects, is_other_robot_clear(ranking))
    readable = [each for each in ranking if each.faults <= _OF_THE_TORQUES_ALONE]
    if not readable:
        raise _unreadable(case, path, report)

    angle_unit = readable[0].interpretation.layout.angle_unit
    best = suspects[0]
    robot = case.arm.robot
    if _is_poor(best):
        return Verdict(angle_unit, [_describe_misfit(report)])
    if not best.faults:
        return Verdict(angle_unit, [])

    is_mendable = all(each.faults & (_MENDED_BY_TORQUE | _MENDED_BY_COLUMNS) for each in suspects)
    is_sure = readable[0].surprise - ranking[0].surprise > _SURE
    if may_refuse and is_mendable and is_sure and report.remedies():
        raise OptionNeededError(
            f"The log {path} does not fit the {robot.name} as it stands. {report.causes()} "
            f"If it is right after all, declaring {case.kind} with --torque has it read, with a warning.",
            *report.remedies(),
        )
    warning = f"The torques do not fit the {robot.name} as declared, so the force may be wrong. {report.causes()}"
    return Verdict(angle_unit, [f"{warning} {report.advice()}".strip()])


def _is_poor(explanation: Explanation) -> bool:
    return explanation.free_share < _MIN_FREE_SHARE or explanation.strain > _MAX_STRAIN


def _describe_misfit(report: "_Report") -> str:
    """The warning for a log that even the best explanation fits poorly, as one that is pushed throughout may."""
    symptom = f"Over most of the log, the torques do not fit the {report.case.arm.robot.name}'s model"
    if common_faults(report.suspects) & _MENDED_BY_TORQUE:
        return f"{symptom}, so the force may be wrong. {report.causes()} {report.advice()}".strip()
    return (
        f"{symptom}, and no known fault explains them. Unless the arm was pushed all that time, the force is wrong: "
        "check --robot, --payload, --torque and --columns."
    )


def _unreadable(case: Case, path: Path, report: "_Report") -> InputError:
    """The refusal of a log whose joints cannot be the declared arm's."""
    robot = case.arm.robot
    logged_count = len(case.extent.lowest)
    if logged_count == robot.joint_count:
        symptom = describe_angles(path, case.extent, robot)
    else:
        symptom = describe_joint_count(path, logged_count, robot)
    if report.remedies() and not _is_poor(report.suspects[0]):
        return OptionNeededError(f"{symptom} {report.causes()}", *report.remedies())
    example = report.columns.reordered(range(robot.joint_count))
    return InputError(
        f"{symptom} No shipped robot explains it. Give --robot the file of the arm that was recorded, which "
        f"`pliant import` writes, or pick this arm's joints, as in --columns {example}."
    )


@dataclass(frozen=True)
class _Report:
    """The words and the flags for the plausible explanations, the likeliest first."""

    case: Case
    columns: ColumnsOption
    suspects: list[Explanation]
    may_offer_robot: bool

    def causes(self) -> str:
        """What all the suspects have in common, and then the rest of each as an alternative."""
        facts = common_faults(self.suspects)
        sentences = []
        if facts:
            is_involved = len(facts) > 1 or not facts <= _MENDED_BY_TORQUE
            opening = "The likeliest cause" if is_involved else "The cause"
            sentences.append(f"{opening}: {self._describe(self.suspects[0], facts)}.")
        # Other constants imitate both a load and another robot, so those come last.
        ordered = sorted(self.suspects, key=lambda each: (Fault.ROBOT in each.faults, Fault.LOAD in each.faults))
        alternatives = [self._describe(each, each.faults - facts) for each in ordered]
        if len(alternatives) > 1:
            opening = "Besides, either" if facts else "Either"
            sentences.append(f"{opening} {'; or '.join(alternatives)}. This log cannot tell which.")
        return " ".join(sentences)

    def remedies(self) -> list[dict[str, str]]:
        """The distinct sets of flags that mend the suspects."""
        remedies: list[dict[str, str]] = []
        offered = [each for each in self.suspects if self.may_offer_robot or Fault.ROBOT not in each.faults]
        for flags in map(self._flags, offered):
            if flags and flags not in remedies:
                remedies.append(flags)
        return remedies

    def advice(self) -> str:
        """The remedies as sentences, for a warning."""
        sentences = []
        options = [shlex.join(word for pair in flags.items() for word in pair) for flags in self.remedies()]
        if options:
            sentences.append(f"Try {', or '.join(options)}.")
        faults = frozenset.union(*(each.faults for each in self.suspects))
        if Fault.SCALE in faults:
            sentences.append("`pliant identify` fits the robot file to a log in motion.")
        if Fault.LOAD in faults:
            sentences.append(self._advice_on_load())
        return " ".join(sentences)

    def _advice_on_load(self) -> str:
        load = next(each.load for each in self.suspects if Fault.LOAD in each.faults)
        mass = self.case.arm.payload.mass + load
        alike = [name for name in Payload.shipped() if abs(Payload.load(name).mass - mass) < _LIKE_MASS * mass]
        shipped = f" ({' or '.join(alike)} weighs about as much)" if alike else ""
        return f"Name the load with --payload{shipped}, weigh it with `pliant payload`, or zero it with --tare."

    def _flags(self, explanation: Explanation) -> dict[str, str]:
        layout, kind, _ = explanation.interpretation
        flags = {}
        if Fault.ROBOT in explanation.faults:
            robot = self.case.arm_at(layout.arm_index).robot
            flags["--robot"] = next(name for name, shipped in shipped_robots().items() if shipped is robot)
        if explanation.faults & _MENDED_BY_COLUMNS:
            flags["--columns"] = self.columns.reordered(layout.places)
        if explanation.faults & _MENDED_BY_TORQUE:
            flags["--torque"] = str(kind)
        return flags

    def _describe(self, explanation: Explanation, faults: frozenset[Fault]) -> str:
        return ", and ".join(self._describe_fault(explanation, fault) for fault in Fault if fault in faults)

    def _describe_fault(self, explanation: Explanation, fault: Fault) -> str:
        layout, kind, _ = explanation.interpretation
        is_current = kind is not None and kind.is_current
        match fault:
            case Fault.ROBOT if self.may_offer_robot:
                return f"it is of another robot, such as the {self.case.arm_at(layout.arm_index).robot.name}"
            case Fault.ROBOT:
                return "--robot does not describe this arm"
            case Fault.EXTRA_JOINTS:
                return "it has a gripper's fingers among its joints"
            case Fault.ORDER:
                return f"its joints are in another order, such as {':'.join(map(str, layout.places))}"
            case Fault.UNIT:
                return "its torques are currents in amperes" if is_current else "its currents are torques in Nm"
            case Fault.SIGN:
                return "its torques have the opposite sign"
            case Fault.GRAVITY if kind is not None and kind.lacks_gravity:
                return "gravity is already removed from its torques"
            case Fault.GRAVITY:
                return "its torques still include gravity"
            case Fault.SCALE:
                cause = "other torque constants" if is_current else "other torque constants or another unit"
                return f"its torques are about {explanation.scale:.2g} times the model's, as from {cause}"
            case Fault.LOAD if explanation.load > 0:
                return f"the arm carries an undeclared load of about {explanation.load:.2g} kg"
            case Fault.LOAD:
                return f"the load is about {-explanation.load:.2g} kg lighter than declared"
            case Fault.STEADY_PUSH:
                return "something pushes the arm steadily"
