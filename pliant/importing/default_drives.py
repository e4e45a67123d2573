"""The limits, drives, friction, realism and servo that a description lacks.

They are those of a known robot, scaled to the size of each joint. A joint's size is its torque limit. Where the
description gives none, that limit follows from the weight that the joint must hold.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from pliant.core.defaults import GRAVITY
from pliant.core.types import Array
from pliant.importing.tree import Joint
from pliant.robots.arm import Arm
from pliant.robots.dynamics.pinocchio_model import build_pinocchio
from pliant.robots.model_errors import is_delay
from pliant.robots.payload import Payload
from pliant.robots.robot import Robot

DEFAULT_JOINT_LIMIT = 2 * math.pi  # rad each way, for a joint without a range

# The rated payload.
ARM_MASS_PER_PAYLOAD = 3.0  # kg of arm per kg of payload, if the torque limits can hold that
MAX_ARM_MASS_PER_PAYLOAD = 8.0  # kg per kg, whatever the torque limits
MIN_PAYLOAD = 0.1  # kg
MAX_PAYLOAD = 5.0  # kg; much more would saturate a typical wrist sensor
_HOLDING_MARGIN = 1.2  # of a given torque limit over the torque that holds the rated payload
_MIN_TORQUE_PER_KG = 1e-6  # Nm/kg, added so that a vertical joint causes no division by zero

# The torque limits.
_GRAVITY_POSTURES = 500  # drawn at random, to find each joint's largest gravity torque
_MIN_PLAUSIBLE_LIMIT = 0.5  # of the arm's largest gravity torque; a lower limit in the description is ignored
_PAYLOAD_LEVER = 0.1  # m from the flange to the centre of the rated payload
_TORQUE_MARGIN = 1.5  # of an assumed limit over the torque that holds the arm and that payload
_MAX_SIZE_RATIO = 4.0  # of a joint's size over its assumed limit; some files give 1000 Nm, and mean no limit
_MIN_TORQUE_RATE = 100.0  # joint sizes per second

# The servo.
SERVO_BANDWIDTH = 55.0  # rad/s
MAX_SERVO_BANDWIDTH = 2 * SERVO_BANDWIDTH  # rad/s
SERVO_DAMPING_RATIO = 0.85
INTEGRAL_RATE = 5.0  # 1/s; ki over kp
_MIN_STIFFNESS = 35.0  # torque limits per rad, as at the Panda's softest joint
_TUNING_PAYLOAD_COM = (0.05, 0.0, 0.1)  # m

_ASSUMED_SECTIONS = ("limits", "drives", "friction", "realism")
# These fields grow with a joint's size. The others are taken as they are. So is the torque constant, since a stronger
# drive draws more current: UR's drives of 28 to 330 Nm all have 8 to 14 Nm/A.
_SCALED_FIELDS = (
    "torque_rate",
    "rotor_inertia",
    "torque_offset",
    "torque_wander",
    "torque_noise",
    "torque_ripple",
    "torque_step",
    "motor_coulomb",
    "motor_viscous",
    "link_coulomb",
    "link_viscous",
)
_SIZE_TOLERANCE = 1e-9  # relative; known joints that are this close to the nearest count as near as it


class _GravityLoads(NamedTuple):
    """The largest gravity torque at each joint, over the whole range. Each field has the shape (joints,)."""

    arm: Array  # Nm, of the arm's weight
    per_kg: Array  # Nm per kg at the flange


def complete_drives(draft: Robot, joints: list[Joint], like: Robot, notes: list[str]) -> Robot:
    """Give a draft its limits, drives, friction, realism and rated payload.

    Args:
        draft: A robot whose geometry, links and joint ranges are final.
        joints: The description's joints. What they give takes precedence.
        like: The robot from which the rest is assumed.
        notes: Gets a sentence for each torque limit that is ignored, and one if torque constants are guessed.
    """
    loads = _gravity_loads(draft)
    given_params = _plausible_params(joints, loads, notes)
    given_limits = np.array([params.get("limits.torque", math.nan) for params in given_params])
    rated_payload = _rated_payload(sum(draft.links.mass), given_limits, loads)

    assumed_limits = _assumed_torque_limits(loads, rated_payload)
    torque_limits = np.where(np.isnan(given_limits), assumed_limits, given_limits)
    sizes = np.minimum(torque_limits, _MAX_SIZE_RATIO * assumed_limits)

    sections = {name: _scaled_section(like, name, sizes) for name in _ASSUMED_SECTIONS}
    _assume_limits(sections["limits"], torque_limits, sizes)
    if like.drives.torque_constant is not None:
        _mark_torque_constants(sections["drives"], like, notes)
    for key in sorted({key for joint in joints for key in joint.params}):
        section_name, field = key.split(".")
        _overwrite(sections[section_name], field, [params.get(key) for params in given_params])

    # Whole sections replace the draft's, where dictionaries would be merged into them.
    complete = {name: type(getattr(like, name))(**fields) for name, fields in sections.items()}
    return draft.replace(**complete, rated_payload=round(rated_payload, 1))


def tuned_servo(robot: Robot) -> dict[str, Any]:
    """The `[servo]` table: a PID for each joint, tuned at the home posture with half the rated payload.

    With M the joint's entry on the diagonal of the mass matrix, kp = ω²·M and kd = 2·ζ·√(kp·M). The bandwidth ω is
    `SERVO_BANDWIDTH`. It is raised as far as `MAX_SERVO_BANDWIDTH` where a light joint would be too soft.
    """
    payload = Payload(mass=robot.rated_payload / 2, com=_TUNING_PAYLOAD_COM)
    model = build_pinocchio(Arm(robot, payload=payload))
    M = np.diag(pin.crba(model, model.createData(), np.array(robot.home)))

    kp = np.maximum(SERVO_BANDWIDTH**2 * M, _MIN_STIFFNESS * robot.per_joint(robot.limits.torque))
    kp = np.minimum(kp, MAX_SERVO_BANDWIDTH**2 * M)
    return {
        "kp": _three_digits(kp),
        "ki": _three_digits(INTEGRAL_RATE * kp),
        "kd": _three_digits(2 * SERVO_DAMPING_RATIO * np.sqrt(kp * M)),
        "source": {"all": f"assumed: well damped at {SERVO_BANDWIDTH:g} to {MAX_SERVO_BANDWIDTH:g} rad/s"},
    }


def _gravity_loads(robot: Robot) -> _GravityLoads:
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    postures = np.random.default_rng(0).uniform(lower, upper, (_GRAVITY_POSTURES, robot.joint_count))

    def gravity_torques(payload_mass: float) -> Array:
        model = build_pinocchio(Arm(robot, payload=Payload(mass=payload_mass)))
        data = model.createData()
        return np.array([pin.computeGeneralizedGravity(model, data, q).copy() for q in postures])

    unloaded = gravity_torques(0.0)
    loaded = gravity_torques(1.0)
    return _GravityLoads(arm=np.abs(unloaded).max(axis=0), per_kg=np.abs(loaded - unloaded).max(axis=0))


def _plausible_params(joints: list[Joint], loads: _GravityLoads, notes: list[str]) -> list[dict[str, float]]:
    """Each joint's `params`, without a torque limit that is far too low for the arm's weight."""
    plausible = []
    for joint, gravity_torque in zip(joints, loads.arm, strict=True):
        params = dict(joint.params)
        limit = params.get("limits.torque")
        if limit is not None and limit < _MIN_PLAUSIBLE_LIMIT * gravity_torque:
            notes.append(f"The limit of {limit:g} Nm cannot lift the arm at {joint.name!r}, so one is assumed.")
            del params["limits.torque"]
        plausible.append(params)
    return plausible


def _rated_payload(arm_mass: float, given_limits: Array, loads: _GravityLoads) -> float:
    """In kg. `given_limits` (Nm) is NaN for a joint without a torque limit."""
    holdable_per_joint = (given_limits / _HOLDING_MARGIN - loads.arm) / (loads.per_kg + _MIN_TORQUE_PER_KG)
    holdable = float(holdable_per_joint[~np.isnan(given_limits)].min(initial=math.inf))
    payload = min(arm_mass / ARM_MASS_PER_PAYLOAD, holdable)
    payload = max(payload, arm_mass / MAX_ARM_MASS_PER_PAYLOAD, MIN_PAYLOAD)
    return min(payload, MAX_PAYLOAD)


def _assumed_torque_limits(loads: _GravityLoads, rated_payload: float) -> Array:
    """Limits (Nm) that hold the arm and its rated payload with a margin.

    Some joints bear no weight. So the payload's lever counts at every joint, which sizes the last one. And no joint is
    weaker than one beyond it, which sizes the first.
    """
    holding_torques = loads.arm + rated_payload * (loads.per_kg + GRAVITY * _PAYLOAD_LEVER)
    from_tip_to_base = np.maximum.accumulate(holding_torques[::-1])
    return _TORQUE_MARGIN * from_tip_to_base[::-1]


def _scaled_section(like: Robot, name: str, sizes: Array) -> dict[str, Any]:
    """A section of `like`, for joints of these sizes (Nm).

    Each joint takes the mean over those joints of `like` whose torque limit is nearest to its size, by ratio.
    """
    size_ratios = sizes[:, None] / like.per_joint(like.limits.torque)  # (joints, joints of `like`)
    distances = np.abs(np.log(size_ratios))
    is_nearest = distances <= distances.min(axis=1, keepdims=True) + _SIZE_TOLERANCE

    section: dict[str, Any] = {}
    for field, value in getattr(like, name):
        is_per_joint = isinstance(value, tuple) and not is_delay(field)
        if is_per_joint:
            candidates = like.per_joint(value)
            if field in _SCALED_FIELDS:
                candidates = candidates * size_ratios
            section[field] = _three_digits(np.where(is_nearest, candidates, 0).sum(axis=1) / is_nearest.sum(axis=1))
        else:
            section[field] = value
    section["source"] = {"all": f"assumed: the {like.name}'s, scaled by each joint's torque"}
    return section


def _assume_limits(limits: dict[str, Any], torque_limits: Array, sizes: Array) -> None:
    """Set the fields of `[limits]` that do not carry over from another robot."""
    limits["lower"] = [-DEFAULT_JOINT_LIMIT] * len(sizes)
    limits["upper"] = [DEFAULT_JOINT_LIMIT] * len(sizes)
    limits["torque"] = _three_digits(torque_limits)
    limits["torque_rate"] = _three_digits(np.maximum(_MIN_TORQUE_RATE * sizes, limits["torque_rate"]))
    limits["source"] |= {
        "lower": "assumed: one turn each way",
        "upper": "assumed: one turn each way",
        "torque": "assumed: from the arm's weight",
    }


def _mark_torque_constants(drives: dict[str, Any], like: Robot, notes: list[str]) -> None:
    """Say that the torque constants are guessed, in the `[drives]` table and in a note."""
    drives["source"]["torque_constant"] = f"assumed: a guess, from the {like.name}'s drive that is nearest in size"
    constants = ", ".join(f"{constant:g}" for constant in drives["torque_constant"])
    notes.append(
        f"The torque constants are guessed: {constants} Nm/A, from the {like.name}. A force from currents is wrong by "
        "as much as they are. Set drives.torque_constant, or run `pliant identify` on a log in amperes."
    )


def _overwrite(section: dict[str, Any], field: str, given: list[float | None]) -> None:
    """Replace a field's assumed values at the joints for which one is given, and say so in the field's source."""
    assumed_joints = []
    for j, value in enumerate(given):
        if value is None:
            assumed_joints.append(str(j))
        else:
            section[field][j] = value

    if assumed_joints:
        section["source"][field] = f"assumed at joints {', '.join(assumed_joints)}; read elsewhere"
    else:
        section["source"][field] = "read: the description"


def _three_digits(values: Array) -> list[float]:
    """Round to three significant digits, so that an assumed value does not look precise."""
    return [float(f"{value:.3g}") for value in values]
