"""The suspects: those explanations of a log that the user is told of.

Each margin here is a lead in surprise, in nats. A lead of 3 is odds of 20 to 1.
"""

import math

from pliant.logs.diagnosis.interpretations import Case, Fault
from pliant.logs.diagnosis.search import Explanation

_NOTICED = 2.5  # over the same explanation without a fault, from which that fault is named
_PLAUSIBLE = 5.0  # of the best explanation over another, up to which the other is named too
_PLAUSIBLE_IF_MIMICKED = 9.0  # likewise, if the best one's fault is known to mimic the other's
_CLEAR = 5.0  # of another robot over the declared one, from which it is offered by name
_CLEAR_IF_ALIKE = 10.0  # likewise for a robot of the same size, below which it is no suspect at all
_CLEAR_IF_ORDINARY = 10.0  # of another order over an ordinary explanation in the log's order, likewise

_MAX_ORDINARY_STRAIN = 5.0  # nats
_MIN_ORDINARY_FREE_SHARE = 0.6  # of the probes
_MAX_ALTERNATIVES = 3  # more are named only if they dispute what these have in common


def choose_suspects(case: Case, ranking: list[Explanation]) -> list[Explanation]:
    """The likeliest explanation that needs all its faults, and then its plausible rivals with other faults."""
    candidates = [each for each in ranking if not _is_lookalike(case, each, ranking)]
    candidates = [each for each in candidates if not _is_needless_order(each, ranking)]
    best = next((each for each in candidates if _needs_all_faults(each, candidates)), None)
    if best is None:
        return []

    suspects = [best]
    for rival in candidates:
        is_distinct = not any(each.faults <= rival.faults or rival.faults <= each.faults for each in suspects)
        has_room = len(suspects) < _MAX_ALTERNATIVES or not common_faults(suspects) <= rival.faults
        margin = _PLAUSIBLE_IF_MIMICKED if _may_mimic(case, best, rival) else _PLAUSIBLE
        if is_distinct and has_room and rival.surprise < best.surprise + margin:
            suspects.append(rival)
    return suspects


def common_faults(suspects: list[Explanation]) -> frozenset[Fault]:
    return frozenset.intersection(*(each.faults for each in suspects))


def is_other_robot_clear(ranking: list[Explanation]) -> bool:
    """Whether another robot explains the log clearly better than the declared one does with any faults."""
    return bool(ranking) and _lead_over_declared_robot(ranking[0], ranking) > _CLEAR


def _lead_over_declared_robot(explanation: Explanation, ranking: list[Explanation]) -> float:
    declared = min((each.surprise for each in ranking if Fault.ROBOT not in each.faults), default=math.inf)
    return declared - explanation.surprise


def _is_lookalike(case: Case, explanation: Explanation, ranking: list[Explanation]) -> bool:
    """Whether it takes the log for a robot of the same size, on no more evidence than two arms of one type give."""
    if Fault.ROBOT not in explanation.faults:
        return False
    declared = case.arm.robot
    other = case.arm_at(explanation.interpretation.layout.arm_index).robot
    is_alike = other.joint_count == declared.joint_count and other.rated_payload == declared.rated_payload
    return is_alike and _lead_over_declared_robot(explanation, ranking) < _CLEAR_IF_ALIKE


def _is_needless_order(explanation: Explanation, ranking: list[Explanation]) -> bool:
    """Whether it reorders the joints of a log that ordinary errors and pushes explain. An order may hide a push."""
    if Fault.ORDER not in explanation.faults:
        return False
    return any(
        each.faults <= explanation.faults - {Fault.ORDER}
        and each.interpretation.kind == explanation.interpretation.kind
        and each.strain < _MAX_ORDINARY_STRAIN
        and each.free_share > _MIN_ORDINARY_FREE_SHARE
        and each.surprise < explanation.surprise + _CLEAR_IF_ORDINARY
        for each in ranking
    )


def _needs_all_faults(explanation: Explanation, ranking: list[Explanation]) -> bool:
    simpler = (each for each in ranking if each.faults < explanation.faults)
    return all(each.surprise > explanation.surprise + _NOTICED for each in simpler)


def _may_mimic(case: Case, best: Explanation, rival: Explanation) -> bool:
    """Whether the rival differs by one fault, which the best explanation could be imitating.

    A load imitates torque constants that are further off at some joints than at others. Another order imitates the
    removal of gravity, if it puts the arm upright.
    """
    imitation = best.faults - rival.faults
    original = rival.faults - best.faults
    if imitation == {Fault.LOAD} and original == {Fault.SCALE}:
        return case.arm.robot.drives.torque_source == "current"
    return imitation == {Fault.ORDER} and original == {Fault.GRAVITY}
